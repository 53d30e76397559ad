"""The commands that simulate, and design a controller.

Each takes its command's flags as keyword arguments, and `set` for dotted keys.
"""

from __future__ import annotations

import csv
import functools
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from . import _plot, _toml
from ._experiment import Experiment, Source, experiment, settings
from ._link import Link
from ._pool import in_parts, moments, pooled
from ._process import InputError, Process, flags, run
from ._records import Changes
from ._result import Fields, Result, parse


def _controllers(controller: Any) -> list[str]:
    each = controller if isinstance(controller, (list, tuple)) \
        else [] if controller is None else [controller]
    if any(map(callable, each)):
        raise InputError(
            "a function can be the controller only of an ensemble, by itself: "
            'write it as a plugin, or as controller="formula"')
    return [f"--controller={os.fspath(name)}" for name in each]


def _split(exp: Source, changes: Changes) -> tuple[Experiment, list[str]]:
    """Keep a controller's parameters for the command, which knows whose."""
    own = {k: v for k, v in (changes or {}).items()
           if k.startswith("controller.") and k != "controller.name"}
    rest = {k: v for k, v in (changes or {}).items() if k not in own}
    return experiment(exp, rest), settings(own)


def _ensemble_part(e: Experiment, words: list[str], controller: Any,
                   options: dict[str, Any]) -> list[Result]:
    with e._saved() as (path, folder):
        out = folder / "mean.csv"
        words = ["ensemble", path, "--json", f"--out={out}", *words,
                 *flags(options)]
        if callable(controller):
            with Process([*words, "--linked-law"], talks=True) as process:
                link = Link(process, e, int(options["paths"]))
                while (batch := link.receive()) is not None:
                    link.answer(controller(batch))
                output, notes = process.finish()
            output = link.next + output
        else:
            output, notes = run(words + _controllers(controller))
        with out.open(encoding="utf-8", newline="") as file:
            names, *rows = csv.reader(file)
    fields = parse(output)
    each = fields.get("controllers", [fields])
    names = names[:-1] if len(each) > 1 else names
    table = np.array([[cell or "nan" for cell in row[:len(names)]]
                      for row in rows], float)
    return [Result({**dict(zip(names, part.T)), "step": part[:, 0].astype(int)
                    }, summary, e, notes, _plot.course)
            for part, summary in zip(np.split(table, len(each)), each)]


def _pool_results(parts: Sequence[Result]) -> Result:
    whole = parts[0]
    assert whole.experiment
    if len(parts) > 1:
        counts = [part.fields.paths for part in parts]
        for name in whole.experiment.controls + whole.experiment.observables:
            whole.columns[name], whole.columns[name + "_sd"] = moments(
                counts, *([p[n] for p in parts] for n in (name, name + "_sd")))
        whole.fields = pooled([part.fields for part in parts])
    return whole


def ensemble(exp: Source, controller: Any = None, *, set: Changes = None,
             executor: Executor | None = None, parts: int | None = None,
             **options: Any) -> Any:
    """Simulate many runs. The columns are the mean path and its spread.

    `controller` is a plugin's name or path; a list of those, for a list of
    results on the same random numbers; or a function. That is called once a
    step with a `Batch` of all the paths, as in `lambda now: -2 * now["x"]`,
    and returns an array over the paths for each control.

    With an `executor` the paths are cut into `parts`, and run wherever that
    runs things. They are the same paths however they are cut.
    """
    e, words = _split(exp, set)
    work = functools.partial(_ensemble_part, e, words, controller)
    results = [_pool_results(each)
               for each in zip(*in_parts(executor, parts, options, work))]
    return results if isinstance(controller, (list, tuple)) else results[0]


def _json(command: str, e: Experiment, words: list[str],
          options: dict[str, Any]) -> tuple[Fields, list[str]]:
    with e._saved() as (path, _):
        output, notes = run(
            [command, path, "--json", *words, *flags(options)])
    return parse(output), notes


def sweep(exp: Source, over: Mapping[str, Any], controller: Any = None, *,
          set: Changes = None, executor: Executor | None = None,
          parts: int | None = None, **options: Any) -> Result:
    """Run an ensemble at each point of a grid, on the same random numbers.

    `over` gives each dotted key its values, or the text "FROM:TO:COUNT". The
    table has a row for each point. `executor` is as for `ensemble`.
    """
    e, words = _split(exp, set)
    for key, values in over.items():
        if not isinstance(values, str):
            values = ",".join(map(_toml.value, values))
        words.append(f"--over={key}={values}")
    work = functools.partial(
        _json, "sweep", e, words + _controllers(controller))
    answers, notes = zip(*in_parts(executor, parts, options, work))
    fields = pooled(answers)
    columns: dict[str, list[Any]] = {}
    for point in fields.points:
        row = dict(point.set)
        measures = {"cost": point.cost, "clicks": point.clicks, **{
            f"{when}_{name}": measure for when in ("final", "mean")
            for name, measure in point[when].items()}}
        for name, measure in measures.items():
            if measure:
                row[name] = measure.mean
                row[name + "_stderr"] = measure.stderr or 0.0
        for name, value in row.items():
            plain = str(value) if isinstance(value, list) else value
            columns.setdefault(name, []).append(plain)
    return Result(columns, fields, e, notes[0], _plot.sweep)


def tune(exp: Source, vary: Mapping[str, tuple[Any, Any]],
         controller: Any = None, *, set: Changes = None, **options: Any
         ) -> Result:
    """Minimise the cost over dotted keys, each between two limits.

    The result has `best`, `cost`, `start`, and the tuned `experiment`.
    """
    changes = dict(set or {})
    if _controllers(controller):
        changes["controller.name"] = controller
    e = experiment(exp, changes)
    fields, notes = _json("tune", e, [
        f"--vary={key}={low}:{high}" for key, (low, high) in vary.items()
    ], options)
    columns = {"key": list(fields.best), "value": list(fields.best.values())}
    return Result(columns, fields, e.set(fields.best), notes, _plot.gain)


def train(exp: Source, out: str | os.PathLike[str], *, set: Changes = None,
          **options: Any) -> Result:
    """Train a policy, and write it to the file `out`.

    The table is the learning curve. The result's `experiment` runs the policy.
    """
    e, out = experiment(exp, set), os.path.abspath(out)
    fields, notes = _json("train", e, [f"--out={out}"], options)
    curve = fields.pop("curve") or [{}]
    columns = {name: [point.get(name) for point in curve] for name in curve[0]}
    trained = e.set({"controller.name": "trained", "controller.file": out})
    return Result(columns, fields, trained, notes, _plot.curve)


def solve(exp: Source, at: Any = (), *, set: Changes = None, **options: Any
          ) -> Result:
    """Find a two-level model's optimal law, and give it at Bloch vectors."""
    e, words = _split(exp, set)
    words += ["--at=" + ",".join(map(repr, state))
              for state in np.reshape(at, (-1, 3)).tolist()]
    fields, notes = _json("solve", e, words, options)
    return Result({}, fields, e, notes)
