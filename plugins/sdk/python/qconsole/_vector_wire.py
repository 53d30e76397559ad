"""Conversions between NumPy arrays and the protocol's messages."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Callable

import numpy as np

from . import controller_pb2 as pb
from ._model import Affine, Channel, Control, Model
from ._vector import Batch, VectorFactory, VectorSetup

if TYPE_CHECKING:
    from ._model import Matrix, Reals


def decode_matrix(sparse: pb.Matrix, levels: int) -> Matrix:
    dense = np.zeros((levels, levels), complex)
    where = list(sparse.rows), list(sparse.cols)
    dense[where] = np.array(sparse.re) + 1j * np.array(sparse.im)
    return dense


def _encode_matrix(name: str, operator: Matrix, levels: int) -> pb.Matrix:
    dense = np.asarray(operator, complex)
    if dense.shape != (levels, levels):
        raise ValueError(
            f"{name} has the shape {dense.shape}, "
            f"and the system has {levels} levels")
    rows, cols = dense.nonzero()
    values = dense[rows, cols]
    return pb.Matrix(
        rows=rows.tolist(), cols=cols.tolist(),
        re=values.real.tolist(), im=values.imag.tolist())


def _reals(numbers: Sequence[float]) -> Reals:
    return np.fromiter(numbers, float, len(numbers))


def _decode_states(numbers: Sequence[float], levels: int) -> Matrix:
    """Unpack each diagonal, and then the entries above it, row by row."""
    packed = _reals(numbers).reshape(-1, levels * levels)
    above = packed[:, levels::2] + 1j * packed[:, levels + 1::2]
    states = np.empty((len(packed), levels, levels), complex)
    diagonal, (rows, cols) = np.arange(levels), np.triu_indices(levels, 1)
    states[:, diagonal, diagonal] = packed[:, :levels]
    states[:, rows, cols], states[:, cols, rows] = above, above.conj()
    return states


def _decode_model(request: pb.PrepareRequest) -> Model:
    system, levels = request.system, request.dimension

    def matrix(sparse: pb.Matrix) -> Matrix:
        return decode_matrix(sparse, levels)

    def affine(o: pb.Operator) -> Affine:
        return Affine(matrix(o.constant), list(map(matrix, o.slopes)), o.exact)

    def channel(c: pb.Channel) -> Channel:
        confusion = np.eye(len(c.kraus))
        if c.confusion:
            confusion = _reals(c.confusion).reshape(-1, len(c.kraus))
        return Channel(
            c.kind, affine(c.coupling), c.efficiency, c.phase, c.dark_rate,
            list(map(affine, c.kraus)), confusion)

    return Model(
        dt=request.dt,
        delay=request.control_delay,
        dims=list(system.dims),
        initial=_decode_states(system.initial, levels)[0],
        hamiltonian=affine(system.hamiltonian),
        kick=affine(system.kick),
        collapse=list(map(affine, system.collapse)),
        channels=list(map(channel, system.channels)),
        inputs=list(system.inputs),
        controls=[
            Control(c.name, c.min, c.max, c.safe) for c in system.controls],
        observables={o.name: matrix(o.matrix) for o in system.observables},
        target=matrix(system.target) if system.HasField("target") else None,
    )


def decode_setup(
    request: pb.PrepareRequest, values: dict[str, object],
    progress: Callable[[float, str], None],
) -> VectorSetup:
    return VectorSetup(
        experiment=request.experiment,
        model=_decode_model(request),
        state=_decode_states(request.state, request.dimension)[0],
        steps=request.steps,
        hardware=request.hardware,
        values=values,
        progress=progress,
    )


class Prepared:
    """A law for any system, with what it asked to be sent."""

    def __init__(self, setup: VectorSetup, factory: VectorFactory) -> None:
        model = setup.model
        observed = list(
            model.observables if setup.observe is None else setup.observe)
        self._factory = factory
        self._levels = len(model.initial)
        self._means = observed + list(setup.expected)
        self._inputs = list(model.inputs)
        self._controls = [control.name for control in model.controls]
        self.wants = pb.Wants(
            state=setup.wants_state,
            expectations=[pb.Expectation(observable=n) for n in observed] + [
                pb.Expectation(matrix=_encode_matrix(name, o, self._levels))
                for name, o in setup.expected.items()])

    def start(
        self, first: pb.StepRequest,
    ) -> Callable[[pb.StepRequest], list[float]]:
        """Return a function that answers requests, with fresh state."""
        paths = len(first.u) // len(self._controls)
        law = self._factory(paths)
        return lambda request: self._encode(
            law(self._decode(request, paths)), paths)

    def _decode(self, request: pb.StepRequest, paths: int) -> Batch:
        def named(names: list[str], flat: Sequence[float]) -> dict[str, Reals]:
            return dict(zip(names, _reals(flat).reshape(len(names), paths)))

        states = np.empty((paths, 0, 0), complex)
        if self.wants.state:
            states = _decode_states(request.state, self._levels)
        return Batch(
            request.step, request.time, request.model_time, states,
            named(self._means, request.expectations),
            named(self._inputs, request.dy), named(self._controls, request.u))

    def _encode(self, answer: object, paths: int) -> list[float]:
        u, controls = np.asarray(answer), len(self._controls)
        if u.shape == (paths,):
            u = u[:, np.newaxis]
        if u.shape != (paths, controls) or u.dtype.kind not in "biuf":
            raise TypeError(
                f"the law returned {u.dtype} in the shape {u.shape}: return a "
                f"real number for each of {', '.join(self._controls)}, "
                f"in each of {paths} paths")
        flat: list[float] = u.T.astype(float).ravel().tolist()
        return flat
