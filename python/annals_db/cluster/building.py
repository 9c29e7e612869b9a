"""Builds an archive, or adds to one: split each source, build each shard, replace the manifest."""

import os
import uuid
from collections import Counter
from collections.abc import Iterable
from functools import partial
from pathlib import PurePosixPath
from typing import Any, Unpack

from distributed import Client

from .. import _native
from ..errors import ConflictError, InvalidError, NotAStoreError
from ..keywords import ImportOptions, IndexKind
from ..rows import Report
from . import workers
from .archive import Archive
from .manifest import Manifest, Shard
from .storage import Storage

Location = str | os.PathLike[str]


def build(
    client: Client,
    sources: Location | Iterable[Location | tuple[Location, ImportOptions]],
    url: Location,
    *,
    shards: int | None = None,
    index: IndexKind | None = None,
    memory: int | None = None,
    storage_options: dict[str, Any] | None = None,
    **options: Unpack[ImportOptions],
) -> Archive:
    """Imports sources into the archive at `url`, as one store would import them one after another.

    A source is a path or `file://` address that every worker can read or, for a file, any address
    that fsspec opens. It may come in a pair with options of its own. A new archive needs its number
    of `shards`, and `memory` is the budget of each. Only the shards that change are written again,
    and readers see nothing until all are. The archive's `report` tells what was imported.
    """
    storage = Storage.at(url, storage_options)
    old = storage.read_manifest()
    if old is None and (shards is None or shards < 1):
        raise InvalidError(f"{storage.url} is a new archive, so it needs a number of shards")
    if old is not None and shards not in (None, len(old.shards)):
        raise InvalidError(f"{storage.url} has {len(old.shards)} shards, and keeps that number")
    start = old or Manifest(0, tuple(Shard(number) for number in range(shards or 0)))
    given = [sources] if isinstance(sources, str | os.PathLike) else sources
    described = [describe(source, options, storage) for source in given]

    scratch = f"scratch/{uuid.uuid4().hex}"
    try:
        store_options = {"index": index, "memory": memory}
        built, reports = run(client, storage, start, described, scratch, store_options)
    finally:
        storage.remove_folder(scratch)

    new = start
    if old is None or built != old.shards:
        # Only a moment lies between this and the write, where a whole build lay.
        if storage.read_manifest() != old:
            raise ConflictError(f"another build has changed {storage.url}; run this one again")
        storage.write_manifest(new := Manifest(start.generation + 1, built))
    return Archive(client, storage, new, memory, total(reports))


def describe(
    source: Location | tuple[Location, ImportOptions], options: ImportOptions, storage: Storage
) -> workers.Source:
    location, own = source if isinstance(source, tuple) else (source, {})
    merged: ImportOptions = {**options, **own}
    if merged.get("shard") is not None:
        raise InvalidError("a build chooses each document's shard itself")
    # Wrong options are refused here, before any worker starts.
    _native.Importer(**merged)
    url = Storage.at(location, None).url
    is_beside_the_archive = url.partition("://")[0] == storage.url.partition("://")[0]
    return workers.Source(url, merged, storage.options if is_beside_the_archive else {})


def run(
    client: Client,
    storage: Storage,
    start: Manifest,
    sources: list[workers.Source],
    scratch: str,
    store_options: dict[str, Any],
) -> tuple[tuple[Shard, ...], list[Report]]:
    parts = [
        [f"{scratch}/{number}-{it.index}" for it in start.shards] for number in range(len(sources))
    ]
    splits = gather(
        client, workers.split, [(storage, *pair) for pair in zip(sources, parts, strict=True)]
    )
    tasks = {}
    for shard in start.shards:
        inputs = [
            (source, None if records is None else names[shard.index])
            for source, names, (records, _) in zip(sources, parts, splits, strict=True)
            if records is None or records[shard.index] > 0
        ]
        if inputs:
            tasks[shard.index] = (storage, shard, len(start.shards), inputs, store_options)
    built = dict(zip(tasks, gather(client, workers.build_shard, list(tasks.values())), strict=True))
    shards = tuple(built[it.index][0] if it.index in built else it for it in start.shards)
    return shards, [split[1] for split in splits] + [
        it for done in built.values() for it in done[1]
    ]


def gather(client: Any, task: Any, arguments: list[tuple[Any, ...]]) -> list[Any]:
    # A partial keeps Dask from looking into the arguments for tasks of its own.
    futures = [
        client.submit(partial(task, *each), key=f"annals_{task.__name__}-{uuid.uuid4().hex}")
        for each in arguments
    ]
    try:
        results: list[Any] = client.gather(futures)
    except BaseException:
        client.cancel(futures)
        raise
    return results


def total(reports: list[Report]) -> Report:
    skipped: Counter[str] = sum((Counter(report.skipped) for report in reports), Counter())
    return Report(
        imported=sum(report.imported for report in reports),
        amended=sum(report.amended for report in reports),
        purged=sum(report.purged for report in reports),
        warnings=list(dict.fromkeys(warning for report in reports for warning in report.warnings)),
        skipped=dict(skipped),
    )


def sweep(url: Location, *, storage_options: dict[str, Any] | None = None) -> int:
    """Removes the files that the manifest does not name, and returns how many.

    They are those of earlier manifests and of failed builds. No build may be running, and an
    archive that was opened before the last one must be opened again.
    """
    storage = Storage.at(url, storage_options)
    manifest = storage.read_manifest()
    if manifest is None:
        raise NotAStoreError(f"{storage.url} is not an archive: it has no manifest")
    named = {shard.path_of(file) for shard in manifest.shards for file in shard.files}
    # A folder can be listed as a file: it may be a link, or an object that stands for it.
    folders = {str(folder) for name in named for folder in PurePosixPath(name).parents}
    strays = {*storage.names("shards"), *storage.names("scratch")} - named - folders
    storage.remove_files(strays)
    return len(strays)
