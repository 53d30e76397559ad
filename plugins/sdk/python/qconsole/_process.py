"""Finding the qconsole binary, and running one of its commands."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

_GRACE = 5  # seconds that a command gets to stop its plugins
_QUIET = 1  # seconds before a call counts as long, and shows its progress


class Error(Exception):
    """A command failed. The message is the command's own."""


class InputError(Error, ValueError):
    """The experiment, the data or an argument is at fault."""


class Caution(UserWarning):
    """What a command warns of."""


def binary() -> str:
    """Return the one in this package, else $QCONSOLE, else the PATH's."""
    name = "qconsole.exe" if os.name == "nt" else "qconsole"
    bundled = Path(__file__).parent / "bin" / name
    if bundled.is_file():
        return str(bundled)
    wanted = os.environ.get("QCONSOLE")
    found = shutil.which(wanted or "qconsole")
    if found:
        return found
    if wanted:
        raise Error(f"$QCONSOLE is {wanted}, which is no program: mend it")
    raise Error(
        "the qconsole binary was not found: install this platform's wheel, "
        "put qconsole on the PATH, or set $QCONSOLE to it")


def flags(options: Mapping[str, Any]) -> list[str]:
    """Turn keyword arguments into flags, as time_unit="us" to --time-unit."""
    words = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, Mapping):
            value = [f"{key}={item}" for key, item in value.items()]
        if isinstance(value, (list, tuple)):
            value = ",".join(map(str, value))
        if name == "timeout" and isinstance(value, (int, float)):
            value = f"{value:f}s"
        if isinstance(value, float) and value.is_integer() and value < 1e18:
            value = int(value)  # so that paths=1e4 is a whole number
        if value is True:
            words.append(flag)
        elif value is not None and value is not False:
            words.append(f"{flag}={value}")
    return words


class Process:
    """One running command. Closing it leaves nothing behind."""

    def __init__(self, words: Sequence[str], talks: bool = False) -> None:
        """`talks` says that the command reads its standard input."""
        self._process = subprocess.Popen(
            [binary(), *words], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**os.environ,
                 "QCONSOLE_CALLER": "talks" if talks else "waits"})
        assert self._process.stdin and self._process.stdout
        self.input: IO[bytes] = self._process.stdin
        self.output: IO[bytes] = self._process.stdout
        self._said: list[str] = []
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def __enter__(self) -> Process:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _listen(self) -> None:
        assert self._process.stderr
        start, width = time.monotonic(), 0
        watched = "ipykernel" in sys.modules or (
            sys.stderr is not None and sys.stderr.isatty())
        with self._process.stderr as lines:
            for raw in lines:
                line = raw.decode(errors="replace").rstrip()
                if not line.startswith("progress "):
                    self._said.append(line)
                elif watched and time.monotonic() - start > _QUIET:
                    _, fraction, doing = (line + " ").split(" ", 2)
                    shown = f"{float(fraction):4.0%} {doing}".ljust(width)
                    width = len(shown)
                    print("\r" + shown, end="", file=sys.stderr, flush=True)
        if width:
            print("\r" + " " * width, end="\r", file=sys.stderr, flush=True)

    def finish(self, verdict: bool = False) -> tuple[bytes, list[str]]:
        """Wait for the end, and return the rest of the output and the notes.

        With `verdict`, a command that printed its result has not failed.
        """
        output = self.output.read()
        code = self._process.wait()
        self._listener.join()
        notes, rest = [], []
        for line in self._said:
            line = line.removeprefix("qconsole: ")
            if line.startswith("warning: "):
                line = line.removeprefix("warning: ")
                warnings.warn(line, Caution, stacklevel=4)
            else:
                rest.append(line)
            notes.append(line)
        if code == 0 or verdict and code == 1 and output:
            return output, notes
        message = "\n".join(rest) or f"qconsole ended with the status {code}"
        raise InputError(message) if code == 2 else Error(message)

    def close(self) -> None:
        """Stop the command, which takes the end of its input as the sign."""
        try:
            for pipe in self.input, self.output:
                try:
                    pipe.close()
                except OSError:
                    pass  # it has gone already
            self._process.wait(_GRACE)
        except subprocess.TimeoutExpired:
            pass
        finally:
            self._process.kill()
            self._process.wait()


def run(words: Sequence[str], verdict: bool = False
        ) -> tuple[bytes, list[str]]:
    """Run a command, and return its output and its notes."""
    with Process(words) as process:
        return process.finish(verdict)
