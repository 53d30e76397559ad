"""How each kind of result draws itself on matplotlib's axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._result import Result


def _text(label: str) -> str:
    """Keep a name from being read as a formula, or hidden from the legend."""
    return label.replace("$", r"\$").lstrip("_")


def course(result: Result, ax: Any, names: Sequence[str]) -> None:
    """Draw columns against time, with their spread between shots or paths."""
    assert result.experiment
    t, unit = result["t"], result.experiment.unit
    for name in names or result.experiment.observables:
        values, spread = result[name], None
        if "paths" in result.fields:
            spread = result.columns.get(name + "_sd")
        if values.ndim == 2:
            values, spread = np.nanmean(values, 0), np.nanstd(values, 0)
        times = t[0] if t.ndim == 2 else t
        line, = ax.plot(times, values, label=_text(name))
        if spread is not None:
            ax.fill_between(times, values - spread, values + spread,
                            color=line.get_color(), alpha=0.15, linewidth=0)
    ax.set_xlabel(f"t ({unit})" if unit else "t")
    ax.legend(frameon=False)


def sweep(result: Result, ax: Any, names: Sequence[str]) -> None:
    """Draw curves against the first key, one for each value of the others."""
    first, *others = result.fields.points[0].set
    measured = [n for n in result.columns if n + "_stderr" in result.columns]
    labels = np.array([
        ", ".join(f"{key} = {point.set[key]}" for key in others)
        for point in result.fields.points])
    for name in names or measured[:1]:
        for label in dict.fromkeys(labels):
            rows = labels == label
            ax.errorbar(result[first][rows], result[name][rows],
                        result[name + "_stderr"][rows], marker="o",
                        label=_text(f"{name} {label}"))
    ax.set_xlabel(_text(first))
    ax.legend(frameon=False)


def estimates(result: Result, ax: Any, _: Sequence[str]) -> None:
    """Draw each fitted value with its 95 % range."""
    keys = [_text(key) for key in result["key"]]
    ax.hlines(keys, result["low"], result["high"])
    ax.plot(result["value"], keys, "o")


def gain(result: Result, ax: Any, _: Sequence[str]) -> None:
    """Draw the cost before and after tuning."""
    costs = result.fields.start, result.fields.cost
    ax.bar(["start", "tuned"], [c.mean for c in costs],
           yerr=[c.stderr or 0 for c in costs])
    ax.set_ylabel("cost")


def validation(result: Result, ax: Any, names: Sequence[str]) -> None:
    """Draw what was found against what was predicted."""
    for name in names or result.fields.observables:
        rows = result["observable"] == name
        ax.errorbar(result["predicted"][rows], result["found"][rows],
                    result["stderr"][rows], fmt="o", label=_text(name))
    ax.axline((0, 0), slope=1, color="grey", linewidth=0.8)
    ax.set(xlabel="predicted", ylabel="found")
    ax.legend(frameon=False)


def curve(result: Result, ax: Any, names: Sequence[str]) -> None:
    """Draw the second column, or others, against the first."""
    first, second, *_ = result.columns
    for name in names or [second]:
        ax.plot(result[first], result[name], label=_text(name))
    ax.set_xlabel(first)
    ax.legend(frameon=False)
