"""The keywords that several methods share, for type checkers and for readers."""

from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Literal, TypedDict

if TYPE_CHECKING:
    from .query import Query

Text = str | bytes | bytearray | memoryview
#: A `datetime` without a zone is local time. A `date`, or a string without a zone, is in UTC.
Time = date | str
#: One number, or the first and the last. `None` leaves an end open: `(3, None)`.
Versions = int | tuple[int | None, int | None]
IndexKind = Literal["hybrid", "grammar", "bounded", "runs"]
Period = Literal["year", "month", "week", "day"]


class FiltersButKey(TypedDict, total=False):
    """The filters of a method that takes its key as an argument."""

    prefix: Text | None
    #: As ripgrep's `-g`: `["*.md", "!hr/**"]`. A `*` stays within a folder; `!` leaves keys out.
    globs: str | Sequence[str] | None
    #: One glob for whole keys, where `*` also matches `/`, and `!` is an ordinary character.
    glob: str | None
    #: Only later keys, for paging.
    after_key: Text | None
    versions: Versions | None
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


class Filters(FiltersButKey, total=False):
    """Which versions count. They must meet all that are given; `None` is as if it were not."""

    key: Text | None


class SearchOptions(Filters, total=False):
    """How a pattern is read, and the filters."""

    #: A regex in the syntax of Rust's `regex`, matched within lines.
    regex: bool
    ignore_case: bool
    #: Ignores case unless the pattern has an upper-case letter.
    smart_case: bool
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


class ChangeOptions(TypedDict, total=False):
    """The options of `Matches.changes`."""

    #: A rename is no change. With the filter `key`, the document's earlier names come first.
    follow: bool
    #: Also versions in which a matching line changed while the count stayed, like `git log -G`.
    lines: bool
    #: Each row gets the hunks that hold the pattern.
    patch: bool
    #: By key and version, or oldest first.
    sort: Literal["key", "time"] | None


class BlameOptions(TypedDict, total=False):
    """How `blame` follows a line back."""

    #: Goes on through renames.
    follow: bool
    #: Ignores merged parents, so that a line belongs to the merge that took it in.
    first_parent: bool
    ignore_whitespace: bool
    #: Only these lines, as `git blame -L` spells them: `"10,20"`.
    lines: str | Sequence[str] | None
    #: Follows a line by its text and not by its place, so moved and copied lines keep their age.
    moved: bool
    #: Looks through a return to an earlier text, such as the undoing of vandalism.
    skip_reverts: bool


class HistoryOptions(FiltersButKey, total=False):
    """Which of a document's versions `history` lists."""

    #: Starts with those under the names that it had before.
    follow: bool


class TraceOptions(Filters, total=False):
    """The options of `trace`, and the filters."""

    #: Leaves out stretches with fewer bytes. The default is 32.
    min_length: int
    ignore_case: bool
    #: Also finds the reverse complement of DNA, and gives each row its `strand`.
    both_strands: bool
    #: Lists every document that holds a stretch, with its versions.
    sources: bool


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
    versions: Versions
    #: Older versions, apart from heads.
    before: Time
    #: All but each document's so many newest versions and its head.
    keep: int
    containing: "Text | Query"
    #: With `containing`: also the versions whose metadata holds this.
    in_metadata: Text
