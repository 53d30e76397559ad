"""Conversions between the SDK's types and the protocol's messages."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any, Callable

from . import controller_pb2 as pb
from ._law import Factory, Input, Law, Setup, State, Unsuited
from ._params import Bloch, Param


def encode_vector(vector: Sequence[float]) -> pb.Vector:
    x, y, z = vector
    return pb.Vector(x=x, y=y, z=z)


def _encode_value(value: Any) -> pb.Value | None:
    if value is None:
        return None
    if isinstance(value, bool):
        return pb.Value(flag=value)
    if isinstance(value, numbers.Integral):
        return pb.Value(integer=int(value))
    if isinstance(value, numbers.Real):
        return pb.Value(number=float(value))
    if isinstance(value, str):
        return pb.Value(text=value)
    if isinstance(value[0], str):
        return pb.Value(texts=pb.Texts(items=value))
    return pb.Value(vector=encode_vector(value))


def _decode_value(value: pb.Value) -> object:
    kind = value.WhichOneof("kind")
    if kind == "vector":
        return Bloch(value.vector.x, value.vector.y, value.vector.z)
    if kind == "texts":
        return list(value.texts.items)
    return getattr(value, kind) if kind else None


def encode_param(param: Param[Any]) -> pb.Parameter:
    return pb.Parameter(
        name=param.name, type=param.kind, doc=param.doc,
        default=_encode_value(param.default), choices=param.choices,
        min=_encode_value(param.low), max=_encode_value(param.high),
    )


def decode_values(request: pb.PrepareRequest) -> dict[str, object]:
    values = {k: _decode_value(v) for k, v in request.parameters.items()}
    for name, sparse in request.system.parameters.items():
        from ._vector_wire import decode_matrix  # only now is NumPy needed
        values[name] = decode_matrix(sparse, request.dimension)
    return values


def decode_setup(
    request: pb.PrepareRequest, progress: Callable[[float, str], None],
) -> Setup:
    if (request.dimension, request.inputs, request.outputs) != (2, 1, 1):
        raise Unsuited(
            "this controller is for a two-level system "
            "with one input and one output"
        )
    return Setup(
        experiment=request.experiment,
        dt=request.dt,
        detector=request.detector,
        control_min=request.control_min,
        control_max=request.control_max,
        control_safe=request.control_safe,
        control_delay=request.control_delay,
        state=State(*request.state),
        steps=request.steps,
        hardware=request.hardware,
        values=decode_values(request),
        progress=progress,
    )


def _answer(law: Law, request: pb.StepRequest, path: int) -> float:
    state = State(*request.state[4 * path:4 * path + 4])
    u = law(Input(
        request.step, request.time, state, request.dy[path], request.u[path]))
    if not hasattr(u, "__float__"):
        raise TypeError(f"the law returned {u!r}: return a number")
    return float(u)


class Prepared:
    """A qubit's law."""

    wants: pb.Wants | None = None

    def __init__(self, factory: Factory) -> None:
        self._factory = factory

    def start(
        self, first: pb.StepRequest,
    ) -> Callable[[pb.StepRequest], list[float]]:
        """Return a function that answers requests, with fresh state."""
        laws = [self._factory() for _ in first.dy]
        return lambda request: [
            _answer(law, request, path) for path, law in enumerate(laws)]
