"""Queries of several patterns."""

from collections.abc import Iterable
from typing import Any, Literal, Unpack

from .keywords import SearchOptions, Text


class Query:
    """A pattern with its keywords, to be combined with others before it is searched for.

    `a | b` matches where either does, and adds up their occurrences. `a & b` matches where both do,
    and `a - b` where only `a` does; their occurrences are those of `a`.
    """

    __slots__ = ("_keywords", "_operator", "_parts")

    def __init__(self, pattern: "Text | Query", **keywords: Unpack[SearchOptions]) -> None:
        self._operator: Literal["or", "and", "and not"] | int | None = None
        self._parts: list[Text | Query] = [pattern]
        self._keywords: dict[str, Any] = dict(keywords)

    @staticmethod
    def at_least(needed: int, queries: Iterable["Text | Query"]) -> "Query":
        """Matches where so many of the queries do."""
        return _combined(needed, list(queries))

    def _then(self, operator: Literal["or", "and", "and not"], other: "Text | Query") -> "Query":
        # A long chain stays flat, as queries may nest only so deep.
        return _combined(
            operator, [*(self._parts if self._operator == operator else [self]), other]
        )

    def __or__(self, other: "Text | Query") -> "Query":
        return self._then("or", other)

    def __and__(self, other: "Text | Query") -> "Query":
        return self._then("and", other)

    def __sub__(self, other: "Text | Query") -> "Query":
        return self._then("and not", other)

    def __bool__(self) -> bool:
        raise TypeError("`and`, `or` and `not` would drop a query; combine them with &, | and -")

    def __repr__(self) -> str:
        parts = [repr(part) for part in self._parts]
        if self._operator is None:
            keywords = [f"{name}={value!r}" for name, value in self._keywords.items()]
            return f"Query({', '.join(parts + keywords)})"
        if isinstance(self._operator, int):
            return f"Query.at_least({self._operator}, [{', '.join(parts)}])"
        sign = {"or": " | ", "and": " & ", "and not": " - "}[self._operator]
        return f"({sign.join(parts)})"


def _combined(operator: Literal["or", "and", "and not"] | int, parts: list[Text | Query]) -> Query:
    query = Query("")
    query._operator, query._parts = operator, parts
    return query
