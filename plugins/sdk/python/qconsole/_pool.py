"""Splitting an ensemble's paths into parts, and pooling their statistics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, Callable, TypeVar

import numpy as np

from ._process import InputError
from ._result import Fields

T = TypeVar("T")

_PARTS = 32
_FEWEST = 64  # paths that are worth a process


def in_parts(executor: Executor | None, parts: int | None,
             options: dict[str, Any], work: Callable[[dict[str, Any]], T]
             ) -> list[T]:
    """Do some work on each part of the paths, and return it in their order.

    A path's random numbers depend only on the seed and its own number.
    """
    paths = int(options.setdefault("paths", 1000))
    if executor is None or paths < 1:
        return [work(options)]
    if options.get("records") or options.get("out"):
        raise InputError("parts cannot share a file: leave the executor out")
    if options.get("seed") is None:
        options["seed"] = int(np.random.default_rng().integers(2 ** 32))
    size = -(-paths // parts) if parts else max(-(-paths // _PARTS), _FEWEST)
    first = options.get("first_path") or 0
    futures = [
        executor.submit(work, {"workers": 1, **options,
                               "first_path": first + start,
                               "paths": min(size, paths - start)})
        for start in range(0, paths, size)]
    try:
        return [future.result() for future in futures]
    finally:
        for future in futures:
            future.cancel()


def moments(counts: Any, means: Any, deviations: Any) -> tuple[Any, Any]:
    """Return the mean and deviation of a whole, from those of its parts."""
    n = np.asarray(counts, float).reshape(-1, *[1] * (np.ndim(means) - 1))
    means, deviations = np.asarray(means), np.array(deviations, float)
    mean = (n * means).sum(0) / n.sum()
    squares = (n - 1) * np.nan_to_num(deviations) ** 2 \
        + n * (means - mean) ** 2
    return mean, np.sqrt(squares.sum(0) / max(n.sum() - 1, 1))


def pooled(parts: Sequence[Any], name: str = "") -> Any:
    """Pool the JSON of ensembles, or the field of that name in it."""
    first = parts[0]
    if len(parts) == 1 or name in ("set", "params", "range"):
        return first
    if name == "distribution":
        return Fields({key: np.sum([p[key] for p in parts], 0).tolist()
                       for key in first})
    if isinstance(first, list):
        return [pooled(each) for each in zip(*parts)]
    if not isinstance(first, Mapping):
        return sum(parts) if name in ("paths", "rejected") else first
    if isinstance(first.get("n"), int):
        n = sum(p.n for p in parts)
        mean, sd = map(float, moments(
            *zip(*((p.n, p.mean, p.sd) for p in parts))))
        return Fields(mean=mean, stderr=sd / n ** 0.5, sd=sd, n=n)
    return Fields({key: pooled([p[key] for p in parts if key in p], key)
                   for key in {k: None for p in parts for k in p}})
