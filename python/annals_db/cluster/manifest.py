"""The one file that says which files an archive consists of."""

import json
from dataclasses import asdict, dataclass
from hashlib import sha256

from ..errors import NewerFormatError, NotAStoreError

FORMAT = 1


@dataclass(frozen=True)
class File:
    """One file of a shard's store."""

    name: str
    size: int
    sha256: str


@dataclass(frozen=True)
class Shard:
    index: int
    #: Empty if no document has come to it yet.
    files: tuple[File, ...] = ()

    def path_of(self, file: File) -> str:
        """Under the archive's address. Other contents get another path, so no file is replaced."""
        return f"shards/{self.index}/{file.sha256}-{file.name}"


@dataclass(frozen=True)
class Manifest:
    #: Counts the builds that changed something.
    generation: int
    shards: tuple[Shard, ...]

    def encode(self) -> bytes:
        return json.dumps(
            {"format": FORMAT, "checksum": self.checksum(), **asdict(self)}, indent=1
        ).encode()

    @staticmethod
    def decode(text: bytes, url: str) -> "Manifest":
        try:
            fields = json.loads(text)
            if fields["format"] > FORMAT:
                raise NewerFormatError(f"a later release wrote {url}; upgrade annals-db")
            shards = tuple(
                Shard(shard["index"], tuple(File(**file) for file in shard["files"]))
                for shard in fields["shards"]
            )
            manifest = Manifest(fields["generation"], shards)
            if fields["checksum"] != manifest.checksum():
                raise ValueError("its checksum is wrong")
        except (ValueError, LookupError, TypeError) as error:
            raise NotAStoreError(f"the manifest of {url} is damaged: {error!r}") from error
        return manifest

    def checksum(self) -> str:
        """Without it, a manifest that has lost a shard would give short answers."""
        return sha256(json.dumps(asdict(self), sort_keys=True).encode()).hexdigest()
