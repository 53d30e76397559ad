"""Turning QuTiP's arguments into the tables of an experiment file.

Qobjs are recognised by their methods, so QuTiP itself is never imported.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ._process import InputError


def _is_matrix(item: Any) -> bool:
    """Tell one operator, in any form, from a list of them."""
    if hasattr(item, "full") or hasattr(item, "toarray"):
        return True
    if hasattr(item, "ndim"):
        return bool(item.ndim == 2)
    try:
        return isinstance(item[0][0], (int, float, complex))
    except (TypeError, IndexError, KeyError, NotImplementedError):
        return False


def _rows(item: Any, what: str) -> Any:
    import numpy as np

    if hasattr(item, "full"):
        item = item.full()
    elif hasattr(item, "toarray"):
        item = item.toarray()
    try:
        rows = np.asarray(item, dtype=complex)
    except (TypeError, ValueError):
        raise InputError(
            f"{what} is a {type(item).__name__}: give a Qobj or an array, or "
            'for a function of time, a list such as [H1, "cos(w*t)"]'
        ) from None
    return rows.reshape(-1, 1) if rows.ndim == 1 else rows


def _named(items: Any, stem: str) -> dict[str, Any]:
    """Name the items of a list stem0, stem1, …, or a lone one just stem."""
    if isinstance(items, Mapping):
        return dict(items)
    items = [items] if _is_matrix(items) else list(
        () if items is None else items)
    return {stem + (str(i) if len(items) > 1 else ""): item
            for i, item in enumerate(items)}


def _is_pair(item: Any) -> bool:
    return (isinstance(item, (list, tuple)) and len(item) == 2
            and _is_matrix(item[0]) and not _is_matrix(item[1])
            and not isinstance(item[1], (list, tuple)))


def _coefficient(text: Any, what: str) -> str:
    """Respell one of QuTiP's string coefficients."""
    if isinstance(text, (int, float, complex)):
        text = repr(text)
    if not isinstance(text, str):
        raise InputError(
            f"{what} has a {type(text).__name__} for a coefficient: write it "
            'as text in t, such as "exp(-(t/w)**2)"')
    text = re.sub(r"\b(np|numpy|math)\.", "", text)
    return re.sub(r"(?<![\w.])([\d.]+(?:e[-+]?\d+)?)j\b", r"(\1*i)", text)


def _each(setting: Any, count: int, what: str) -> list[Any]:
    values = list(setting) if hasattr(setting, "__len__") and not isinstance(
        setting, str) else [setting] * count
    if len(values) != count:
        raise InputError(
            f"{what} has {len(values)} values: give one, or one for each of "
            f"the {count} sc_ops")
    return values


def _dims(*candidates: Any) -> list[int] | None:
    for item in candidates:
        if isinstance(item, (list, tuple)) and not _is_matrix(item):
            found = _dims(*item)
            if found:
                return found
        elif hasattr(item, "dims"):
            return [int(n) for n in item.dims[0] if n != 1]
    return None


def tables(H: Any, state: Any, dt: float | str, c_ops: Any, sc_ops: Any,
           e_ops: Any, efficiency: Any, heterodyne: Any, controls: Any,
           args: Mapping[str, float], dims: list[int] | None
           ) -> dict[str, Any]:
    """Return the tables; see `Experiment.from_qutip`."""
    operators: dict[str, Any] = {}

    def expression(item: Any, name: str) -> str:
        """Name the matrices of an operator, and return their sum."""
        if isinstance(item, (int, float)) or item is None:
            return repr(item or 0)
        if _is_pair(item) or not isinstance(item, (list, tuple)) \
                or _is_matrix(item):
            item = [item]
        terms = []
        for key, term in _named(item, "op_" + name).items():
            factor = ""
            if _is_pair(term):
                term, factor = term[0], f"({_coefficient(term[1], name)})*"
            operators[key] = _rows(term, name)
            terms.append(factor + key)
        return " + ".join(terms) or "0"

    initial = _rows(state, "state")
    dims = dims or _dims(state, H) or [len(initial)]
    driven, watched = _named(controls, "u"), _named(sc_ops, "dy")
    hamiltonian = [expression(H, "H")] + [
        f"{name}*({expression(op, name)})" for name, op in driven.items()]
    channels = {
        name: {"kind": "heterodyne" if both else "analog",
               "L": expression(op, name), "efficiency": eta}
        for (name, op), eta, both in zip(
            watched.items(), _each(efficiency, len(watched), "efficiency"),
            _each(heterodyne, len(watched), "heterodyne"))}
    collapse = [expression(op, name)
                for name, op in _named(c_ops, "c").items()]
    return {
        "system": {
            f"s{k}": {"kind": "qubit"} if n == 2
            else {"kind": "levels", "levels": n} for k, n in enumerate(dims)},
        "params": args,
        "operators": operators,
        "model": {"dt": dt, "initial": initial,
                  "H": " + ".join(hamiltonian), "collapse": collapse},
        "channel": channels,
        "control": {name: {} for name in driven},
        "observe": {name: _rows(op, name)
                    for name, op in _named(e_ops, "e").items()},
    }
