"""The Controller service of controller.proto."""

from __future__ import annotations

import hmac
import math
import os
import queue
import sys
import time
import traceback
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Callable, TypeVar

import grpc

from . import _wire
from . import controller_pb2 as pb
from ._law import Factory, Setup, Unsuited
from ._params import Expressions, Operator, Param
from ._vector import Shape, VectorFactory, VectorSetup

if TYPE_CHECKING:
    from . import _vector_wire

T = TypeVar("T", bound=Callable[..., Any])

_PROGRESS_INTERVAL = 0.05  # seconds
# Each open stream holds a thread, and an ensemble opens one for each worker.
_MAX_STREAMS = 1024


def _print_authors_traceback(error: BaseException) -> None:
    """Leave the SDK's frames out, since the host shows only the last lines."""
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [
        frame for frame in report.stack
        if os.path.dirname(frame.filename) != os.path.dirname(__file__)]
    print(*report.format(), sep="", end="", file=sys.stderr)


@contextmanager
def _reported(context: grpc.ServicerContext) -> Iterator[None]:
    """Turn an exception in the author's code into the call's status."""
    try:
        yield
    except Unsuited as reason:
        context.abort(grpc.StatusCode.INVALID_ARGUMENT, str(reason))
    except (Exception, SystemExit) as error:
        _print_authors_traceback(error)
        context.abort(grpc.StatusCode.INTERNAL, f"it raised {error!r}")


def describe(
    name: str, summary: str, params: Sequence[Param[Any]],
    shapes: Sequence[Shape], instead: str,
) -> pb.Description:
    # A plugin that uses nothing of revision 1 stays at 0, so that the host
    # works the units out of all the text that it is sent.
    is_new = bool(shapes) or any(
        isinstance(param, (Expressions, Operator)) for param in params)
    return pb.Description(
        name=name, summary=summary, instead=instead,
        parameters=[_wire.encode_param(param) for param in params],
        shapes=[pb.Shape(**Shape(*shape)._asdict()) for shape in shapes],
        revision=int(is_new), wants_system=is_new,
    )


def _checked(factory: T, example: str) -> T:
    if not callable(factory):
        raise TypeError(
            f"prepare returned {factory!r}: "
            f"return a factory, such as qconsole.{example}(law)"
        )
    return factory


class _RequireSecret:
    """A gRPC interceptor that refuses calls without the host's secret."""

    def __init__(self, secret: str) -> None:
        self._secret = secret.encode()

    def intercept_service(
        self, proceed: Callable[[grpc.HandlerCallDetails], Any],
        call: grpc.HandlerCallDetails,
    ) -> Any:
        given = dict(call.invocation_metadata).get("plugin-secret", "")
        if hmac.compare_digest(given.encode(), self._secret):
            return proceed(call)
        # As a stream, so that no message of the stranger's is waited for.
        return grpc.stream_stream_rpc_method_handler(self._refuse)

    @staticmethod
    def _refuse(requests: object, context: grpc.ServicerContext) -> None:
        context.abort(
            grpc.StatusCode.UNAUTHENTICATED,
            "only the qconsole that started this plugin may call it")


class Service:
    def __init__(
        self, description: pb.Description,
        prepare: Callable[[Setup], Factory] | None,
        prepare_vector: Callable[[VectorSetup], VectorFactory] | None,
    ) -> None:
        self._description = description
        self._prepare_qubit = prepare
        self._prepare_vector = prepare_vector
        self._prepared: _wire.Prepared | _vector_wire.Prepared | None = None
        self._threads = ThreadPoolExecutor(_MAX_STREAMS)

    def listen(self) -> str:
        """Serve in the background. Return where, as the handshake puts it."""
        secret = os.environ.get("PLUGIN_SECRET")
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
            self._threads, [grpc.method_handlers_generic_handler(name, calls)],
            interceptors=[_RequireSecret(secret)] if secret else [],
            # An experiment, or a batch of states, can pass the usual 4 MiB.
            options=[("grpc.max_receive_message_length", -1)])
        if secret:
            port = self._server.add_insecure_port("127.0.0.1:0")
            address = f"tcp|127.0.0.1:{port}"
        else:
            path = os.path.join(os.environ["PLUGIN_UNIX_SOCKET_DIR"], "plugin")
            self._server.add_insecure_port(f"unix:{path}")
            address = f"unix|{path}"
        self._server.start()
        return address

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
            work = self._threads.submit(self._prepare, request, progress)
            work.add_done_callback(lambda _: updates.put(None))
            while (update := updates.get()) is not None:
                yield update
            done = work.result()
        yield done

    def _prepare(
        self, request: pb.PrepareRequest,
        progress: Callable[[float, str], None],
    ) -> pb.Progress:
        """Call whichever of the plugin's two forms suits the experiment."""
        setup: Setup | VectorSetup
        prepared: _wire.Prepared | _vector_wire.Prepared
        if self._prepare_qubit and not request.general:
            setup = _wire.decode_setup(request, progress)
            prepared = _wire.Prepared(
                _checked(self._prepare_qubit(setup), "stateless"))
        elif self._prepare_vector and request.HasField("system"):
            from . import _vector_wire  # only now is NumPy needed
            values = _wire.decode_values(request)
            setup = _vector_wire.decode_setup(request, values, progress)
            prepared = _vector_wire.Prepared(
                setup, _checked(self._prepare_vector(setup), "every_path"))
        else:
            raise Unsuited(
                "this controller needs a later qconsole "
                "than the one that started it")
        self._prepared = prepared
        done = pb.Progress(fraction=1, note=setup.note, wants=prepared.wants)
        if setup.target is not None:
            done.target.CopyFrom(_wire.encode_vector(setup.target))
        return done

    def run(
        self, requests: Iterator[pb.StepRequest],
        context: grpc.ServicerContext,
    ) -> Iterator[pb.StepReply]:
        answer = None
        for request in requests:
            with _reported(context):
                if self._prepared is None:
                    raise RuntimeError("Prepare must come first")
                if request.fresh or answer is None:
                    answer = self._prepared.start(request)
                u = answer(request)
            yield pb.StepReply(step=request.step, u=u)
