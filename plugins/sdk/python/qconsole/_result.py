"""What the analysis functions return."""

from __future__ import annotations

import html
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Callable, NamedTuple

import numpy as np

from ._experiment import Experiment
from ._process import Error


class Fields(dict[str, Any]):
    """A JSON object, whose fields are attributes too."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


def parse(text: bytes) -> Fields:
    """Read what a command's --json printed."""
    fields: Fields = json.loads(text, object_hook=Fields)
    return fields


class Event(NamedTuple):
    """Something that happened in a run, after so many steps."""

    step: int
    kind: str
    text: str
    by: str


class Result(Mapping[str, Any]):
    """A command's table, as an array for each column, and its JSON.

    `result["z"]` is a column, with one shot a row if there are shots. The
    JSON's fields are attributes, and can be indexed too: `result.cost.mean`.
    """

    def __init__(self, columns: Mapping[str, Any],
                 fields: Mapping[str, Any] | None = None,
                 experiment: Experiment | None = None,
                 notes: Sequence[str] = (),
                 draw: Callable[..., Any] | None = None) -> None:
        self.columns = {name: np.asarray(c) for name, c in columns.items()}
        self.fields = Fields(fields or {})
        self.experiment = experiment  # after a fit or a tuning, the best one
        self.notes = list(notes)  # what the command said beside its result
        self._draw = draw

    def __getitem__(self, name: str) -> Any:
        for source in self.columns, self.fields:
            if name in source:
                return source[name]
        raise KeyError(f"{name!r} is none of {list(self)}")

    def __iter__(self) -> Iterator[str]:
        return iter({**self.columns, **self.fields})

    def __len__(self) -> int:
        return len({**self.columns, **self.fields})

    def __getattr__(self, name: str) -> Any:
        for source in "fields", "columns":
            if name in vars(self).get(source, ()):
                return vars(self)[source][name]
        raise AttributeError(name)

    def _flat(self) -> dict[str, Any]:
        """Return the columns with the shots one after another."""
        plain = {n: c for n, c in self.columns.items() if n != "rho"}
        shape = np.broadcast_shapes(*(c.shape for c in plain.values()))
        if len(shape) == 2:
            plain = {"shot": np.arange(shape[0])[:, None], **plain}
        return {n: np.broadcast_to(c, shape).ravel() for n, c in plain.items()}

    def to_pandas(self) -> Any:
        """Return the table as a DataFrame."""
        import pandas

        return pandas.DataFrame(self._flat())

    def to_qobj(self, index: Any = ...) -> Any:
        """Return `result["rho"][index]` as a Qobj, or as lists of them."""
        import qutip

        if "rho" not in self.columns or self.experiment is None:
            raise Error("this result has no states: ask with state=True")
        dims = [self.experiment.dims] * 2

        def convert(rho: Any) -> Any:
            if rho.ndim > 2:
                return [convert(inner) for inner in rho]
            return qutip.Qobj(rho, dims=dims)

        return convert(self.columns["rho"][index])

    def plot(self, *names: str, ax: Any = None) -> Any:
        """Draw the result, or some of its columns, and return the axes."""
        if self._draw is None:
            raise Error("this result has nothing to draw")
        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(figsize=(7, 3.5), layout="constrained")
        self._draw(self, ax, names)
        return ax

    def _summary(self) -> list[tuple[str, str]]:
        """Return the short fields, by their dotted names."""
        rows: list[tuple[str, str]] = []

        def add(name: str, value: Any) -> None:
            if not isinstance(value, dict):
                if value is not None and not isinstance(value, list):
                    rows.append((name, _show(value)))
            elif "stderr" in value and ("mean" in value or "value" in value):
                middle = value.get("mean", value.get("value"))
                error = _show(value["stderr"], 2)
                rows.append((name, f"{_show(middle)} ± {error}"))
            elif "verdict" in value:
                rows.append((name, value["verdict"]))
            else:
                for key, inner in value.items():
                    add(f"{name}.{key}", inner)

        for name, value in self.fields.items():
            add(name, value)
        return rows

    def _preview(self) -> list[list[str]]:
        """Return the heading, and the first and last rows of the table."""
        if not self.columns:
            return []
        flat = self._flat()
        length = len(next(iter(flat.values())))
        shown = range(length) if length <= 10 else [0, 1, 2, None, -2, -1]
        return [list(flat)] + [
            ["…" if i is None else _show(c[i]) for c in flat.values()]
            for i in shown]

    def __repr__(self) -> str:
        table = self._preview()
        widths = [max(map(len, cells)) for cells in zip(*table)]
        return "\n".join(
            [f"{name}: {value}" for name, value in self._summary()]
            + ["  ".join(map(str.rjust, row, widths)) for row in table])

    def _repr_html_(self) -> str:
        def table(rows: Sequence[Sequence[str]], heading: bool) -> str:
            lines = []
            for i, row in enumerate(rows):
                tag = "th" if heading and i == 0 else "td"
                lines.append("<tr>" + "".join(
                    f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
                    + "</tr>")
            return f"<table>{''.join(lines)}</table>" if lines else ""

        return table(self._summary(), False) + table(self._preview(), True)


def _show(value: Any, digits: int = 5) -> str:
    if value is None:
        return "?"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)
