"""Sends questions to the workers that hold the shards, and merges their rows."""

import heapq
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

from .. import _native
from .._values import as_bytes
from ..keywords import Text
from . import workers
from .manifest import Manifest, Shard
from .storage import Storage

#: A shard sends so many rows at once, and then the rest of their last document.
PAGE = 10_000
#: How many seconds the list of workers is trusted for.
WORKERS_FRESH = 5.0


class HasKey(Protocol):
    key: str


T = TypeVar("T")
Keyed = TypeVar("Keyed", bound=HasKey)
Question = Callable[[_native.Reader], T]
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


@dataclass
class Fanout:
    client: Any
    storage: Storage
    manifest: Manifest
    memory: int | None

    def __post_init__(self) -> None:
        self._owners: dict[int, str] = {}
        self._checked = -WORKERS_FRESH

    def shards(self, key: Text | None = None) -> list[Shard]:
        """Those that can have rows, under a filter on the key or none."""
        shards = self.manifest.shards
        chosen = shards if key is None else [shards[_native.shard_of(key, len(shards))]]
        return [shard for shard in chosen if shard.files]

    def _owner(self, shard: Shard) -> str | None:
        """Shards are dealt out evenly. Each stays with the worker that has its copy."""
        if time.monotonic() - self._checked > WORKERS_FRESH:
            load = dict.fromkeys(sorted(self.client.nthreads()), 0)
            owners = {index: owner for index, owner in self._owners.items() if owner in load}
            for owner in owners.values():
                load[owner] += 1
            for each in self.shards() if load else []:
                if each.index not in owners:
                    owners[each.index] = min(load, key=load.__getitem__)
                    load[owners[each.index]] += 1
            self._owners, self._checked = owners, time.monotonic()
        return self._owners.get(shard.index)

    def submit(self, shard: Shard, question: Question[Any]) -> Any:
        owner = self._owner(shard)
        return self.client.submit(
            partial(workers.ask, self.storage, shard, self.memory, question),
            key=f"annals_shard_{shard.index}-{uuid.uuid4().hex}",
            workers=owner and [owner],
            allow_other_workers=owner is not None,
        )

    def each(self, question: Question[T], key: Text | None = None) -> list[T]:
        answers: list[T] = self.client.gather(
            [self.submit(it, question) for it in self.shards(key)]
        )
        return answers

    def by_key(self, listing: Listing[Keyed], key: Text | None = None) -> Iterator[Keyed]:
        """All shards' rows in order. Every shard has answered before the first row is returned."""
        firsts = self.each(partial(page, listing, None, PAGE), key)
        streams = [
            self._pages(*pair, listing) for pair in zip(self.shards(key), firsts, strict=True)
        ]
        return heapq.merge(*streams, key=lambda row: as_bytes(row.key))

    def _pages(
        self, shard: Shard, first: tuple[list[Keyed], bool], listing: Listing[Keyed]
    ) -> Iterator[Keyed]:
        rows, has_more = first
        while has_more:
            following = self.submit(shard, partial(page, listing, rows[-1].key, PAGE))
            yield from rows
            rows, has_more = following.result()
        yield from rows
