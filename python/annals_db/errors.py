"""One exception for each kind of error. All derive from `Error`."""


class Error(Exception):
    """Anything that Annals refuses or fails to do."""


class IoError(Error, OSError):
    """The operating system refused to read or write a file. `errno` has its number."""


class NotAStoreError(Error):
    """The path does not hold a store."""


class NewerFormatError(Error):
    """A later release wrote the store."""


class DamagedLogError(Error):
    """The log is damaged, and only a backup can restore it."""


class DamagedHeaderError(Error):
    """The log's header is damaged. Nothing is lost: `verify(repair=True)` writes it again."""


class DamagedSegmentError(Error):
    """A segment is damaged. Nothing is lost: `verify(repair=True)` rebuilds it."""


class LockedError(Error):
    """Another writer has the store open."""


class BusyError(Error):
    """The operation needs something that is in use."""


class ReadOnlyError(Error):
    """A store that was opened read-only was asked to write."""


class ConflictError(Error):
    """A put expected another head."""

    key: str
    expected: int | None
    actual: int | None


class NoSuchDocumentError(Error, LookupError):
    """An operation names a document that does not exist."""


class NoSuchVersionError(Error, LookupError):
    """An operation names a version that does not exist."""


class CycleError(Error, ValueError):
    """A link would make a version its own ancestor."""


class NotWithheldError(Error, ValueError):
    """A text was supplied for a version that is not waiting for one."""


class TooLargeError(Error, ValueError):
    """An input is past one of the limits."""


class OverBudgetError(Error):
    """Some work needs more memory than it was allowed."""


class InvalidError(Error, ValueError):
    """An argument or a record makes no sense."""


class CancelledError(Error):
    """The rows were interrupted earlier, and cannot go on."""


class TimedOutError(Error, TimeoutError):
    """A query did not end within its timeout."""


class IndexingError(Error):
    """Indexing failed in the background. Every commit is safe, and answers stay exact."""


class ClosedError(Error, ValueError):
    """The object is closed, or belongs to the process that this one was forked from."""


class ShardError(Error):
    """A shard of an archive is damaged or missing. The message names it."""
