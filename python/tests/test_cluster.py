"""A real scheduler, two worker processes and a real S3 server, against one store."""

import json
import os
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
from distributed import WorkerPlugin

import annals_db
from annals_db import Query, cluster

CORPORA = Path(__file__).parents[3] / "shared" / "corpora"
RESTART_SECONDS = 120
LISTINGS = (
    "documents first last gone subtrees frequencies changes occurrences lines snippets trend top"
)


def answers(search):
    yield from (list(getattr(search, view)()) for view in LISTINGS.split())
    yield list(search.at_depth(2)), list(search.lines_in_context(1, 1)), list(search.trend("year"))
    yield search.counts(), search.occurrence_count(), search.version_count()
    yield list(search.top(30, by="bm25")), list(search.top(5, by="meta:stars", per_document=True))
    yield search._repr_html_()


def versions(reader):
    """Commits are numbered by each shard."""
    return [replace(it, commit=0) for it in reader.versions()]


def assert_same(archive, store):
    assert list(archive.documents()) == list(store.documents())
    assert versions(archive) == versions(store)
    for pattern, keywords in [
        ("walrus seal", {}),
        (
            Query("otter ice") | Query("w.lrus яд", regex=True),
            {"since": "2020-06", "prefix": "page", "glob": "*[1-5]"},
        ),
        ("ice", {"key": "é3"}),
        ("absent", {}),
    ]:
        ours, theirs = (answers(it.search(pattern, **keywords)) for it in (archive, store))
        for found, expected in zip(ours, theirs, strict=True):
            assert found == expected, (pattern, keywords)


def files(url):
    manifest = json.loads((url / "manifest.json").read_text())
    return [shard["files"] for shard in manifest["shards"]]


@pytest.fixture
def built(client, store, tmp_path, write_history):
    """An archive of four shards, and a store with the same history."""
    sources = [
        write_history(tmp_path / f"{seed}.jsonl", seed, year=2020 + 3 * seed) for seed in range(2)
    ]
    for source in sources:
        store.import_from(source)
    return cluster.build(client, sources, tmp_path / "archive", shards=4), store


def test_every_view_gives_the_rows_of_one_store(built, monkeypatch):
    archive, store = built
    assert archive.report.imported == 800
    assert_same(archive, store)
    passage = b"".join(store.get(key, 2)[:90] for key in ["page1", "é2", "z/3"])
    for keywords in [{"min_length": 8, "sources": True}, {"min_length": 20, "until": "2020"}]:
        expected = list(store.trace(passage, **keywords))
        assert list(archive.trace(passage, **keywords)) == expected != []
        keywords.pop("sources", None)
        spans = archive.trace_spans(passage, **keywords)
        assert [(it.start, it.end) for it in spans] == [(it.start, it.end) for it in expected]
    for method in ["get", "head", "document", "diff"]:
        for key in ["page1", "none"]:
            assert getattr(archive, method)(key) == getattr(store, method)(key)
    assert list(archive.blame("page1", 3)) == list(store.blame("page1", 3))

    monkeypatch.setattr(cluster.fanout, "PAGE", 3)
    assert list(archive.search("ice ice").changes()) == list(store.search("ice ice").changes())
    assert list(archive.documents("page")) == list(store.documents("page"))


def test_every_kind_of_source_on_s3(client, s3, store, tmp_path, write_history):
    import s3fs

    revisions = [
        f"<revision><timestamp>202{n}-01-01</timestamp><text>walrus seal {n}</text></revision>"
        for n in range(3)
    ]
    for name, chosen in [("new.xml", revisions[2:]), ("old.xml", revisions[:2])]:
        pages = "".join(f"<page><title>wiki{n}</title>{''.join(chosen)}</page>" for n in range(6))
        (tmp_path / name).write_text(f"<mediawiki>{pages}</mediawiki>")
    (tree := tmp_path / "tree").mkdir()
    commit = "git add . && git -c user.name=a -c user.email=a@b commit -qm change"
    script = f"git init -q; for n in 1 2 3 4 5 6; do seq $n 99 > $n; done; {commit}; "
    script += f"for n in 1 2 3 4; do git mv $n moved$n; done; {commit}"
    subprocess.run(script, shell=True, cwd=tree, check=True)
    records = write_history(tmp_path / "records.jsonl", 5)
    s3fs.S3FileSystem(**s3).put_file(records, "tests/records.jsonl")

    sources = [tmp_path / "new.xml", tmp_path / "old.xml", (tree, {"prefix": "git/"})]
    for source in [*sources, records]:
        path, options = source if isinstance(source, tuple) else (source, {})
        store.import_from(path, **options)
    sources.append("s3://tests/records.jsonl")
    cluster.build(client, sources, "s3://tests/kinds", shards=3, storage_options=s3)
    assert_same(cluster.open(client, "s3://tests/kinds", storage_options=s3), store)

    # These date their versions by the clock.
    (tmp_path / "a.fa").write_text("".join(f">genome{n}\nACGT\nAC\n" for n in range(5)))
    sources += [tmp_path / "a.fa", (tree, {"format": "dir", "prefix": "dir/"})]
    for imported in [11, 0]:
        archive = cluster.build(client, sources, "s3://tests/kinds", storage_options=s3)
        assert (archive.report.imported, archive.generation) == (imported, 2)
    assert archive.search("GTAC").counts().documents == 5
    assert cluster.sweep("s3://tests/kinds", storage_options=s3) > 0
    assert len(list(cluster.open(client, archive.url, storage_options=s3).documents("dir/"))) == 6


