"""What Python has in common with the command line: repositories, renames and globs."""

import contextlib
import inspect
import io
import logging
import os
import re
import subprocess
from datetime import UTC, datetime
from pathlib import Path

import pytest

import annals_db
from annals_db import _native, keywords


def git(folder, *arguments):
    identity = ["-c", "user.name=Ann", "-c", "user.email=ann@example.com"]
    environment = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
    command = ["git", *identity, *arguments]
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)


def commit(folder, subject):
    git(folder, "add", "--all")
    git(folder, "commit", "--message", subject)


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "project"
    folder.mkdir()
    git(folder, "init")
    (folder / "old.py").write_text("retries = 3\n")
    commit(folder, "Add retries")
    git(folder, "mv", "old.py", "new.py")
    commit(folder, "Rename")
    return folder


def test_the_guide_prints_what_it_shows(project, monkeypatch):
    monkeypatch.chdir(project.parent)
    page = (Path(__file__).parents[2] / "docs/guide/python.md").read_text()
    examples = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", page, re.DOTALL)
    assert len(examples) == page.count("```python") > 0
    names = {}
    for code, shown in examples:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(code, names)
        assert printed.getvalue() == shown


def test_a_repository_is_a_read_only_store_that_can_be_refreshed(project, monkeypatch):
    monkeypatch.chdir(project)
    with annals_db.open(".") as store:
        with pytest.raises(annals_db.ReadOnlyError):
            store.transaction()
        (project / "new.py").write_text("retries = 4\n")
        commit(project, "Retry more")
        monkeypatch.chdir(project.parent)
        assert store.get("new.py") == b"retries = 3\n"
        store.refresh()
        assert store.get("new.py") == b"retries = 4\n"
    assert (project / ".git/annals/log").is_file()


def test_follow_goes_through_a_rename(project):
    with annals_db.open(project, read_only=True) as store:
        search = store.search("retries")
        assert len(list(search.changes())) == 3
        [change] = search.changes(follow=True, patch=True)
        assert (change.key, change.meta["subject"]) == ("old.py", "Add retries")
        assert change.patch.endswith(b"+retries = 3\n")
        assert [it.key for it in store.history("new.py", follow=True)] == ["old.py", "new.py"]
        assert store.diff("new.py") == b""
        [line] = store.blame("new.py")
        assert (line.key, line.time) == ("new.py", store.info("new.py").time)


def test_globs_are_ripgreps_and_glob_warns_of_a_negation(store, caplog):
    with store.transaction() as tx:
        for key in ["a.md", "hr/pay.md", "hr/old/pay.md", "!odd"]:
            tx.put(key, "x")

    def keys(**filters):
        return [it.key for it in store.search("x", **filters).documents()]

    assert keys(globs=["hr/*"]) == keys(globs="hr/*") == ["hr/pay.md"]
    assert keys(globs=("*.md", "!hr/*")) == ["a.md"]
    assert keys(glob="hr/*") == ["hr/old/pay.md", "hr/pay.md"]
    assert not caplog.records
    with caplog.at_level(logging.WARNING, "annals_db"):
        assert keys(glob="!*") == ["!odd"]
    assert 'globs=["!*"]' in caplog.text
    with pytest.raises(annals_db.InvalidError):
        keys(globs=["["])


def test_the_typed_keywords_are_those_that_the_library_describes():
    for group, names in _native._keywords():
        assert set(getattr(keywords, group).__annotations__) == set(names), group


def test_open_explains_each_keyword():
    for name in inspect.signature(annals_db.open).parameters:
        assert re.search(rf"^`?{name}[:`]", annals_db.open.__doc__, re.MULTILINE), name


def test_spent_rows_make_no_empty_table(zoo):
    import duckdb
    import pyarrow

    feed = zoo.feed()
    assert duckdb.sql("select count(*) from feed").fetchall() == [(4,)]
    with pytest.raises(Exception, match="read already"):
        duckdb.sql("select count(*) from feed").fetchall()
    with pytest.raises(annals_db.ClosedError):
        list(feed)

    feed = zoo.feed()
    assert len(list(feed)) == 4
    with pytest.raises(annals_db.ClosedError):
        pyarrow.table(feed)

    feed = zoo.feed()
    first, second = (pyarrow.RecordBatchReader.from_stream(feed) for _ in range(2))
    assert first.read_all().num_rows == 4
    with pytest.raises(OSError, match="read already"):
        second.read_all()


def test_the_year_0_comes_out_as_the_earliest_datetime(store):
    with store.transaction() as tx:
        tx.put("a", "x", time="0000-06-01")
    earliest = datetime.min.replace(tzinfo=UTC)
    assert store.info("a").time == next(store.search("x").changes()).time == earliest
