"""Describe arrays as package variabletest expects them."""

import hashlib
import json

import numpy as np


def text(value):
    return value.decode() if isinstance(value, bytes) else value


def digest(a):
    """Digest numbers as pairs of float64, and texts as lines."""
    if a.dtype.kind in "OSU":
        texts = [text(item) for item in a.flat]
        if not all(isinstance(item, str) for item in texts):
            return ""
        data = "".join(item + "\n" for item in texts).encode()
    else:
        pairs = a.astype("<c16").ravel().view("<f8")
        data = np.where(
            np.isnan(pairs), ~np.uint64(0), pairs.view("<u8")
        ).tobytes()
    return hashlib.sha256(data).hexdigest()[:16]


def leaves(a, rank, name=""):
    """Yield the name and the values of each field that has no parts."""
    if a.ndim > rank:
        for index in np.ndindex(a.shape[rank:]):
            yield from leaves(
                a[(..., *index)], rank, name + "".join(f"[{i}]" for i in index)
            )
    elif a.dtype.names:
        for field in a.dtype.names:
            yield from leaves(a[field], rank, f"{name}.{field}".lstrip("."))
    else:
        yield name, a


def describe(a, shape=None, attributes=None):
    shape = a.shape if shape is None else shape
    names, values = zip(*leaves(a, len(shape)))
    entry = {"shape": shape, "digests": [digest(v) for v in values]}
    if names != ("",):
        entry["fields"] = names
    for name, value in (attributes or {}).items():
        value = np.ravel(value)
        if (
            value.dtype.kind in "biuf"
            and value.size
            and np.isfinite(value).all()
        ):
            entry.setdefault("attributes", {})[name] = {
                "numbers": value.astype(float).tolist()
            }
        elif value.size and isinstance(value[0], (str, bytes)):
            entry.setdefault("attributes", {})[name] = {
                "texts": [text(v) for v in value]
            }
    return entry


def save(path, entries):
    lines = (
        f"{json.dumps(name)}: {json.dumps(entry)}"
        for name, entry in entries.items()
    )
    with open(path + ".json", "w") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
