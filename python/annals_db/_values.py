"""What the native module needs to know about Python's values."""

from dataclasses import is_dataclass
from datetime import UTC, datetime
from types import UnionType
from typing import Annotated, Any, Literal, get_args, get_origin, get_type_hints

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

Shape = tuple[str, list[tuple[str, "Shape"]]]


def shape(kind: Any) -> Shape:
    """A type as a name and its named parts, from which Arrow's schema is made."""
    origin, arguments = get_origin(kind), get_args(kind)
    if is_dataclass(kind):
        fields = get_type_hints(kind, include_extras=True)
        return "struct", [(name, shape(field)) for name, field in fields.items()]
    if origin is Annotated:
        parts = zip(arguments[1:], get_args(arguments[0]), strict=True)
        return "struct", [(name, shape(part)) for name, part in parts]
    if origin is list:
        return "list", [("item", shape(arguments[0]))]
    if origin is dict:
        return "dict", [("key", shape(arguments[0])), ("value", shape(arguments[1]))]
    if origin is UnionType:
        return shape(arguments[0])
    return "str" if origin is Literal else kind.__name__, []


def as_bytes(text: str | bytes | bytearray | memoryview) -> bytes:
    """The bytes that the store takes a text for. Keys are in the order of these."""
    return text.encode("utf-8", "surrogateescape") if isinstance(text, str) else bytes(text)
