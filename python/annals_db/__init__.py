"""Keeps every version of every document, and finds any substring in all of history.

    with annals_db.open("wiki.annals") as store:
        with store.transaction() as tx:
            tx.put("home", "Hello, walrus")
        for row in store.search("walrus").documents():
            print(row.key, row.ranges)

Keys, patterns and texts go in as `str` or `bytes`. Whole texts come out as `bytes`, and keys and
lines as `str`, in which a byte that is not UTF-8 is a lone surrogate, as in file names.
"""

from ._native import (
    Importer,
    Matches,
    Reader,
    Rows,
    Snapshot,
    Store,
    Transaction,
    measure,
    open,
    shard_of,
)
from .errors import (
    BusyError,
    CancelledError,
    ClosedError,
    ConflictError,
    CycleError,
    DamagedHeaderError,
    DamagedLogError,
    DamagedSegmentError,
    Error,
    IndexingError,
    InvalidError,
    IoError,
    LockedError,
    NewerFormatError,
    NoSuchDocumentError,
    NoSuchVersionError,
    NotAStoreError,
    NotWithheldError,
    OverBudgetError,
    ReadOnlyError,
    ShardError,
    TimedOutError,
    TooLargeError,
)
from .query import Query

__all__ = [
    "BusyError",
    "CancelledError",
    "ClosedError",
    "ConflictError",
    "CycleError",
    "DamagedHeaderError",
    "DamagedLogError",
    "DamagedSegmentError",
    "Error",
    "Importer",
    "IndexingError",
    "InvalidError",
    "IoError",
    "LockedError",
    "Matches",
    "NewerFormatError",
    "NoSuchDocumentError",
    "NoSuchVersionError",
    "NotAStoreError",
    "NotWithheldError",
    "OverBudgetError",
    "Query",
    "ReadOnlyError",
    "Reader",
    "Rows",
    "ShardError",
    "Snapshot",
    "Store",
    "TimedOutError",
    "TooLargeError",
    "Transaction",
    "measure",
    "open",
    "shard_of",
]
