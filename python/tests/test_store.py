import errno
import io
import json
import logging
import pickle
import re
import subprocess
from datetime import UTC, date, datetime, timedelta, timezone
from pathlib import Path

import pytest

import annals_db
from annals_db import rows


def test_the_readmes_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for readme in [
        Path(__file__).parents[1] / "README.md",
        Path(__file__).parents[2] / "README.md",
    ]:
        example = re.search(r"```python\n(.*?)```", readme.read_text(), re.DOTALL)[1]
        exec(example.replace("wiki.annals", readme.parent.name), {})
        assert capsys.readouterr().out == "home [(1, 1)]\n"


def test_a_block_commits_unless_it_raises(store):
    with store.transaction() as tx:
        assert tx.put("a", "one") == 1
        assert (tx.get("a"), store.get("a")) == (b"one", None)
        assert tx.search("one").version_count() == 1
    with pytest.raises(ZeroDivisionError), store.transaction() as tx:
        tx.put("a", "two")
        raise ZeroDivisionError
    with store.transaction() as tx:
        tx.put("a", bytearray(b"three"))
        assert tx.commit() == 2
    assert (store.get("a"), store.get("a", 1), store.last_commit()) == (b"three", b"one", 2)
    with pytest.raises(annals_db.ClosedError, match="transaction is closed"):
        tx.put("a", "four")


def test_a_transaction_that_the_store_closed_under_does_not_pass_for_committed(store):
    with pytest.raises(annals_db.ClosedError), store.transaction() as tx:
        tx.put("a", "one")
        store.close()


def test_reads(zoo):
    assert zoo.get("zoo", at=date(2024, 2, 20)) == b"a seal\na walrus\n"
    assert zoo.get("zoo", 2, start=2, stop=6) == b"seal"
    assert zoo.get("zoo", 9) is zoo.get("none") is zoo.get("zoo", at="2023") is None
    time = datetime(2024, 2, 15, tzinfo=UTC)
    meta = {"author": "keeper 2"}
    assert zoo.info("zoo", 2) == rows.VersionInfo("zoo", 2, 1, [], 1, time, 16, "present", meta)
    assert list(zoo.documents("z")) == [rows.DocumentInfo("zoo", 3, 3)] == [zoo.document("zoo")]
    assert [it.version for it in zoo.history("zoo")] == [1, 2, 3]
    assert [(it.key, it.version) for it in zoo.versions(until="2024-02")] == [
        ("zoo", 2),
        ("ice", 1),
        ("zoo", 1),
    ]
    assert [it.key for it in zoo.feed()] == ["zoo", "zoo", "zoo", "ice"]
    assert [(it.line, it.since) for it in zoo.blame("zoo", 2)] == [("a seal", 1), ("a walrus", 2)]
    assert zoo.diff("zoo", 2).endswith(b"@@ -1 +1,2 @@\n a seal\n+a walrus\n")
    assert b"-an otter\n+a seal" in zoo.diff("zoo", 1, old=3)
    assert zoo.time_span()[1] == datetime(2024, 3, 15, tzinfo=UTC)
    with zoo.open("zoo", 2) as file:
        assert list(file) == [b"a seal\n", b"a walrus\n"]
        assert (file.seek(-7, io.SEEK_END), file.read()) == (9, b"walrus\n")


@pytest.mark.parametrize(
    "time",
    [
        datetime(1931, 5, 1, 1, 2, 3, 456789, UTC),
        datetime(2024, 5, 1, 12, tzinfo=timezone(timedelta(hours=9))),
        datetime(2024, 5, 1, 12),
    ],
)
def test_times_come_back_as_the_same_moment(store, time):
    with store.transaction() as tx:
        tx.put("a", "", time=time)
    assert store.info("a").time == time.astimezone(UTC)


def test_bytes_that_are_not_utf8_make_the_round_trip(store):
    with store.transaction() as tx:
        tx.put(b"caf\xe9", b"\xff\xfe one")
    [found] = store.search(b"\xfe o").lines()
    assert (found.key, found.line) == ("caf\udce9", "\udcff\udcfe one")
    assert store.get(found.key) == b"\xff\xfe one"


def test_a_diff_can_keep_only_the_hunks_with_a_match(store):
    with store.transaction() as tx:
        tx.put("a", "\n" * 20)
        tx.put("a", "seal" + "\n" * 20 + "walrus")
    patch = store.diff("a", touching=store.search("walrus"))
    assert b"+walrus" in patch and b"seal" not in patch


def test_links_heads_and_notes(store):
    with store.transaction() as tx:
        tx.put_textless("a")
        tx.put("a", "root", parent=None)
        tx.put("a", "merge", parent=1, merges=[2], head=True)
        tx.put("a", "side", parent=None, head=False)
    with store.transaction() as tx:
        tx.supply_text("a", 1, "late")
        tx.add_parent("a", 1, 2)
        tx.add_merge("a", 3, 4)
        tx.set_head("a", 2)
        tx.set_note("cursor", b"\x01")
        with pytest.raises(annals_db.CycleError):
            tx.set_parents("a", [(2, 3, [])])
    assert [(it.parent, it.merges) for it in store.history("a")] == [
        (2, []),
        (None, []),
        (1, [2, 4]),
        (None, []),
    ]
    assert {it.version for it in store.amendments(1)} == {1, 2, 3}
    assert (store.head("a"), store.get("a", 1), store.note("cursor")) == (2, b"late", b"\x01")
    assert list(store.notes()) == [rows.Note("cursor", b"\x01")]