def test_new_versions_rewrite_only_their_shard_and_old_readers_go_on(client, built, tmp_path):
    old, store = built
    url, more = Path(old.url), tmp_path / "more.jsonl"
    before = files(url)
    more.write_text('{"key": "page1", "time": "2030-01-01", "text": "a narwhal"}')
    new = cluster.build(client, more, url)
    changed = [index for index, it in enumerate(files(url)) if it != before[index]]
    assert changed == [annals_db.shard_of("page1", 4)]
    assert [it.search("narwhal").version_count() for it in (old, new)] == [0, 1]
    store.import_from(more)
    assert cluster.sweep(url) > 0
    assert_same(new, store)


def test_a_failed_build_changes_nothing(client, built, tmp_path):
    url, bad = Path(built[0].url), tmp_path / "bad.jsonl"
    before = files(url)
    for text, message in [
        ("{", "line 2"),
        ('{"key": "b", "text": "", "parent": 9}', "parent is missing"),
    ]:
        bad.write_text('{"key": "a", "text": ""}\n' + text)
        with pytest.raises(annals_db.InvalidError, match=rf"bad\.jsonl: .*{message}"):
            cluster.build(client, bad, url)
    with pytest.raises(annals_db.InvalidError, match="has 4 shards"):
        cluster.build(client, bad, url, shards=5)
    assert files(url) == before


@pytest.mark.parametrize("fault", ["damaged", "missing"])
def test_a_bad_shard_is_named_and_a_filter_on_a_key_asks_only_its_own(built, fault):
    archive, store = built
    bad = (annals_db.shard_of("page1", 4) + 1) % 4
    segment = next(Path(archive.url, "shards", str(bad)).glob("*.seg"))
    good = segment.read_bytes()
    if fault == "damaged":
        segment.write_bytes(good[:99] + bytes([good[99] ^ 1]) + good[100:])
    else:
        segment.unlink()
    for view in ["documents", "counts", "top"]:
        with pytest.raises(annals_db.ShardError, match=f"shard {bad} of .* is {fault}"):
            getattr(archive.search("walrus"), view)()
    assert (
        archive.search("walrus", key="page1").counts()
        == store.search("walrus", key="page1").counts()
    )
    segment.write_bytes(good)
    assert archive.search("walrus").counts() == store.search("walrus").counts()


def test_a_manifest_that_lost_a_shard_is_refused(client, built):
    path = Path(built[0].url, "manifest.json")
    manifest = json.loads(path.read_text())
    manifest["shards"][2]["files"] = []
    path.write_text(json.dumps(manifest))
    with pytest.raises(annals_db.NotAStoreError, match="checksum"):
        cluster.open(client, path.parent)


def kill_a_worker_in(client, task, folder):
    """Arms the workers, so that the first to be inside such a task is killed. Returns its mark."""
    mark = folder / f"killed in {task}"

    class Killer(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing" and task in key and not mark.exists():
                try:
                    mark.touch(exist_ok=False)
                except FileExistsError:
                    return
                # A build gets far enough to leave files behind.
                time.sleep(0.15 if "build" in task else 0)
                os.kill(os.getpid(), signal.SIGKILL)

    client.register_plugin(Killer(), name="killer")
    return mark


def test_a_workers_death_costs_no_answer(client, store, tmp_path, write_history):
    source = write_history(tmp_path / "records.jsonl", 7)
    store.import_from(source)
    mark = kill_a_worker_in(client, "build_shard", tmp_path)
    archive = cluster.build(client, source, tmp_path / "archive", shards=3)
    assert mark.exists()
    client.wait_for_workers(2, timeout=RESTART_SECONDS)
    mark = kill_a_worker_in(client, "annals_shard", tmp_path)
    assert_same(archive, store)
    assert mark.exists()
    client.wait_for_workers(2, timeout=RESTART_SECONDS)


@pytest.mark.corpora
def test_book_ja_in_five_shards(client, s3, store, tmp_path):
    source = CORPORA / "book-ja.jsonl.zst"
    known = [json.loads(line) for line in (CORPORA / "queries/book-ja.jsonl").open()]
    store.import_from(source)
    mark = kill_a_worker_in(client, "build_shard", tmp_path)
    archive = cluster.build(client, source, "s3://tests/book-ja", shards=5, storage_options=s3)
    assert mark.exists() and len(known) == 1200

    def check(answer):
        found = list(archive.search(answer["pattern"]).frequencies())
        assert found == list(store.search(answer["pattern"]).frequencies()), answer
        runs = [run for row in found for run in row.runs]
        assert (
            sum((last - first + 1) * count for first, last, count in runs) == answer["occurrences"]
        )

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(check, known[:600]))
        client.wait_for_workers(2, timeout=RESTART_SECONDS)
        mark = kill_a_worker_in(client, "annals_shard", tmp_path)
        list(threads.map(check, known[600:]))
    assert mark.exists()
    client.wait_for_workers(2, timeout=RESTART_SECONDS)


def test_threads_that_ask_first_share_one_blank_store(monkeypatch):
    monkeypatch.setattr(cluster.archive, "blank_stores", {})
    together = threading.Barrier(4)

    def ask(_):
        together.wait()
        return cluster.archive.blank()

    with ThreadPoolExecutor(4) as threads:
        first, *others = threads.map(ask, range(4))
    assert all(other is first for other in others)
    assert first.search("any pattern").version_count() == 0
