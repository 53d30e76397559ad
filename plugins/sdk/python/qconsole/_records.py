"""The commands that read a record or a recording.

Each takes its command's flags as keyword arguments, and `set` for dotted keys.
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Optional

import numpy as np

from . import _plot
from ._experiment import Experiment, Source, experiment
from ._process import InputError, flags, run
from ._result import Event, Result, parse

Changes = Optional[Mapping[str, Any]]


def _by_name(values: Any, names: Sequence[str], what: str) -> dict[str, Any]:
    """Split an array, whose last axis tells several columns apart."""
    if hasattr(values, "keys"):
        return {str(name): np.asarray(values[name]) for name in values.keys()}
    values = np.asarray(values)
    if len(names) == 1:
        return {names[0]: values}
    if np.iscomplexobj(values):
        pairs = np.stack([values.real, values.imag], -1)
        values = pairs if len(names) == 2 else pairs.reshape(
            *values.shape[:-1], -1)
    if values.ndim < 2 or values.shape[-1] != len(names):
        raise InputError(
            f"{what} has the shape {values.shape}, but the experiment has the "
            f"columns {list(names)}: make them the last axis, or pass a "
            "dictionary by name")
    return {name: values[..., k] for k, name in enumerate(names)}


def _record(e: Experiment, record: Any, u: Any, folder: Path,
            options: dict[str, Any]) -> str:
    """Return a record's file, which it writes if the record is arrays."""
    if isinstance(record, (str, os.PathLike)):
        if u is not None:
            raise InputError("a file brings its own controls: leave u out")
        return os.path.abspath(record) if os.path.exists(record) \
            else os.fspath(record)
    if isinstance(record, Result):  # the first row is the initial state's
        start = int(record["step"].flat[0] == 0)
        record = {name: record[name][..., start:]
                  for name in e.controls + e.inputs if name in record}
    if "axes" in options or "interleaved" in options:
        arrays = {"samples": np.asarray(record)}
    else:
        arrays = _by_name(record, e.inputs, "the record")
        shape = max((a.shape for a in arrays.values()), key=len, default=())
        if len(shape) not in (1, 2):
            raise InputError(
                f"the record has the shape {shape}: give time, or shots × "
                'time, or name the axes, as in axes="shot,channel,time"')
        if np.ndim(u) == 0 and not isinstance(u, Mapping) and u is not None:
            u = dict.fromkeys(e.controls, u)
        for name, values in _by_name(
                {} if u is None else u, e.controls, "u").items():
            arrays[name] = np.broadcast_to(values, shape)
        options.setdefault("shots", len(shape) == 2)
    for name in "basis", "outcome":
        if not isinstance(options.get(name, ""), str):
            arrays[f"each_{name}"] = np.asarray(options[name])
            options[name] = f"each_{name}"
    path = folder / "record.npz"
    np.savez(path, **arrays)
    return str(path)


def _arrays(path: Path) -> dict[str, Any]:
    with np.load(path) as archive:
        return dict(archive)


def _table(e: Experiment, words: list[str], folder: Path) -> Result:
    out = folder / "table.npz"
    _, notes = run([*words, f"--out={out}"])
    return Result(_arrays(out), {}, e, notes, _plot.course)


def filter(exp: Source, record: Any, *, u: Any = None, set: Changes = None,
           **options: Any) -> Result:
    """Filter a record into the state at each step, from the initial one on.

    The record is a file, or the samples: an array of time, or of shots × time,
    which is complex for a heterodyne channel; with more columns, an array with
    them on its last axis, or a dictionary by name. `u` has the controls
    likewise. `state=True` adds "rho", and `smooth=True` the smoothed columns.
    """
    e = experiment(exp, set)
    with e._saved() as (path, folder):
        data = _record(e, record, u, folder, options)
        return _table(e, ["filter", path, data, *flags(options)], folder)


