"""An archive's files, in a folder or wherever fsspec reaches."""

import hashlib
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from fsspec.core import url_to_fs
from fsspec.implementations.local import LocalFileSystem

from ..errors import ShardError
from .manifest import File, Manifest, Shard

MANIFEST = "manifest.json"
#: Of a store's files, only this one holds nothing that lasts.
LOCK = "lock"
#: Each is a round trip to the storage, and a build leaves a part for each source and shard.
PARALLEL_REMOVALS = 16


def locate(url: str, options: dict[str, Any]) -> tuple[Any, str]:
    """An address as a file system and a path. No character of a plain path is special."""
    if "://" not in url:
        return LocalFileSystem(**options), url
    filesystem, path = url_to_fs(url, **options)
    return filesystem, path


def local_path(url: str) -> Path | None:
    """What a path or a `file://` address names. `%20` is a blank, unless the path exists as is."""
    scheme, separator, rest = url.partition("://")
    if not separator:
        return Path(url)
    if scheme not in LocalFileSystem.protocol:
        return None
    literal = rest.removeprefix("localhost") if rest.startswith("localhost/") else rest
    if os.path.exists(os.path.expanduser(literal)):
        return Path(literal).expanduser()
    return Path(unquote(literal, errors="surrogateescape"))


def describe(path: Path) -> File:
    with path.open("rb") as file:
        return File(path.name, path.stat().st_size, hashlib.file_digest(file, "sha256").hexdigest())


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@dataclass
class Storage:
    url: str
    options: dict[str, Any]

    @staticmethod
    def at(url: str | os.PathLike[str], options: dict[str, Any] | None) -> "Storage":
        url = os.fspath(url)
        # The workers may have another working folder.
        return Storage(url if "://" in url else os.path.abspath(url), options or {})

    def __getstate__(self) -> dict[str, Any]:
        return {"url": self.url, "options": self.options}

    @cached_property
    def _opened(self) -> tuple[Any, str]:
        filesystem, root = locate(self.url, self.options)
        return filesystem, root.rstrip("/")

    def _find(self, name: str) -> tuple[Any, str]:
        filesystem, root = self._opened
        path = f"{root}/{name}"
        # Other machines write here too.
        filesystem.invalidate_cache()
        return filesystem, path

    def put(self, source: Path, name: str) -> None:
        """The file appears whole or not at all, as an object in S3 does."""
        filesystem, path = self._find(name)
        if not isinstance(filesystem, LocalFileSystem):
            filesystem.put_file(str(source), path)
            return
        unfinished = Path(f"{path}.{uuid.uuid4().hex}.unfinished")
        unfinished.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, unfinished)
        sync(unfinished)
        unfinished.replace(path)
        if os.name == "posix":
            sync(unfinished.parent)

    def get(self, name: str, target: Path) -> None:
        filesystem, path = self._find(name)
        filesystem.get_file(path, str(target))

    def names(self, folder: str) -> list[str]:
        """The files under a folder, without the empty objects that stand for folders in S3."""
        filesystem, path = self._find(folder)
        return [
            folder + found.removeprefix(path)
            for found in filesystem.find(path)
            if found.startswith(f"{path}/") and not found.endswith("/")
        ]

    def remove_files(self, names: Iterable[str]) -> None:
        """Exactly these. fsspec's `rm` would read a name as a glob, or as a whole folder."""
        filesystem, root = self._opened
        with ThreadPoolExecutor(PARALLEL_REMOVALS) as threads:
            list(threads.map(filesystem.rm_file, [f"{root}/{name}" for name in names]))

    def remove_folder(self, folder: str) -> None:
        filesystem, path = self._find(folder)
        if not isinstance(filesystem, LocalFileSystem):
            self.remove_files(self.names(folder))
        elif os.path.isdir(path):
            shutil.rmtree(path)

    def read_manifest(self) -> Manifest | None:
        filesystem, path = self._find(MANIFEST)
        try:
            return Manifest.decode(filesystem.cat_file(path), self.url)
        except FileNotFoundError:
            return None

    def write_manifest(self, manifest: Manifest) -> None:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, MANIFEST)).write_bytes(manifest.encode())
            self.put(path, MANIFEST)

    def fault(self, shard: Shard, what: str) -> ShardError:
        return ShardError(f"shard {shard.index} of {self.url}: {what}")

    def download(self, shard: Shard, folder: Path) -> None:
        """Copies a shard's store into a folder, and checks every byte."""
        for file in shard.files:
            name = shard.path_of(file)
            if Path(file.name).name != file.name:
                raise self.fault(shard, f"{file.name!r} is no file's name")
            try:
                self.get(name, folder / file.name)
            except FileNotFoundError:
                advice = "if the archive was swept since, open it again"
                raise self.fault(shard, f"{name} is missing; {advice}") from None
            except OSError as error:
                raise self.fault(shard, f"{name} cannot be copied: {error}") from error
            if describe(folder / file.name) != file:
                raise self.fault(shard, f"{name} is damaged; restore it from a backup")

    def upload(self, old: Shard, folder: Path) -> Shard:
        """Publishes the files of a closed store that the shard does not have yet."""
        files = (describe(path) for path in sorted(folder.iterdir()) if path.name != LOCK)
        new = Shard(old.index, tuple(files))
        for file in set(new.files) - set(old.files):
            self.put(folder / file.name, new.path_of(file))
        return new
