"""What a qubit's law is given, and what it gives back."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Callable, NamedTuple, TypeVar, cast

from ._params import Bloch, Param

T = TypeVar("T")


class State(NamedTuple):
    """A density matrix: both populations, and the coherence re + i im."""

    ee: float
    gg: float
    re: float
    im: float

    @property
    def x(self) -> float:
        return 2 * self.re

    @property
    def y(self) -> float:
        return -2 * self.im

    @property
    def z(self) -> float:
        return self.ee - self.gg


@dataclass(frozen=True)
class Input:
    """What is known when the control for a step is chosen."""

    step: int  # counts from 1; it skips steps that a late controller missed
    time: float  # at the start of the step, in the model's unit
    state: State  # the filter's, forecast through any control.delay
    dy: float  # the last observation; NaN if there is none
    u: float  # the last control that was really in effect

    @property
    def sampled(self) -> bool:
        """Whether `dy` holds an observation."""
        return not math.isnan(self.dy)


# A law returns the control for one step. The host clamps it, and treats NaN,
# an infinity or an exception as a fault.
Law = Callable[[Input], float]

# A factory makes a law with fresh state, for every run and every Monte Carlo
# path, possibly on several threads at once. A class whose instances are
# callable is one.
Factory = Callable[[], Law]


def stateless(law: Law) -> Factory:
    """Return the factory of a law that remembers nothing between steps."""
    return lambda: law


class Unsuited(Exception):
    """Raised by `prepare` to say why the law does not suit the experiment."""


class Parameters:
    """The values of a plugin's parameters, by their declarations."""

    values: Mapping[str, object]

    def __getitem__(self, param: Param[T]) -> T:
        """Return the value of a parameter that must have one."""
        value = self.get(param)
        if value is None:
            raise Unsuited(
                f"the parameter {param.name} has no value: "
                f"set controller.{param.name}, and check that serve() lists it"
            )
        return value

    def get(self, param: Param[T]) -> T | None:
        """Return the value of a parameter, or None if it has none."""
        return cast("T | None", self.values.get(param.name))


@dataclass
class Setup(Parameters):
    """What a qubit's law prepares from: never a simulation's truth."""

    experiment: str  # as TOML, for what the fields below leave out
    dt: float
    detector: str  # "homodyne", "counting" or "analog"
    control_min: float
    control_max: float
    control_safe: float
    control_delay: int
    state: State  # the filter's now; not the initial one in a swap
    steps: int  # the run's last step; 0 if it is open-ended
    hardware: bool  # so samples may go missing
    values: Mapping[str, object]  # the checked parameters
    # Tells the user how far `prepare` is, from 0 to 1, and what it is doing.
    progress: Callable[[float, str], None] = field(repr=False)

    # `prepare` may set these two, for the screen and the recording.
    target: Bloch | None = None  # the state that the law steers to
    note: str = ""  # one line on what it worked out

    def clamp(self, u: float) -> float:
        """Limit a control to the actuator's range."""
        return min(max(u, self.control_min), self.control_max)
