"""The views of a query on an archive. They give the rows of one store, in the same order."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from .. import _native, _notebook, rows
from .._native import Rows
from .._values import as_bytes
from ..keywords import Period, Text, Time
from ..query import Query
from .dispatch import Deadline
from .fanout import Fanout, Keyed


@dataclass(frozen=True)
class View:
    """A call of one method of `Matches`, as it is sent to the workers."""

    query: Query
    timeout: float | None
    name: str
    arguments: dict[str, Any]

    def of(self, reader: _native.Reader, after: str | None = None) -> Any:
        matches = reader.search(self.query, timeout=self.timeout, after_key=after)
        return getattr(matches, self.name)(**self.arguments)

    def listed(self, reader: _native.Reader) -> list[Any]:
        return list(self.of(reader))


def time_span(fanout: Fanout, deadline: Deadline | None = None) -> tuple[datetime, datetime] | None:
    spans = [span for span in fanout.each(lambda it: it.time_span(), deadline=deadline) if span]
    return (min(it[0] for it in spans), max(it[1] for it in spans)) if spans else None


class ArchiveMatches:
    """Like `annals_db.Matches`, which explains each view."""

    def __init__(
        self,
        fanout: Fanout,
        documents: _notebook.Documents,
        blank: _native.Matches,
        view: View,
        key: Text | None,
    ) -> None:
        self._fanout, self._documents, self._view, self._key = fanout, documents, view, key
        #: The same query on an empty store, which checks arguments and knows the periods.
        self._blank = blank

    def _deadline(self) -> Deadline:
        return Deadline(self._view.timeout)

    def _call(self, name: str, **arguments: Any) -> View:
        getattr(self._blank, name)(**arguments)
        return replace(self._view, name=name, arguments=arguments)

    def _rows(self, kind: type[Keyed], name: str, **arguments: Any) -> Rows[Keyed]:
        view = self._call(name, **arguments)
        return Rows(kind, self._fanout.by_key(view.of, self._key, self._deadline()))

    def _each(self, name: str) -> list[Any]:
        return self._fanout.each(self._call(name).of, self._key, self._deadline())

    def documents(self) -> Rows[rows.DocumentMatch]:
        return self._rows(rows.DocumentMatch, "documents")

    def first(self) -> Rows[rows.DocumentMatch]:
        return self._rows(rows.DocumentMatch, "first")

    def last(self) -> Rows[rows.DocumentMatch]:
        return self._rows(rows.DocumentMatch, "last")

    def gone(self) -> Rows[rows.DocumentMatch]:
        return self._rows(rows.DocumentMatch, "gone")

    def subtrees(self) -> Rows[rows.RootsMatch]:
        return self._rows(rows.RootsMatch, "subtrees")

    def at_depth(self, depth: int) -> Rows[rows.RootsMatch]:
        return self._rows(rows.RootsMatch, "at_depth", depth=depth)

    def frequencies(self) -> Rows[rows.Frequencies]:
        return self._rows(rows.Frequencies, "frequencies")

    def changes(self) -> Rows[rows.Change]:
        return self._rows(rows.Change, "changes")

    def occurrences(self, *, both_strands: bool = False) -> Rows[rows.Occurrence]:
        return self._rows(rows.Occurrence, "occurrences", both_strands=both_strands)

    def lines(self) -> Rows[rows.LineMatch]:
        return self._rows(rows.LineMatch, "lines")

    def lines_in_context(self, before: int = 0, after: int = 0) -> Rows[rows.LineInContext]:
        return self._rows(rows.LineInContext, "lines_in_context", before=before, after=after)

    def snippets(self, width: int = 160) -> Rows[rows.Snippet]:
        return self._rows(rows.Snippet, "snippets", width=width)

    def counts(self) -> rows.Counts:
        each = self._each("counts")
        return rows.Counts(
            occurrences=sum(it.occurrences for it in each),
            versions=sum(it.versions for it in each),
            documents=sum(it.documents for it in each),
        )

    def occurrence_count(self) -> int:
        return sum(self._each("occurrence_count"))

    def version_count(self) -> int:
        return sum(self._each("version_count"))

    def trend(
        self, period: Period = "month", *, between: tuple[Time, Time] | None = None
    ) -> Rows[rows.TrendPoint]:
        deadline = self._deadline()
        between = between or time_span(self._fanout, deadline)
        points = list(self._blank.trend(period, between=between))
        view = self._call("trend", period=period, between=between)
        for of_a_shard in self._fanout.each(view.listed, self._key, deadline):
            for point, share in zip(points, of_a_shard, strict=True):
                point.documents += share.documents
                point.occurrences += share.occurrences
        return Rows(rows.TrendPoint, points)

    def bm25_statistics(self) -> rows.Bm25Statistics:
        """Those of the whole archive, whatever the filters."""
        return self._bm25_statistics(self._deadline())

    def _bm25_statistics(self, deadline: Deadline) -> rows.Bm25Statistics:
        of_shards = self._fanout.each(self._call("bm25_statistics").of, deadline=deadline)
        each = [self._blank.bm25_statistics(), *of_shards]
        return rows.Bm25Statistics(
            versions=sum(it.versions for it in each),
            text_bytes=sum(it.text_bytes for it in each),
            holders=[sum(counts) for counts in zip(*(it.holders for it in each), strict=True)],
        )

    def top(
        self,
        k: int = 10,
        *,
        by: str = "count",
        per_document: bool = False,
        statistics: rows.Bm25Statistics | None = None,
    ) -> Rows[rows.Ranked]:
        deadline = self._deadline()
        if by == "bm25" and statistics is None:
            statistics = self._bm25_statistics(deadline)
        view = self._call("top", k=k, by=by, per_document=per_document, statistics=statistics)
        best = [row for rows in self._fanout.each(view.listed, self._key, deadline) for row in rows]
        best.sort(key=lambda row: (-row.score, as_bytes(row.key), row.version))
        return Rows(rows.Ranked, best[:k])

    def highlights(self, text: Text) -> list[tuple[int, int]]:
        return self._blank.highlights(text)

    def _repr_html_(self) -> str:
        return _notebook.strips(self, self._documents)
