"""What a law for any system is given, and what it gives back.

Nothing here imports NumPy, so that a qubit's plugin runs without it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Callable, NamedTuple

from ._law import Parameters, Unsuited
from ._model import Model
from ._params import Bloch

if TYPE_CHECKING:
    from ._model import Matrix, Reals


class Shape(NamedTuple):
    """The size of a system. A zero stands for any number."""

    levels: int = 0
    inputs: int = 0  # samples in a step
    outputs: int = 0  # controls


@dataclass(frozen=True)
class Path:
    """What is known about one path when its controls are chosen."""

    step: int  # counts from 1; it skips steps that a late controller missed
    time: float  # at the start of the step, in the model's unit
    model_time: float  # the t of the operators in the step after the state
    state: Matrix  # the filter's, forecast through any control.delay
    means: Mapping[str, float]  # the observables, and those of setup.expect
    samples: Mapping[str, float]  # the last of each column; NaN if none
    u: Mapping[str, float]  # the last controls that were really in effect


@dataclass(frozen=True)
class Batch:
    """Some `Path`s at one step. The first axis of every array is the path."""

    step: int
    time: float
    model_time: float
    states: Matrix
    means: Mapping[str, Reals]
    samples: Mapping[str, Reals]
    u: Mapping[str, Reals]

    def __getitem__(self, name: str) -> Reals:
        """Return an observable, a column's last sample or a last control."""
        for named in self.means, self.samples, self.u:
            if name in named:
                return named[name]
        known = [*self.means, *self.samples, *self.u]
        raise KeyError(f"{name!r} is none of {known}")

    def __iter__(self) -> Iterator[Path]:
        for i, state in enumerate(self.states):
            means, samples, u = (
                {name: float(values[i]) for name, values in named.items()}
                for named in (self.means, self.samples, self.u))
            yield Path(
                self.step, self.time, self.model_time, state,
                means, samples, u)


# A path's law returns a number for each control, in the file's order; a lone
# control needs no list. The host clamps them, and treats NaN, an infinity or
# an exception as a fault.
PathLaw = Callable[[Path], Any]

# A vector law returns that for every path, as (paths, controls). With NumPy it
# is far quicker in an ensemble than a law for each path.
VectorLaw = Callable[[Batch], Any]

# A factory makes a law with fresh state for so many paths, possibly on several
# threads at once.
VectorFactory = Callable[[int], VectorLaw]


def each_path(new_law: Callable[[], PathLaw]) -> VectorFactory:
    """Call `new_law` for each path, so that each may remember its own past."""

    def factory(paths: int) -> VectorLaw:
        laws = [new_law() for _ in range(paths)]
        return lambda batch: [law(now) for law, now in zip(laws, batch)]

    return factory


def every_path(law: PathLaw) -> VectorFactory:
    """Return the factory of a law that remembers nothing between steps."""
    return each_path(lambda: law)


@dataclass
class VectorSetup(Parameters):
    """What a law for any system prepares from: never a simulation's truth."""

    experiment: str  # as TOML, for what the model leaves out
    model: Model
    state: Matrix  # the filter's now; not the initial one in a swap
    steps: int  # the run's last step; 0 if it is open-ended
    hardware: bool  # so samples may go missing
    values: Mapping[str, object]  # the checked parameters
    # Tells the user how far preparing is, from 0 to 1, and what it is doing.
    progress: Callable[[float, str], None] = field(repr=False)

    # Preparing may set the rest. The first two are for the screen.
    target: Bloch | None = None  # the state of a qubit that the law steers to
    note: str = ""  # one line on what it worked out
    wants_state: bool = True  # False saves N² numbers a step, and empties it
    observe: Sequence[str] | None = None  # the observables to send, if not all
    expected: dict[str, Matrix] = field(default_factory=dict, repr=False)

    def expect(self, name: str, operator: Matrix) -> None:
        """Add the mean of an operator's Hermitian part to each `means`."""
        if name in self.model.observables:
            raise Unsuited(
                f"the law and the experiment both have an observable {name}: "
                "rename one")
        self.expected[name] = operator
