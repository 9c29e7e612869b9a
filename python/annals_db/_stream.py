"""A version as a binary file."""

import io
from typing import TYPE_CHECKING, Any

from .rows import VersionInfo

if TYPE_CHECKING:
    from ._native import Reader

#: An unindexed version is decoded for each read, so reads are few.
BUFFER = 1 << 20


class VersionFile(io.RawIOBase):
    def __init__(self, reader: "Reader", info: VersionInfo) -> None:
        self._reader: Reader | None = reader
        self._info = info
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + [0, self._position, self._info.size][whence]
        if position < 0:
            raise ValueError(f"the position {position} is before the start")
        self._position = position
        return position

    def _take(self, stop: int | None) -> bytes:
        if self._reader is None:
            raise ValueError("the file is closed")
        text = self._reader.get(self._info.key, self._info.version, start=self._position, stop=stop)
        self._position += len(text or b"")
        return text or b""

    def readall(self) -> bytes:
        return self._take(None)

    def readinto(self, buffer: Any) -> int:
        target = memoryview(buffer).cast("B")
        text = self._take(self._position + len(target))
        target[: len(text)] = text
        return len(text)

    def close(self) -> None:
        # Its snapshot would hold up a purge.
        self._reader = None
        super().close()


def open_version(reader: "Reader", info: VersionInfo | None) -> io.BufferedReader | None:
    if info is None or info.state != "present":
        return None
    return io.BufferedReader(VersionFile(reader, info), BUFFER)
