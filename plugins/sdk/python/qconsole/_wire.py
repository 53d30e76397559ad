"""Conversions between the SDK's types and the protocol's messages."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Sequence
from typing import Any, Callable

from . import controller_pb2 as pb
from ._law import Input, Setup, State, Unsuited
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
    return pb.Value(vector=encode_vector(value))


def _decode_value(value: pb.Value) -> object:
    kind = value.WhichOneof("kind")
    if kind == "vector":
        return Bloch(value.vector.x, value.vector.y, value.vector.z)
    return getattr(value, kind) if kind else None


def encode_param(param: Param[Any]) -> pb.Parameter:
    return pb.Parameter(
        name=param.name, type=param.kind, doc=param.doc,
        default=_encode_value(param.default), choices=param.choices,
        min=_encode_value(param.low), max=_encode_value(param.high),
    )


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
        values={k: _decode_value(v) for k, v in request.parameters.items()},
        progress=progress,
    )


def decode_inputs(request: pb.StepRequest) -> Iterator[Input]:
    """Yield each path's share of a request."""
    for i, (dy, u) in enumerate(zip(request.dy, request.u)):
        state = State(*request.state[4 * i:4 * i + 4])
        yield Input(request.step, request.time, state, dy, u)
