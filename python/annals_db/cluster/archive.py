"""Reading and searching an archive."""

import heapq
import os
import tempfile
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import dropwhile, groupby
from typing import Any, TypeVar, Unpack

from distributed import Client

from .. import _native, rows
from .._native import Reader, Rows
from .._values import EPOCH, as_bytes
from ..errors import NotAStoreError
from ..keywords import BlameOptions, Filters, SearchOptions, Text, Time, TraceOptions
from ..query import Query
from .fanout import Fanout
from .manifest import Manifest
from .matches import ArchiveMatches, View, time_span
from .storage import Storage

T = TypeVar("T")
Found = TypeVar("Found", rows.Span, rows.Stretch)


# By process, each with the object that keeps its folder.
blank_stores: dict[int, tuple[Reader, object]] = {}


def blank() -> Reader:
    """An empty store. It refuses a wrong query even if no shard is to be asked."""
    process = os.getpid()
    if process not in blank_stores:
        folder = tempfile.TemporaryDirectory(prefix=f"annals-{process}-")
        store = _native.open(folder.name, background_indexing=False)
        # Threads that race here must all take the one that is kept: the others lose their folders.
        blank_stores.setdefault(process, (store, folder))
    return blank_stores[process][0]


def check_timeout(timeout: float | None) -> None:
    """Refuses what a store would refuse."""
    blank().search("any pattern", timeout=timeout)


def open(
    client: Client,
    url: str | os.PathLike[str],
    *,
    memory: int | None = None,
    storage_options: dict[str, Any] | None = None,
    timeout: float | None = None,
) -> "Archive":
    """The archive as its manifest stands now. `memory` is the budget of each shard.

    A call that the cluster has not answered after `timeout` seconds raises `TimedOutError`. Without
    one it waits for workers as long as it takes, as they may be in a batch system's queue.
    """
    check_timeout(timeout)
    storage = Storage.at(url, storage_options)
    manifest = storage.read_manifest()
    if manifest is None:
        raise NotAStoreError(f"{storage.url} is not an archive: it has no manifest")
    return Archive(client, storage, manifest, memory, None, timeout)


