"""An experiment, as the analysis functions take it."""

from __future__ import annotations

import json
import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Union

from . import _qutip, _toml
from ._process import run

Source = Union["Experiment", str, "os.PathLike[str]", Mapping[str, Any]]


def settings(changes: Mapping[str, Any] | None) -> list[str]:
    """Return the --set flags for some dotted keys."""
    return [f"--set={key}={_toml.value(value)}"
            for key, value in (changes or {}).items()]


class Experiment:
    """A checked experiment, which never changes.

    It comes from a preset's name, a file's path, a file's text, or a
    dictionary with the file's tables. `set` overrides dotted keys.
    """

    dt: float
    steps: int  # the usual length of a run
    unit: str  # of the model's time; empty if it has none
    dims: list[int]  # the levels of each subsystem
    controls: list[str]
    limits: list[tuple[float, float]]  # of each control
    inputs: list[str]  # the columns of samples
    observables: list[str]
    ranges: list[tuple[float, float]]  # of each observable
    toml: str  # the file that the console would run

    def __init__(self, source: Source,
                 set: Mapping[str, Any] | None = None) -> None:
        self._folder = Path.cwd()  # where its relative paths start
        if isinstance(source, Experiment):
            self._folder, source = source._folder, source.toml
        elif isinstance(source, Mapping):
            source = _toml.document(source) + "\n"
        source = os.fspath(source)
        with tempfile.TemporaryDirectory() as folder:
            if "\n" in source:
                Path(folder, "experiment").write_text(source, "utf-8")
                source = os.path.join(folder, "experiment")
            elif os.path.isfile(source):
                self._folder = Path(source).resolve().parent
            try:
                output, _ = run(
                    ["python", "describe", *settings(set), "--", source])
            except Exception as error:  # the folder means nothing to anyone
                error.args = (str(error).replace(folder + os.sep, ""),)
                raise
        vars(self).update(json.loads(output))
        self.inputs = self.inputs or []

    @classmethod
    def from_qutip(cls, H: Any, state: Any, dt: float | str, c_ops: Any = (),
                   sc_ops: Any = (), e_ops: Any = (), *,
                   efficiency: Any = 1.0, heterodyne: Any = False,
                   controls: Any = (), args: Mapping[str, float] | None = None,
                   dims: list[int] | None = None,
                   set: Mapping[str, Any] | None = None) -> Experiment:
        """Take the arguments of QuTiP's `smesolve`, as Qobjs or arrays.

        H may be a list such as [H0, [H1, "cos(w*t)"]], with `args` for its
        names, which `fit` can then vary; so may each of `c_ops` and `sc_ops`.
        `controls` are operators that H gains, each times its own control.
        Those, `sc_ops` and `e_ops` may be dictionaries, to name them.
        `efficiency` and `heterodyne` are for all `sc_ops`, or lists.
        `dims` is for arrays, since a Qobj knows its own.
        """
        return cls(_qutip.tables(
            H, state, dt, c_ops, sc_ops, e_ops, efficiency, heterodyne,
            controls, args or {}, dims), set)

    def set(self, changes: Mapping[str, Any]) -> Experiment:
        """Return the experiment with some dotted keys changed."""
        return Experiment(self, changes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that the console runs."""
        Path(path).write_text(self._anchored(), "utf-8")

    def _anchored(self) -> str:
        """Return the file, with the controller's files found from anywhere."""
        def anchor(line: re.Match[str]) -> str:
            name, path = line[1], self._folder / line[2]
            is_path = name != "name" or "/" in line[2] or "." in line[2]
            if is_path and os.path.isfile(path):
                return f"{name} = {_toml.value(path)}"
            return line[0]

        def controller(table: re.Match[str]) -> str:
            return re.sub(r"(?m)^(\w+) = '(.+)'$", anchor, table[0])

        return re.sub(r"(?ms)^\[controller\].*?(?=^\[|\Z)", controller,
                      self.toml)

    @contextmanager
    def _saved(self) -> Iterator[tuple[str, Path]]:
        """Yield its file, in a folder that a command may use too."""
        with tempfile.TemporaryDirectory(prefix="qconsole-") as folder:
            path = Path(folder, "experiment.toml")
            self.save(path)
            try:
                yield str(path), Path(folder)
            except Exception as error:
                if error.args and isinstance(error.args[0], str):
                    message = error.args[0].replace(folder + os.sep, "")
                    error.args = (message, *error.args[1:])
                raise

    def __repr__(self) -> str:
        return (f"<Experiment: {' × '.join(map(str, self.dims))} levels, "
                f"dt = {self.dt:g}{self.unit and ' ' + self.unit}, "
                f"controls {self.controls}, samples {self.inputs}, "
                f"observables {self.observables}>")


def experiment(source: Source, changes: Mapping[str, Any] | None = None
               ) -> Experiment:
    """Return a source as an experiment, reading it only if need be."""
    if isinstance(source, Experiment) and not changes:
        return source
    return Experiment(source, changes)
