"""Choosing the controls of an ensemble, step by step, over a command's pipes.

The Go package cmd/qconsole/internal/pipelaw describes the messages.
"""

from __future__ import annotations

import struct
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._experiment import Experiment
from ._process import Error, InputError, Process
from ._vector import Batch


class Link:
    """The paths of one command, at the step that it is waiting on."""

    def __init__(self, process: Process, e: Experiment, paths: int) -> None:
        self.process, self.experiment, self.paths = process, e, paths
        self.step = 0
        self.cost: Any = None  # of the last answer, in each path
        self.next = b""  # what came in place of a step

    def _read(self, *shape: int) -> Any:
        size = 8 * int(np.prod(shape))
        data = self.process.output.read(size)
        if len(data) < size:
            self.fail()
        return np.frombuffer(bytearray(data), "<f8").reshape(shape)

    def _write(self, data: bytes) -> None:
        try:
            self.process.input.write(data)
            self.process.input.flush()
        except OSError:
            self.fail()

    def fail(self) -> None:
        """Raise the reason that the command has stopped talking."""
        self.process.finish()
        raise Error("qconsole stopped in the middle of a run")

    def receive(self) -> Batch | None:
        """Return the next step, or None if the command has no more."""
        self.next = self.process.output.read(1)
        if self.next != b"S":
            return None
        e = self.experiment
        step, model_time = self._read(2)
        groups = e.observables, e.inputs, e.controls
        rows = iter(self._read(sum(map(len, groups)) + 1, self.paths))
        means, samples, u = (dict(zip(names, rows)) for names in groups)
        self.step, self.cost = int(step), next(rows)
        return _LinkedBatch(
            self, step=self.step, time=(self.step - 1) * e.dt,
            model_time=float(model_time), means=means, samples=samples, u=u)

    def packed_states(self) -> Any:
        """Return N² reals a path: the diagonal, then the entries above it."""
        self._write(b"Q")
        return self._read(self.paths, int(np.prod(self.experiment.dims)) ** 2)

    def states(self) -> Any:
        """Return each path's density matrix."""
        n, packed = int(np.prod(self.experiment.dims)), self.packed_states()
        rho = np.zeros((self.paths, n, n), complex)
        rows, columns = np.triu_indices(n, 1)
        rho[:, rows, columns] = packed[:, n::2] + 1j * packed[:, n + 1::2]
        rho += rho.conj().transpose(0, 2, 1)
        rho[:, range(n), range(n)] = packed[:, :n]
        return rho

    def answer(self, u: Any) -> None:
        """Send the controls: paths × controls, or something for each."""
        names, paths = self.experiment.controls, self.paths
        if u is None:
            raise InputError("the law returned None: return the controls")
        if isinstance(u, Mapping):
            u = tuple(u[name] for name in names)
        if len(names) > 1 and isinstance(u, (list, tuple)) \
                and len(u) == len(names) and (isinstance(u, tuple)
                                              or len(u) != paths):
            u = np.stack([np.broadcast_to(each, paths) for each in u], -1)
        u = np.asarray(u)
        if len(names) == 1 and u.ndim == 1:
            u = u[:, None]
        if np.iscomplexobj(u) or u.ndim and u.shape not in (
                (paths, len(names)), (1, len(names)), (len(names),)):
            raise InputError(
                f"the controls came as {u.dtype} of the shape {u.shape}: give "
                f"real numbers, of the shape {(paths, len(names))} or as one "
                f"array for each of {names}")
        each_control = np.broadcast_to(u, (paths, len(names))).T
        self._write(b"U" + each_control.astype("<f8").tobytes())

    def restart(self, seed: int) -> None:
        """Start a new episode."""
        self._write(b"R" + struct.pack("<Q", seed))


class _LinkedBatch(Batch):
    """A batch that fetches its states only if they are read."""

    def __init__(self, link: Link, **fields: Any) -> None:
        vars(self).update(fields, _link=link)

    def __getattr__(self, name: str) -> Any:
        if name != "states":
            raise AttributeError(name)
        if self._link.step != self.step or self._link.next != b"S":
            raise Error("read a batch's states during the call that gets it")
        return vars(self).setdefault("states", self._link.states())