class Archive:
    """The shards of one manifest, read as one store. `annals_db.Reader` explains each method."""

    def __init__(
        self,
        client: Client,
        storage: Storage,
        manifest: Manifest,
        memory: int | None,
        report: rows.Report | None,
        timeout: float | None = None,
    ) -> None:
        self._fanout = Fanout(client, storage, manifest, memory, timeout)
        self.url = storage.url
        self.shards = len(manifest.shards)
        #: Counts the builds that have changed the archive.
        self.generation = manifest.generation
        #: What the build that returned it imported.
        self.report = report

    def __repr__(self) -> str:
        return f"<Archive {self.url!r}, generation {self.generation}, {self.shards} shards>"

    def search(
        self,
        pattern: Text | Query,
        *,
        timeout: float | None = None,
        **keywords: Unpack[SearchOptions],
    ) -> ArchiveMatches:
        """`timeout` includes the wait for workers, and takes the place of the archive's."""
        query = Query(pattern, **keywords)
        timeout = self._fanout.timeout if timeout is None else timeout
        check_timeout(timeout)
        view = View(query, timeout, "documents", {})
        return ArchiveMatches(self._fanout, self, blank().search(query), view, keywords.get("key"))

    def trace(self, text: Text, **options: Unpack[TraceOptions]) -> Rows[rows.Stretch]:
        passage = as_bytes(text)

        def stretches(reader: Reader) -> list[rows.Stretch]:
            return list(reader.trace(passage, **options))

        stretches(blank())
        by_shard = self._fanout.each(stretches, options.get("key"))
        return Rows(rows.Stretch, (row for same in maximal(by_shard) for row in by_strand(same)))

    def trace_spans(self, text: Text, **options: Unpack[TraceOptions]) -> Rows[rows.Span]:
        passage = as_bytes(text)

        def spans(reader: Reader) -> list[rows.Span]:
            return list(reader.trace_spans(passage, **options))

        spans(blank())
        by_shard = self._fanout.each(spans, options.get("key"))
        return Rows(rows.Span, (same[0] for same in maximal(by_shard)))

    def _ask_for(self, key: Text, question: Callable[[Reader], T]) -> T:
        return (self._fanout.each(question, key) or [question(blank())])[0]

    def get(
        self,
        key: Text,
        version: int | None = None,
        *,
        at: Time | None = None,
        start: int = 0,
        stop: int | None = None,
    ) -> bytes | None:
        return self._ask_for(key, lambda it: it.get(key, version, at=at, start=start, stop=stop))

    def info(
        self, key: Text, version: int | None = None, *, at: Time | None = None
    ) -> rows.VersionInfo | None:
        """Its `commit` is a number of its own shard's."""
        return self._ask_for(key, lambda it: it.info(key, version, at=at))

    def head(self, key: Text) -> int | None:
        return self._ask_for(key, lambda it: it.head(key))

    def document(self, key: Text) -> rows.DocumentInfo | None:
        return self._ask_for(key, lambda it: it.document(key))

    def history(self, key: Text) -> Rows[rows.VersionInfo]:
        return Rows(rows.VersionInfo, self._ask_for(key, lambda it: list(it.history(key))))

    def blame(
        self, key: Text, version: int | None = None, **options: Unpack[BlameOptions]
    ) -> Rows[rows.BlameLine] | None:
        def listed(reader: Reader) -> list[rows.BlameLine] | None:
            lines = reader.blame(key, version, **options)
            return None if lines is None else list(lines)

        lines = self._ask_for(key, listed)
        return None if lines is None else Rows(rows.BlameLine, lines)

    def diff(
        self, key: Text, version: int | None = None, *, old: int | None = None, git: bool = False
    ) -> bytes | None:
        return self._ask_for(key, lambda it: it.diff(key, version, old=old, git=git))

    def documents(self, prefix: Text | None = None) -> Rows[rows.DocumentInfo]:
        def listing(reader: Reader, after: str | None) -> Iterator[rows.DocumentInfo]:
            last = as_bytes(after or "")
            return dropwhile(lambda it: as_bytes(it.key) <= last, reader.documents(prefix))

        return Rows(rows.DocumentInfo, self._fanout.by_key(listing))

    def versions(self, **filters: Unpack[Filters]) -> Rows[rows.VersionInfo]:
        """Unlike the other listings, it holds all its rows at once."""
        blank().versions(**filters)
        each = self._fanout.each(lambda it: list(it.versions(**filters)), filters.get("key"))
        merged = heapq.merge(*each, key=lambda it: (EPOCH - it.time, as_bytes(it.key)))
        return Rows(rows.VersionInfo, merged)

    def time_span(self) -> tuple[datetime, datetime] | None:
        return time_span(self._fanout)


def maximal(by_shard: list[list[Found]]) -> Iterator[list[Found]]:
    """The stretches that lie in no other shard's, each with all shards' rows for it.

    A shard that holds such a stretch holds nothing longer around it, so it has reported that one.
    """
    ordered = heapq.merge(*by_shard, key=lambda it: (it.start, -it.end))
    reached = 0
    for (_, end), same in groupby(ordered, key=lambda it: (it.start, it.end)):
        if end > reached:
            reached = end
            yield list(same)


def by_strand(same: list[rows.Stretch]) -> Iterator[rows.Stretch]:
    for strand in (None, "+", "-"):
        if of_strand := [it for it in same if it.strand == strand]:
            yield joined(of_strand)


def joined(same: list[rows.Stretch]) -> rows.Stretch:
    origins = (it.first for it in same)
    return rows.Stretch(
        same[0].start,
        same[0].end,
        versions=sum(it.versions for it in same),
        documents=sum(it.documents for it in same),
        first=min(origins, key=lambda it: (it.time, as_bytes(it.key), it.version)),
        sources=list(heapq.merge(*(it.sources for it in same), key=lambda it: as_bytes(it.key))),
        strand=same[0].strand,
    )
