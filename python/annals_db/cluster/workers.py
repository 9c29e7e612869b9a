"""What runs on Dask's workers. Any worker can repeat a task, so a death costs only time."""

import os
import shutil
import tempfile
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from distributed import get_worker

from .. import _native
from ..errors import DamagedLogError, IoError, NotAStoreError, ShardError
from ..keywords import ImportOptions
from ..rows import Report
from .manifest import Shard
from .storage import Storage, local_path, locate

T = TypeVar("T")

#: So that the readers of the old manifest and of the new one do not evict each other's copies.
KEPT_GENERATIONS = 2


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """Dask clears a worker's folder, also after its death."""
    return tempfile.TemporaryDirectory(prefix="annals-", dir=get_worker().local_directory)


@dataclass(frozen=True)
class Source:
    """One source of a build."""

    url: str
    options: ImportOptions
    storage_options: dict[str, Any]


def split(
    storage: Storage, source: Source, parts: Sequence[str]
) -> tuple[list[int] | None, Report]:
    """Publishes a file's records as a part for each shard, and returns how many each has.

    A repository or a folder has no parts, as each shard can read just its own files there.
    """
    local = local_path(source.url)
    if local is not None and local.is_dir():
        return None, Report(0, 0, 0, [], {})
    with scratch_folder() as folder, ExitStack() as stack:
        paths = [Path(folder, str(index)) for index in range(len(parts))]
        origin: Any = source.url
        if "://" in source.url:
            address = source.url if local is None else os.fspath(local)
            filesystem, path = locate(address, source.storage_options)
            origin = NamedStream(source.url, stack.enter_context(filesystem.open(path, "rb")))
        records, report = _native.Importer(**source.options).split(origin, paths)
        for count, part, name in zip(records, paths, parts, strict=True):
            if count > 0:
                storage.put(part, name)
    return records, report


@dataclass
class NamedStream:
    """A remote file, under the name by which a later build resumes it."""

    name: str
    file: Any

    def read(self, size: int = -1) -> Any:
        return self.file.read(size)


def build_shard(
    storage: Storage,
    shard: Shard,
    count: int,
    inputs: Sequence[tuple[Source, str | None]],
    store_options: dict[str, Any],
) -> tuple[Shard, list[Report]]:
    """Imports parts and folders into a copy of a shard, and publishes that if it has changed."""
    with scratch_folder() as scratch:
        (folder := Path(scratch, "store")).mkdir()
        storage.download(shard, folder)
        # A worker runs as many tasks as it has threads, so each takes one.
        options: dict[str, Any] = {"threads": 1, **store_options}
        with _native.open(folder, background_indexing=False, **options) as store:
            before, reports = store.last_commit(), []
            for source, part in inputs:
                if part is None:
                    path = local_path(source.url) or Path(source.url)
                else:
                    storage.get(part, path := Path(scratch, "part"))
                own: ImportOptions = {**source.options, "shard": (shard.index, count)}
                importer = _native.Importer(**own)
                reports.append(import_named(importer, store, path, source.url))
            if store.last_commit() == before:
                return shard, reports
            store.index_now()
            store.reclaim_space()
        return storage.upload(shard, folder), reports


def import_named(importer: _native.Importer, store: _native.Store, path: Path, name: str) -> Report:
    """Messages name the source, and not the copy of its part."""
    if path.is_dir():
        return importer.run(store, path)
    with path.open("rb") as file:
        return importer.run(store, NamedStream(name, file))


@dataclass
class Copy:
    """A shard's store on this worker's disk."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    snapshot: _native.Snapshot | None = None


_copies: dict[tuple[str, int], OrderedDict[Shard, Copy]] = {}
_copies_lock = threading.Lock()


def copy_of(storage: Storage, shard: Shard) -> Copy:
    with _copies_lock:
        generations = _copies.setdefault((storage.url, shard.index), OrderedDict())
        copy = generations.setdefault(shard, Copy())
        generations.move_to_end(shard)
        while len(generations) > KEPT_GENERATIONS:
            generations.popitem(last=False)
        return copy


def ask(
    storage: Storage,
    shard: Shard,
    memory: int | None,
    question: Callable[[_native.Reader], T],
) -> T:
    """Answers from this worker's copy of a shard, which it makes if it has none."""
    copy = copy_of(storage, shard)
    try:
        with copy.lock:
            if copy.snapshot is None:
                folder = Path(tempfile.mkdtemp(prefix="annals-", dir=get_worker().local_directory))
                # The files go once the last query on an evicted copy has ended.
                weakref.finalize(copy, shutil.rmtree, folder, ignore_errors=True)
                storage.download(shard, folder)
                store = _native.open(folder, read_only=True, memory=memory, threads=1)
                copy.snapshot = store.snapshot()
            snapshot = copy.snapshot
        return question(snapshot)
    except (DamagedLogError, IoError, NotAStoreError, ShardError) as error:
        # The next query starts from a new copy.
        with _copies_lock:
            _copies[storage.url, shard.index].pop(shard, None)
        if isinstance(error, ShardError):
            raise
        raise storage.fault(shard, str(error)) from error
