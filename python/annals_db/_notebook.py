"""A search as a notebook shows it: each document's versions as a strip, filled where they match."""

from collections.abc import Iterator
from html import escape
from itertools import islice
from typing import Protocol

from ._values import as_bytes
from .rows import Counts, DocumentInfo, DocumentMatch, Range

SHOWN_DOCUMENTS = 20
SHOWN_RANGES = 4
WIDTH = 200


class Search(Protocol):
    def counts(self) -> Counts: ...
    def documents(self) -> Iterator[DocumentMatch]: ...


class Documents(Protocol):
    def document(self, key: str) -> DocumentInfo | None: ...


def strip(ranges: list[Range], versions: int) -> str:
    # By whole pixels, so that no match is too short to see and many make no large picture.
    bars: list[list[int]] = []
    for first, last in ranges:
        left, right = (first - 1) * WIDTH // versions, -(-last * WIDTH // versions)
        if bars and left <= bars[-1][1]:
            bars[-1][1] = right
        else:
            bars.append([left, right])
    filled = "".join(f'<rect x="{a}" width="{b - a}" height="12" fill="#2a7"/>' for a, b in bars)
    life = f'<rect width="{WIDTH}" height="12" fill="#8883"/>'
    return f'<svg width="{WIDTH}" height="12">{life}{filled}</svg>'


def row(found: DocumentMatch, versions: int) -> str:
    key = escape(as_bytes(found.key).decode("utf-8", "backslashreplace"))
    ranges = [str(a) if a == b else f"{a}..{b}" for a, b in found.ranges[:SHOWN_RANGES]]
    ranges += ["…"] * (len(found.ranges) > SHOWN_RANGES)
    # Inside <code>, a notebook does not take dollar signs for mathematics.
    cells = [
        f"<code>{key}</code>",
        strip(found.ranges, versions),
        f"{', '.join(ranges)} of {versions}",
    ]
    return "<tr>" + "".join(f'<td style="text-align:left">{cell}</td>' for cell in cells) + "</tr>"


def strips(search: Search, store: Documents) -> str:
    counts, rows = search.counts(), []
    for found in islice(search.documents(), SHOWN_DOCUMENTS):
        document = store.document(found.key)
        rows.append(row(found, document.versions if document else found.ranges[-1][1]))
    summary = (
        f"occurrences: {counts.occurrences:,}; versions: {counts.versions:,}; "
        f"documents: {counts.documents:,}"
    )
    if counts.documents > len(rows):
        summary += f", of which these are the first {len(rows)}"
    return f"<table>{''.join(rows)}</table><p>{summary}</p>"
