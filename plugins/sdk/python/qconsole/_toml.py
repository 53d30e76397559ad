"""Writing Python values as the TOML of an experiment file."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from typing import Any

from ._process import InputError


def key(dotted: str) -> str:
    """Return a key, whose dots still part it."""
    return ".".join(
        part if re.fullmatch(r"[A-Za-z0-9_-]+", part) else value(part)
        for part in str(dotted).split("."))


def value(item: Any) -> str:
    """Return a number, text, a list, a table, an array or a Qobj."""
    if hasattr(item, "full"):
        item = item.full()
    if hasattr(item, "tolist"):
        item = item.tolist()
    if isinstance(item, (str, os.PathLike)):
        return json.dumps(os.fspath(item), ensure_ascii=False)
    if isinstance(item, bool):
        return str(item).lower()
    if isinstance(item, complex) and item.imag != 0:
        return f'"{item.real!r} + {item.imag!r}*i"'
    if isinstance(item, (int, float, complex)):
        return repr(item.real) if item else "0"
    if isinstance(item, Mapping):
        pairs = (f"{key(k)} = {value(v)}" for k, v in item.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(item, (list, tuple, range)):
        return "[" + ", ".join(map(value, item)) + "]"
    raise InputError(
        f"an experiment cannot hold a {type(item).__name__}: give a number, "
        "an expression as text, or a matrix")


def document(tables: Mapping[str, Any]) -> str:
    """Return a whole file, in the order of the dictionary."""
    loose, sections = [], []
    for name, table in tables.items():
        if not isinstance(table, Mapping):
            loose.append(f"{key(name)} = {value(table)}\n")
            continue
        lines = [f"{key(k)} = {value(v)}\n" for k, v in table.items()]
        sections.append(f"[{key(name)}]\n" + "".join(lines))
    return "".join(loose) + "\n".join(sections)
