"""Asks the shards that can have an answer, and merges their rows."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, Protocol, TypeVar

from .. import _native
from .._values import as_bytes
from ..keywords import Text
from .dispatch import Deadline, Dispatcher, Question
from .manifest import Manifest, Shard
from .storage import Storage

#: A shard sends so many rows at once, and then the rest of their last document.
PAGE = 10_000


class HasKey(Protocol):
    key: str


T = TypeVar("T")
Keyed = TypeVar("Keyed", bound=HasKey)
#: Rows in order of key, from after a key on.
Listing = Callable[[_native.Reader, str | None], Iterable[Keyed]]


def page(
    listing: Listing[Keyed], after: str | None, size: int, reader: _native.Reader
) -> tuple[list[Keyed], bool]:
    """Some rows, and whether more follow."""
    rows: list[Keyed] = []
    for row in listing(reader, after):
        if len(rows) >= size and row.key != rows[-1].key:
            return rows, True
        rows.append(row)
    return rows, False


class Fanout:
    """Each question has `timeout` seconds, unless it comes with a deadline of its own."""

    def __init__(
        self,
        client: Any,
        storage: Storage,
        manifest: Manifest,
        memory: int | None,
        timeout: float | None,
    ) -> None:
        self.timeout = timeout
        self._manifest = manifest
        self._dispatcher = Dispatcher(client, storage, self.shards(), memory)

    def shards(self, key: Text | None = None) -> list[Shard]:
        """Those that can have rows, under a filter on the key or none."""
        shards = self._manifest.shards
        chosen = shards if key is None else [shards[_native.shard_of(key, len(shards))]]
        return [shard for shard in chosen if shard.files]

    def each(
        self, question: Question[T], key: Text | None = None, deadline: Deadline | None = None
    ) -> list[T]:
        deadline = deadline or Deadline(self.timeout)
        requests = self._dispatcher.send(self.shards(key), question, deadline)
        return self._dispatcher.receive(requests, deadline)

    def by_key(
        self, listing: Listing[Keyed], key: Text | None = None, deadline: Deadline | None = None
    ) -> Iterator[Keyed]:
        """All shards' rows in order. Every shard has answered before the first row is returned."""
        deadline = deadline or Deadline(self.timeout)
        firsts = self.each(partial(page, listing, None, PAGE), key, deadline)
        streams = [
            self._pages(shard, first, listing, deadline.timeout)
            for shard, first in zip(self.shards(key), firsts, strict=True)
        ]
        return heapq.merge(*streams, key=lambda row: as_bytes(row.key))

    def _pages(
        self,
        shard: Shard,
        first: tuple[list[Keyed], bool],
        listing: Listing[Keyed],
        timeout: float | None,
    ) -> Iterator[Keyed]:
        """Each page has the whole timeout, as the caller may take any time over the one before."""
        rows, has_more = first
        while has_more:
            question = partial(page, listing, rows[-1].key, PAGE)
            following = self._dispatcher.send([shard], question, Deadline(timeout))
            yield from rows
            [(rows, has_more)] = self._dispatcher.receive(following, Deadline(timeout))
        yield from rows
