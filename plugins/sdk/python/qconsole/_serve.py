"""The plugin's life: its handshake, its output and its exit."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence
from typing import Any, Callable, NoReturn

from ._law import Factory, Setup
from ._params import Param
from ._vector import Shape, VectorFactory, VectorSetup

_PROTOCOL_VERSION = 1
_STDIN, _STDOUT, _STDERR = 0, 1, 2


def serve(
    name: str, summary: str,
    prepare: Callable[[Setup], Factory] | None = None,
    params: Sequence[Param[Any]] = (), *,
    prepare_vector: Callable[[VectorSetup], VectorFactory] | None = None,
    shapes: Sequence[Shape] = (), instead: str = "",
) -> NoReturn:
    """Run the plugin until qconsole is done with it, and then exit.

    `prepare` does whatever is needed once per experiment, for a qubit in the
    paper's form. `prepare_vector` does so for any system, or for those of
    `shapes`, and needs NumPy. Give either or both. `instead` tells the user
    what to do on a system that the plugin does not take.

    Print nothing before this call: standard output carries the handshake.
    Afterwards, whatever the plugin prints is its log, and the last lines of
    that are shown if it fails.
    """
    if prepare is None and prepare_vector is None:
        raise TypeError("serve() needs prepare, prepare_vector or both")
    if os.environ.get("QCONSOLE_PLUGIN") != "controller":
        print(
            f"{name} is a controller plugin, which qconsole starts for itself."
            f" Try:\n\n  qconsole run --controller {sys.argv[0]}\n"
            f"  qconsole plugin check {sys.argv[0]}", file=sys.stderr,
        )
        sys.exit(2)
    try:
        # Imported here, so that a law can be tested without gRPC installed.
        from ._service import Service, describe
    except ImportError as missing:
        sys.exit(
            f"{missing}: run `{sys.executable} -m pip install grpcio protobuf`"
            ", or on Debian `apt install python3-grpcio python3-protobuf`"
        )

    handshake, lifeline = _divert_stdout(), _divert_stdin()
    shapes = (shapes or [Shape()]) if prepare_vector else ()
    description = describe(name, summary, params, shapes, instead)
    description.qubit = prepare is not None
    service = Service(description, prepare, prepare_vector)
    os.write(
        handshake, f"1|{_PROTOCOL_VERSION}|{service.listen()}|grpc\n".encode())

    # The host holds the other end of standard input, so this ends when the
    # host closes it or dies, however it dies.
    while os.read(lifeline, 4096):
        pass
    os._exit(0)  # sys.exit would wait for a thread that is still preparing


def _divert_stdout() -> int:
    """Send prints, C libraries' too, to the log. Return the real output."""
    original = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)  # a crash loses no line
    for log in sys.stdout, sys.stderr:
        if os.name == "nt" and isinstance(log, io.TextIOWrapper):
            log.reconfigure(  # not the code page, which lacks most of Greek
                encoding="utf-8", errors="backslashreplace", newline="\n")
    return original


def _divert_stdin() -> int:
    """Return the real input.

    On Windows, a library that loads while we wait on standard input can hang,
    as NumPy's Fortran does. So there it gets another.
    """
    if os.name != "nt":
        return _STDIN
    original = os.dup(_STDIN)
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
    return original
