"""The keywords that several methods share, for type checkers and for readers."""

from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Literal, TypedDict

if TYPE_CHECKING:
    from .query import Query

Text = str | bytes | bytearray | memoryview
#: A `datetime` without a zone is local time. A `date`, or a string without a zone, is in UTC.
Time = date | str
IndexKind = Literal["hybrid", "grammar", "bounded", "runs"]
Period = Literal["year", "month", "week", "day"]


class Filters(TypedDict, total=False):
    """Which versions count. They must meet all that are given; `None` is as if it were not."""

    key: Text | None
    prefix: Text | None
    #: For whole keys, such as `*.{md,txt}`. A `*` also matches `/`.
    glob: str | None
    #: Only later keys, for paging.
    after_key: Text | None
    #: One number, or the first and the last.
    versions: int | tuple[int, int] | None
    #: This version and its descendants.
    subtree: int | None
    #: The start of a git commit's id, or a wiki's revision.
    revision: str | None
    meta: dict[str, str] | None
    since: Time | None
    #: A day, a month or a year is taken in whole.
    until: Time | None
    #: Each document's version as of then.
    at: Time | None
    #: Each document's head.
    latest: bool
    #: The versions on the way from the head to the root.
    first_parent: bool


class SearchOptions(Filters, total=False):
    """How a pattern is read, and the filters."""

    #: A regex in the syntax of Rust's `regex`, matched within lines.
    regex: bool
    ignore_case: bool
    ignore_accents: bool
    whole_words: bool
    #: Lets a regex's `$` match before `\r\n`.
    crlf: bool
    #: So many characters may be inserted, removed or replaced.
    errors: int
    #: A version needs so many occurrences.
    min_count: int | None
    #: A version needs two occurrences that start at most so many bytes apart.
    within: int | None


class PutOptions(TypedDict, total=False):
    """By default a version is made now, from the head, and becomes the head."""

    time: Time | None
    #: `None` starts a history of its own.
    parent: int | None
    merges: Sequence[int] | None
    head: bool | None
    #: Raises `ConflictError` unless this is the head; `None` expects none.
    expect_head: int | None
    meta: dict[str, str] | None
    #: A document whose text is much the same, which saves space.
    similar_to: Text | None


class ImportOptions(TypedDict, total=False):
    """The options of `annals import`, which `docs/import.md` explains."""

    format: Literal["jsonl", "git", "mediawiki", "fasta", "dir"] | None
    encoding: str | None
    skip_bad: bool
    again: bool
    key_field: str | None
    text_field: str | None
    time_field: str | None
    order: Literal["file", "time"] | None
    whole_header: bool
    first_parent: bool
    all_branches: bool
    include: str | Sequence[str] | None
    exclude: str | Sequence[str] | None
    prefix: Text | None
    #: Only the documents of this shard, counted from 0, among so many.
    shard: tuple[int, int] | None


class PurgeConditions(TypedDict, total=False):
    """Which versions go. A key alone erases the whole document."""

    key: Text
    versions: int | tuple[int, int]
    #: Older versions, apart from heads.
    before: Time
    #: All but each document's so many newest versions and its head.
    keep: int
    containing: "Text | Query"
    #: With `containing`: also the versions whose metadata holds this.
    in_metadata: Text
