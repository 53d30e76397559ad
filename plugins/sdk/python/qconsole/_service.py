"""The Controller service of controller.proto."""

from __future__ import annotations

import math
import queue
import time
import traceback
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Callable

import grpc

from . import _wire
from . import controller_pb2 as pb
from ._law import Factory, Input, Law, Setup, Unsuited
from ._params import Param

_PROGRESS_INTERVAL = 0.05  # seconds
# Each open stream holds a thread, and an ensemble opens one for each worker.
_MAX_STREAMS = 1024


@contextmanager
def _reported(context: grpc.ServicerContext) -> Iterator[None]:
    """Turn an exception in the author's code into the call's status."""
    try:
        yield
    except Unsuited as reason:
        context.abort(grpc.StatusCode.INVALID_ARGUMENT, str(reason))
    except (Exception, SystemExit) as error:
        traceback.print_exc()
        context.abort(grpc.StatusCode.INTERNAL, f"it raised {error!r}")


def _answer(law: Law, now: Input) -> float:
    u = law(now)
    if not hasattr(u, "__float__"):
        raise TypeError(f"the law returned {u!r}: return a number")
    return float(u)


class Service:
    def __init__(
        self, name: str, summary: str,
        prepare: Callable[[Setup], Factory], params: Sequence[Param[Any]],
    ) -> None:
        self._description = pb.Description(
            name=name, summary=summary,
            parameters=[_wire.encode_param(param) for param in params],
        )
        self._prepare = prepare
        self._factory: Factory | None = None
        self._threads = ThreadPoolExecutor(_MAX_STREAMS)

    def listen(self, socket: str) -> None:
        """Start serving on a Unix socket, in the background."""
        calls = {
            "Describe": grpc.unary_unary_rpc_method_handler(
                self.describe,
                pb.DescribeRequest.FromString,
                pb.Description.SerializeToString),
            "Prepare": grpc.unary_stream_rpc_method_handler(
                self.prepare,
                pb.PrepareRequest.FromString,
                pb.Progress.SerializeToString),
            "Run": grpc.stream_stream_rpc_method_handler(
                self.run,
                pb.StepRequest.FromString,
                pb.StepReply.SerializeToString),
        }
        name = pb.DESCRIPTOR.services_by_name["Controller"].full_name
        self._server = grpc.server(
            self._threads, [grpc.method_handlers_generic_handler(name, calls)])
        self._server.add_insecure_port(f"unix:{socket}")
        self._server.start()

    def describe(
        self, request: pb.DescribeRequest, context: grpc.ServicerContext,
    ) -> pb.Description:
        return self._description

    def prepare(
        self, request: pb.PrepareRequest, context: grpc.ServicerContext,
    ) -> Iterator[pb.Progress]:
        updates: queue.SimpleQueue[pb.Progress | None] = queue.SimpleQueue()
        last = -math.inf

        def progress(fraction: float, doing: str) -> None:
            nonlocal last
            if time.monotonic() - last >= _PROGRESS_INTERVAL:
                last = time.monotonic()
                updates.put(pb.Progress(fraction=fraction, doing=doing))

        with _reported(context):
            setup = _wire.decode_setup(request, progress)
            work = self._threads.submit(self._prepare, setup)
            work.add_done_callback(lambda _: updates.put(None))
            while (update := updates.get()) is not None:
                yield update
            self._factory = work.result()
            if not callable(self._factory):
                raise TypeError(
                    f"prepare returned {self._factory!r}: "
                    "return a factory, such as qconsole.stateless(law)"
                )
            done = pb.Progress(fraction=1, note=setup.note)
            if setup.target is not None:
                done.target.CopyFrom(_wire.encode_vector(setup.target))
        yield done

    def run(
        self, requests: Iterator[pb.StepRequest],
        context: grpc.ServicerContext,
    ) -> Iterator[pb.StepReply]:
        laws: list[Law] = []
        for request in requests:
            with _reported(context):
                if self._factory is None:
                    raise RuntimeError("Prepare must come first")
                if request.fresh:
                    laws = [self._factory() for _ in request.dy]
                u = list(map(_answer, laws, _wire.decode_inputs(request)))
            yield pb.StepReply(step=request.step, u=u)
