"""Declarations of parameters. The host checks values against them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, TypeVar

if TYPE_CHECKING:
    from ._model import Matrix  # noqa: F401

T = TypeVar("T")
N = TypeVar("N", bound=float)


class Bloch(NamedTuple):
    """A Bloch vector. The ground state is z = -1."""

    x: float
    y: float
    z: float


class Param(Generic[T]):
    """A parameter, whose value is `setup[param]`.

    A default of None makes it optional: read it by `setup.get(param)`.
    """

    kind: ClassVar[str]
    low: float | None = None
    high: float | None = None
    choices: Sequence[str] = ()

    def __init__(self, name: str, default: T | None, doc: str) -> None:
        self.name = name
        self.default = default
        self.doc = doc


class _Number(Param[N]):
    def __init__(
        self, name: str, default: N | None, doc: str,
        *, low: N | None = None, high: N | None = None,
    ) -> None:
        super().__init__(name, default, doc)
        self.low = low
        self.high = high


class Float(_Number[float]):
    """A number, from `low` to `high` inclusive if they are given."""

    kind = "float"


class Int(_Number[int]):
    """A whole number, from `low` to `high` inclusive if they are given."""

    kind = "int"


class Bool(Param[bool]):
    """A switch."""

    kind = "bool"


class Choice(Param[str]):
    """One of several words. The first is the default."""

    kind = "choice"

    def __init__(self, name: str, choices: Sequence[str], doc: str) -> None:
        super().__init__(name, choices[0], doc)
        self.choices = choices


class Vector(Param[Bloch]):
    """A Bloch vector."""

    kind = "vector"


class Expression(Param[str]):
    """An expression in t, as its text."""

    kind = "expression"


class Expressions(Param["str | Sequence[str]"]):
    """One expression, or a list with one for each control, as their text.

    The host does not compile them, so they may use any names.
    """

    kind = "expressions"


class Operator(Param["Matrix"]):
    """An optional Hermitian operator, written as under [observe]."""

    kind = "operator"

    def __init__(self, name: str, doc: str) -> None:
        super().__init__(name, None, doc)


class Text(Param[str]):
    """Free text. Remote operators may not set it."""

    kind = "text"


class File(Param[str]):
    """An optional path, made absolute. Remote operators may not set it."""

    kind = "file"

    def __init__(self, name: str, doc: str) -> None:
        super().__init__(name, None, doc)