def master(exp: Source, *, u: Any = None, set: Changes = None,
           **options: Any) -> Result:
    """Follow the master equation.

    `u` is an expression in t or a number, a list of those with one for each
    control, or a NumPy array with a row for each step.
    """
    e = experiment(exp, set)
    with e._saved() as (path, folder):
        words = ["master", path, *flags(options)]
        if isinstance(u, Mapping):
            u = [u[name] for name in e.controls]
        if isinstance(u, np.ndarray):
            table = np.column_stack([*_by_name(u, e.controls, "u").values()])
            np.savetxt(folder / "u.csv", table, delimiter=",", comments="",
                       header=",".join(e.controls), encoding="utf-8")
            words.append(f"--controls={folder / 'u.csv'}")
        elif u is not None:
            each = u if isinstance(u, (list, tuple)) else [u]
            words += [f"--u={formula}" for formula in each]
        return _table(e, words, folder)


def _columns(rows: Sequence[Mapping[str, Any]], *names: str) -> dict[str, Any]:
    return {name: [np.nan if row.get(name) is None else row[name]
                   for row in rows] for name in names}


def fit(exp: Source, record: Any, vary: str | Sequence[str], *, u: Any = None,
        set: Changes = None, **options: Any) -> Result:
    """Fit dotted keys to a record, which is as for `filter`.

    The result has `estimates`, `health`, and the fitted `experiment`.
    """
    e = experiment(exp, set)
    with e._saved() as (path, folder):
        data = _record(e, record, u, folder, options)
        saved = options.setdefault("save", folder / "fitted.toml")
        output, notes = run(
            ["fit", path, data, "--json", *flags({"vary": vary, **options})],
            verdict=True)
        fitted = Experiment(Path(saved).read_text("utf-8"))
    fields = parse(output)
    rows = [{"key": key, **fields.estimates[key]} for key in fields["keys"]]
    columns = _columns(rows, "key", "value", "stderr", "low", "high")
    return Result(columns, fields, fitted, notes, _plot.estimates)


def validate(exp: Source, record: Any, basis: Any, outcome: Any, *,
             u: Any = None, set: Changes = None, **options: Any) -> Result:
    """Compare the filter's predictions with each shot's last measurement.

    `basis` and `outcome` have a value for each shot, or name a file's arrays.
    """
    e = experiment(exp, set)
    options.update(basis=basis, outcome=outcome)
    with e._saved() as (path, folder):
        data = _record(e, record, u, folder, options)
        output, notes = run(
            ["validate", path, data, "--json", *flags(options)], verdict=True)
    fields = parse(output)
    rows = [{"observable": name, **row}
            for name, found in fields.observables.items()
            for row in found.bins or ()]
    columns = _columns(
        rows, "observable", "shots", "predicted", "found", "stderr")
    return Result(columns, fields, e, notes, _plot.validation)


def load(path: str | os.PathLike[str], **options: Any) -> Result:
    """Read a recording. Beside its columns it has `events` and `experiment`.

    `start` and `stop` are the first and the last step to read.
    """
    limits = {"from": options.pop("start", None),
              "to": options.pop("stop", None)}
    with tempfile.TemporaryDirectory(prefix="qconsole-") as folder:
        out = Path(folder, "run.npz")
        _, notes = run(["export", f"--out={out}",
                        *flags({**limits, **options}), "--", os.fspath(path)])
        arrays = _arrays(out)

    def take(name: str) -> Any:  # ours is the last, should a column share it
        return arrays.pop([n for n in arrays if n.strip("_") == name][-1])

    e = Experiment(str(take("experiment").item()) + "\n")
    events = zip(*(take("event_" + f).tolist() for f in Event._fields))
    fields = {"events": [Event(*event) for event in events]}
    return Result(arrays, fields, e, notes, _plot.course)


export = load


def _report(command: str, path: str | os.PathLike[str],
            options: Mapping[str, Any]) -> Result:
    output, notes = run(
        [command, "--json", *flags(options), "--", os.fspath(path)],
        verdict=True)
    return Result({}, parse(output), None, notes)


def info(path: str | os.PathLike[str], **options: Any) -> Result:
    """Say how a lab file or a recording is read."""
    return _report("info", path, options)


def verify(path: str | os.PathLike[str], **options: Any) -> Result:
    """Filter a recording again, and compare that with what it stored."""
    return _report("verify", path, options)
