"""The filter's model as NumPy arrays, for a law that plans."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Matrix = NDArray[np.complex128]
    Reals = NDArray[np.float64]


@dataclass(frozen=True)
class Affine:
    """An operator as constant + Σ u[k] slopes[k], about u = 0 in step 1."""

    constant: Matrix
    slopes: Sequence[Matrix]
    exact: bool  # it is just that, at every time and control

    def at(self, u: Sequence[float]) -> Matrix:
        """Return the operator at some controls, if it is `exact`."""
        if not self.exact:
            raise ValueError(
                "this operator depends on t or is not linear in the controls:"
                " use constant and slopes if the first order will do")
        if len(u) != len(self.slopes):
            raise ValueError(f"give {len(self.slopes)} controls, not {len(u)}")
        total = self.constant.copy()
        for value, slope in zip(u, self.slopes):
            total += value * slope
        return total


@dataclass(frozen=True)
class Channel:
    """One measurement."""

    kind: str  # "analog", "heterodyne", "counting", "outcomes" or "homodyne"
    coupling: Affine  # L, or L2 in the paper's form
    efficiency: float
    phase: float
    dark_rate: float
    kraus: Sequence[Affine]  # for outcomes
    confusion: Reals  # for outcomes: P(report r | Kraus operator k) at [r, k]


@dataclass(frozen=True)
class Control:
    """One output."""

    name: str
    min: float
    max: float
    safe: float

    def clamp(self, u: float) -> float:
        """Limit a control to the actuator's range."""
        return min(max(u, self.min), self.max)


@dataclass(frozen=True)
class Model:
    """The system, in QuTiP's bases. Every list is in the file's order."""

    dt: float
    delay: int  # steps between choosing the controls and their taking effect
    dims: Sequence[int]  # the levels of each subsystem
    initial: Matrix
    hamiltonian: Affine
    kick: Affine
    collapse: Sequence[Affine]
    channels: Sequence[Channel]
    inputs: Sequence[str]  # the name of each column of samples
    controls: Sequence[Control]
    observables: Mapping[str, Matrix]  # zero for a tracked parameter
    target: Matrix | None  # the projector on cost.target
