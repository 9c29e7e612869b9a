"""What was written against a release works with every later one.

Each folder here is a release. Nothing in it may change, unless it corrects a wrong result.
"""

import builtins
import dataclasses
import inspect
import runpy
from importlib.metadata import metadata
from inspect import Parameter
from pathlib import Path

import pytest

import annals_db
from annals_db import cluster, errors, keywords, rows

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/api.py"))
assert RELEASES


@pytest.fixture(params=RELEASES, ids=lambda it: it.name)
def api(request):
    return runpy.run_path(request.param / "api.py")


def assert_takes_the_same_calls(now, released, name):
    """Binds the released parameters by position and by name, with and without the optional ones."""
    signature = inspect.signature(now)
    parameters = list(inspect.signature(released).parameters.values())
    positional = [it for it in parameters if it.kind <= Parameter.POSITIONAL_OR_KEYWORD]
    named = [it for it in parameters if it.kind == Parameter.KEYWORD_ONLY]
    required = [it for it in positional if it.default is Parameter.empty]
    signature.bind(*required)
    bound = signature.bind(*positional, **{it.name: it for it in named}).arguments
    for parameter in positional + named:
        if parameter.name in ("self", "cls") or parameter.kind == Parameter.POSITIONAL_ONLY:
            continue
        current = signature.parameters.get(parameter.name)
        if parameter in positional:
            assert bound.get(parameter.name) is parameter, f"{name}: {parameter} has moved"
            assert current.kind == parameter.kind, f"{name}: {parameter} lost its name"
        # A default that is shown as `...` is not known.
        if current and parameter.default not in (Parameter.empty, ...):
            assert current.default in (parameter.default, ...), f"{name}: {parameter}"


def assert_keeps_members(now, released):
    for name, member in vars(released).items():
        place = f"{released.__qualname__}.{name}"
        if inspect.isclass(member):
            assert_keeps_members(getattr(now, name), member)
            for base in member.__mro__[1:-1]:
                assert issubclass(getattr(now, name), getattr(now, base.__name__)), place
        elif name in ("__new__", "__init__"):
            assert_takes_the_same_calls(now, released, place)
        elif isinstance(member, property):
            assert inspect.isdatadescriptor(getattr(now, name)), place
        elif inspect.isroutine(member) and name.endswith("__"):
            assert callable(getattr(now, name)), place
        elif inspect.isroutine(member):
            assert_takes_the_same_calls(getattr(now, name), getattr(released, name), place)


def test_functions_and_methods_take_the_same_calls(api):
    for now, released in [(annals_db, api["annals_db"]), (cluster, api["cluster"])]:
        assert_keeps_members(now, released)
        assert {name for name in vars(released) if not name.startswith("_")} <= set(now.__all__)


def test_rows_are_made_and_matched_by_position(api):
    for name, fields in api["ROWS"].items():
        kind, fields = getattr(rows, name), fields.split()
        row = kind(*fields)
        assert [getattr(row, field) for field in fields] == fields
        assert list(kind.__match_args__[: len(fields)]) == fields
        assert row == kind(**{field: field for field in fields}) == dataclasses.replace(row)
        setattr(row, fields[0], "is not frozen")


def test_keywords_and_aliases_remain(api):
    for name, fields in api["KEYWORDS"].items():
        assert set(fields.split()) <= getattr(keywords, name).__optional_keys__
    for module, names in api["ALIASES"].items():
        assert set(names.split()) <= set(vars(getattr(annals_db, module)))
    assert set(api["EXTRAS"].split()) <= set(metadata("annals-db").get_all("Provides-Extra"))


def test_exceptions_are_caught_as_before(api):
    for name, bases in api["ERRORS"].items():
        kind = getattr(errors, name)
        assert kind is getattr(annals_db, name) and name in annals_db.__all__
        for base in bases.split():
            assert issubclass(kind, getattr(errors, base, None) or getattr(builtins, base))
