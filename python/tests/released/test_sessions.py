"""Replays Python sessions against what a release answered.

They are written as doctests, but rows are shown with the fields that the release had, and of an
exception only its class counts. A failure leaves the session with today's answers in a file, which
is also how a new release is recorded.
"""

import doctest
import runpy
from dataclasses import is_dataclass
from datetime import datetime
from pathlib import Path

import pytest

import annals_db

SESSIONS = sorted(Path(__file__).parent.glob("*/*.txt"))
assert SESSIONS


def show(value, fields):
    def each(values):
        return ", ".join(show(it, fields) for it in values)

    name = type(value).__name__
    if is_dataclass(value):
        return f"{name}({each(getattr(value, it) for it in fields[name].split())})"
    if isinstance(value, annals_db.Rows):
        return f"Rows({each(value)})"
    if isinstance(value, list):
        return f"[{each(value)}]"
    if isinstance(value, tuple):
        return f"({each(value)})"
    if isinstance(value, datetime):
        return value.isoformat()
    return ascii(value)


def answer(source, names, fields):
    try:
        code = compile(source, "session", "eval")
    except SyntaxError:
        exec(source, names)
        return ""
    try:
        value = eval(code, names)
        return "" if value is None else show(value, fields) + "\n"
    except Exception as error:
        return f"raises {type(error).__name__}\n"


@pytest.mark.parametrize("path", SESSIONS, ids=lambda it: f"{it.parent.name}/{it.stem}")
def test_a_session_gives_its_recorded_answers(path, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fields = runpy.run_path(path.with_name("api.py"))["ROWS"]
    names = {"fixture": request.getfixturevalue, "here": path.parent}
    today = ""
    for part in doctest.DocTestParser().parse(path.read_text()):
        if isinstance(part, str):
            today += part
        else:
            today += ">>> " + part.source.rstrip().replace("\n", "\n... ") + "\n"
            today += answer(part.source, names, fields)
    (tmp_path / path.name).write_text(today)
    assert today == path.read_text(), f"today's answers are in {tmp_path / path.name}"