def test_each_kind_of_error_has_its_exception(zoo, tmp_path):
    with zoo.transaction() as tx:
        with pytest.raises(annals_db.ConflictError) as conflict:
            tx.put("zoo", "", expect_head=2)
        copy = pickle.loads(pickle.dumps(conflict.value))
        assert (copy.key, copy.expected, copy.actual) == ("zoo", 2, 3)
        for expected, attempt in [
            (annals_db.NoSuchDocumentError, lambda: tx.delete("none")),
            (annals_db.NoSuchVersionError, lambda: tx.set_head("zoo", 7)),
            (annals_db.NotWithheldError, lambda: tx.supply_text("zoo", 1, "")),
            (annals_db.TooLargeError, lambda: tx.put("k" * 100_000, "")),
            (annals_db.InvalidError, lambda: tx.get("zoo", 0)),
            (annals_db.InvalidError, lambda: tx.search("")),
            (annals_db.InvalidError, lambda: tx.search("(", regex=True)),
            (annals_db.InvalidError, lambda: tx.search("a", since="soon")),
            (annals_db.TimedOutError, lambda: tx.search("a", timeout=0).counts()),
            (annals_db.BusyError, lambda: zoo.transaction(timeout=0.01)),
            (annals_db.LockedError, lambda: annals_db.open(zoo.path, lock_timeout=0)),
            (annals_db.NotAStoreError, lambda: annals_db.open(tmp_path / "none", create=False)),
            (annals_db.ReadOnlyError, lambda: annals_db.open(zoo.path, read_only=True).compact()),
            (TypeError, lambda: tx.search("a", ignorecase=True)),
            (TypeError, lambda: tx.put("a", 7)),
        ]:
            with pytest.raises(expected):
                attempt()
    with pytest.raises(OSError, match=r"none\.jsonl") as missing:
        zoo.import_from(tmp_path / "none.jsonl")
    assert missing.value.errno == errno.ENOENT


def test_a_snapshot_stays_and_the_next_commit_can_be_awaited(zoo):
    with zoo.snapshot() as before:
        assert zoo.wait_for_commit(1, timeout=0.01) is None
        with zoo.transaction() as tx:
            tx.delete("ice")
        assert before.get("ice") is not None and zoo.wait_for_commit(1).get("ice") is None


def test_care(zoo, tmp_path):
    search = zoo.search("walrus")
    with pytest.raises(TypeError):
        zoo.purge(key="zoo", versions=None)
    assert list(zoo.would_purge(containing="a walrus")) == [rows.DocumentMatch("zoo", [(2, 2)])]
    assert (zoo.purge(containing="a walrus"), search.version_count()) == (1, 1)
    zoo.compact("grammar")
    assert (zoo.stats().index, zoo.stats().unindexed_versions) == ("grammar", 0)
    assert zoo.verify() == rows.Verification(4, 1, [])
    assert (zoo.indexing_error(), zoo.indexing_progress().waiting) == (None, 0)
    zoo.backup(tmp_path / "backup")
    assert annals_db.open(tmp_path / "backup").get("zoo") == b"an otter\n"
    written, unknown = zoo.checkout(tmp_path / "out", at="2024-02-20")
    assert (written, [it.key for it in unknown]) == (1, ["zoo"])
    assert annals_db.measure("abracadabra").length == len("abracadabra$")


def test_a_damaged_segment_is_logged_and_answers_stay_exact(zoo, caplog):
    zoo.compact()
    zoo.close()
    [segment] = zoo.path.glob("*.seg")
    segment.write_bytes(b"nonsense")
    with caplog.at_level(logging.WARNING), annals_db.open(zoo.path, read_only=True) as store:
        assert store.search("walrus").version_count() == 2
        assert [type(it) for it in store.verify().damage] == [annals_db.DamagedSegmentError]
    assert segment.name in caplog.text


def test_every_importer_with_progress(store, tmp_path):
    (tmp_path / "a.jsonl").write_text('{"id": "json", "text": "walrus"}\nbad\n')
    (tmp_path / "a.fa").write_text(">fasta\nwalrus\n")
    revision = "<revision><timestamp>2024-01-01T00:00:00Z</timestamp><text>walrus</text></revision>"
    dump = io.StringIO(f"<mediawiki><page><title>wiki</title>{revision}</page></mediawiki>")
    (tree := tmp_path / "tree").mkdir()
    for name in ["file", "left out"]:
        (tree / name).write_text("walrus")
    commit = "git init -q && git add file && git -c user.name=a -c user.email=a@b commit -qm add"
    subprocess.run(commit, shell=True, cwd=tree, check=True)
    for source, options in [
        (tmp_path / "a.jsonl", {"key_field": "id", "skip_bad": True}),
        (str(tmp_path / "a.fa"), {}),
        (dump, {}),
        (tree, {"prefix": "git/"}),
        (tree, {"prefix": "dir/", "format": "dir", "exclude": "left*"}),
    ]:
        seen = []
        report = store.import_from(source, progress=seen.append, **options)
        assert report.imported == seen[-1].committed == 1
    assert report.skipped == {"excluded by a glob": 1}
    keys = [it.key for it in store.search("walrus").documents()]
    assert keys == ["dir/file", "fasta", "git/file", "json", "wiki"]
    assert store.stats().unindexed_versions == 0
    assert store.export(lines := io.BytesIO()) == 5
    assert json.loads(lines.getvalue().splitlines()[0])["key"] == "json"


def test_a_callback_that_raises_ends_the_import(store):
    with pytest.raises(ZeroDivisionError):
        store.import_from(io.BytesIO(b'{"key": "a", "text": ""}'), progress=lambda _: 1 / 0)
