"""What the store returns. Later releases may add fields, so use them by name."""

# The native module passes the fields by position, in the order in which they stand here. A field
# that is added later has a default and is not compared, so that programs' own rows stay equal.

from dataclasses import dataclass, field
from datetime import datetime
from typing import Annotated, Literal

from ._values import EPOCH
from .errors import Error

#: The first and the last of some versions. The annotations name the fields of Arrow's struct.
Range = Annotated[tuple[int, int], "first", "last"]
#: A range of versions, and the count in each.
Run = Annotated[tuple[int, int, int], "first", "last", "count"]
#: Bounds for slicing a string.
Slice = Annotated[tuple[int, int], "start", "stop"]


@dataclass(slots=True)
class DocumentMatch:
    """The matching versions of one document, as maximal ranges in order."""

    key: str
    ranges: list[Range]


@dataclass(slots=True)
class Frequencies:
    """How often each matching version of one document holds the pattern."""

    key: str
    runs: list[Run]


@dataclass(slots=True)
class RootsMatch:
    """Versions of one document that stand for the subtrees below them."""

    key: str
    roots: list[int]


@dataclass(slots=True)
class Counts:
    """How much matches."""

    occurrences: int
    versions: int
    documents: int


@dataclass(slots=True)
class Change:
    """A version whose count differs from that of every parent. `before` is the first parent's."""

    key: str
    version: int
    time: datetime
    before: int
    after: int
    meta: dict[str, str] = field(default_factory=dict, compare=False)
    #: With `patch=True`, the hunks that hold the pattern.
    patch: bytes | None = field(default=None, compare=False)
    #: The old key, if this is the first version after a rename.
    renamed_from: str | None = field(default=None, compare=False)
    #: The new key, if this is the deletion that a rename left under the old one.
    renamed_to: str | None = field(default=None, compare=False)


@dataclass(slots=True)
class Occurrence:
    """Where one occurrence starts, in bytes."""

    key: str
    version: int
    offset: int
    #: `+` or `-`, with `both_strands=True`.
    strand: str | None = field(default=None, compare=False)


@dataclass(slots=True)
class LineMatch:
    """A distinct line of one document, with the matching versions that have it."""

    key: str
    line: str
    ranges: list[Range]


@dataclass(slots=True)
class LineInContext:
    """A matching line as it stands in `version`, the newest that has it."""

    key: str
    line: str
    ranges: list[Range]
    version: int
    number: int
    before: list[str]
    after: list[str]


@dataclass(slots=True)
class Snippet:
    """The text around an occurrence, which starts `offset` bytes into its version."""

    key: str
    version: int
    offset: int
    text: str
    highlights: list[Slice]


@dataclass(slots=True)
class Ranked:
    """A version with its occurrences and its score."""

    key: str
    version: int
    count: int
    score: float


@dataclass(slots=True)
class Bm25Statistics:
    """The versions with text, their bytes, and how many hold each pattern of a query."""

    versions: int
    text_bytes: int
    holders: list[int]


@dataclass(slots=True)
class TrendPoint:
    """How much matched at the last moment of the period that starts at `time`."""

    time: datetime
    documents: int
    occurrences: int


@dataclass(slots=True)
class Origin:
    """A version with its time."""

    key: str
    version: int
    time: datetime


@dataclass(slots=True)
class Span:
    """Some bytes of a traced text, from `start` up to but not including `end`."""

    start: int
    end: int


@dataclass(slots=True)
class Stretch:
    """A span that some versions hold, with the earliest, and with all of them if asked for."""

    start: int
    end: int
    versions: int
    documents: int
    first: Origin
    sources: list[DocumentMatch]
    #: `+` or `-`, with `both_strands=True`.
    strand: str | None = field(default=None, compare=False)


@dataclass(slots=True)
class BlameLine:
    """One line of a version, and the ancestor that brought it."""

    number: int
    line: str
    since: int
    #: The key, the time and the metadata of that ancestor.
    key: str = field(default="", compare=False)
    time: datetime = field(default=EPOCH, compare=False)
    meta: dict[str, str] = field(default_factory=dict, compare=False)


@dataclass(slots=True)
class DocumentInfo:
    """A document, with the number of its versions."""

    key: str
    versions: int
    head: int | None


@dataclass(slots=True)
class VersionInfo:
    """All that is known of a version but its text."""

    key: str
    version: int
    parent: int | None
    merges: list[int]
    commit: int
    time: datetime
    size: int
    state: Literal["present", "deleted", "withheld", "purged"]
    meta: dict[str, str]


@dataclass(slots=True)
class Note:
    """A value that was committed beside the versions."""

    name: str
    value: bytes


@dataclass(slots=True)
class Stats:
    """A store's sizes and backlog."""

    documents: int
    versions: int
    text_bytes: int
    log_bytes: int
    index_bytes: int
    segments: int
    unindexed_versions: int
    scan_only_versions: int
    index: str


@dataclass(slots=True)
class Verification:
    """What was checked, and the damage that was found."""

    versions: int
    segments: int
    damage: list[Error]


@dataclass(slots=True)
class IndexingProgress:
    """The bytes of text that wait to be indexed, and the share of the current work that is done."""

    waiting: int
    fraction: float


@dataclass(slots=True)
class Measures:
    """How repetitive a text is."""

    length: int
    alphabet: int
    substring_complexity: float
    lempel_ziv_phrases: int
    lexicographic_phrases: int
    bwt_runs: int
    grammar_size: int


@dataclass(slots=True)
class Progress:
    """How far an import has come. `done` and `total` count bytes, commits or files."""

    done: int
    total: int | None
    imported: int
    committed: int


@dataclass(slots=True)
class Report:
    """What an import did. `skipped` counts the records that it left out, by reason."""

    imported: int
    amended: int
    purged: int
    warnings: list[str]
    skipped: dict[str, int]
