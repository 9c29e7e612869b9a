"""Odd addresses, other time zones and lost workers."""

import os
import signal
import subprocess
import time
from datetime import UTC, datetime
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import annals_db
from annals_db import Query, cluster

RECORD = '{"key": "a", "time": "2024-01-01T00:00:00Z", "text": "a walrus"}\n'


@pytest.fixture
def source(tmp_path):
    (path := tmp_path / "records.jsonl").write_text(RECORD)
    return path


def walruses(client, url, **options):
    return cluster.open(client, url, **options).search("walrus").version_count()


def test_sweep_leaves_the_objects_that_stand_for_folders(client, s3, source):
    import s3fs

    cluster.build(client, source, "s3://tests/marked", shards=1, storage_options=s3)
    bucket = s3fs.S3FileSystem(**s3)
    for key in ["", "shards/", "shards/0/", "scratch/", "scratch/old/", "shards/0/stray"]:
        bucket.call_s3("put_object", Bucket="tests", Key=f"marked/{key}", Body=b"")
    assert cluster.sweep("s3://tests/marked", storage_options=s3) == 1
    assert walruses(client, "s3://tests/marked", storage_options=s3) == 1


def test_sweep_leaves_a_shard_that_is_a_link(client, source, tmp_path):
    url = tmp_path / "archive"
    cluster.build(client, source, url, shards=1)
    (url / "shards/0").symlink_to((url / "shards/0").rename(tmp_path / "other disk"))
    assert (cluster.sweep(url), walruses(client, url)) == (0, 1)


@pytest.mark.parametrize("scheme", ["", "file://", "s3://"])
@pytest.mark.parametrize("name", ["w[2024]", "w*", "w?"])
def test_an_address_is_no_glob(client, s3, tmp_path, scheme, name):
    import s3fs

    options = s3 if scheme == "s3://" else {}
    base = f"s3://tests/{tmp_path.name}" if options else f"{scheme}{tmp_path}"

    def write(name, text):
        if options:
            s3fs.S3FileSystem(**s3).pipe_file(f"{base}/{name}", text.encode())
        else:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    # As globs, the names would match these.
    write("w2.jsonl", "no records")
    write("w2/manifest.json", "")
    write("w2/shards/0/stray", "")
    write(f"{name}.jsonl", RECORD)
    write(f"{name}/shards/0/stray", "")
    url = f"{base}/{name}"
    cluster.build(client, f"{url}.jsonl", url, shards=1, storage_options=options)
    assert cluster.sweep(url, storage_options=options) == 1
    assert walruses(client, url, storage_options=options) == 1
    neighbour = cluster.storage.Storage.at(f"{base}/w2", options)
    assert neighbour.names("shards") == ["shards/0/stray"]


def test_a_file_address_names_a_repository_a_folder_or_a_file(client, tmp_path):
    (tree := tmp_path / "my tree").mkdir()
    (tree / "a.jsonl").write_text(RECORD)
    commit = "git init -q && git add . && git -c user.name=a -c user.email=a@b commit -qm add"
    subprocess.run(commit, shell=True, cwd=tree, check=True)
    sources = [
        (f"file://{tree}", {"prefix": "git/"}),
        (tree.as_uri(), {"prefix": "escaped/"}),
        (f"file://localhost{tree}", {"prefix": "dir/", "format": "dir"}),
        (tree / "a.jsonl").as_uri(),
    ]
    archive = cluster.build(client, sources, tmp_path / "archive", shards=2)
    keys = [it.key for it in archive.documents()]
    assert keys == ["a", "dir/a.jsonl", "escaped/a.jsonl", "git/a.jsonl"]
    assert archive.info("git/a.jsonl").meta["subject"] == "add"


@pytest.fixture
def far_zone(client, monkeypatch):
    """Moves this process 14 hours east of UTC. The workers were started before, and stay."""
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EAST-14")
        time.tzset()
        yield
    time.tzset()


def test_a_time_without_a_zone_is_the_callers(client, store, source, tmp_path, far_zone):
    store.import_from(source)
    archive = cluster.build(client, source, tmp_path / "archive", shards=1)
    # An hour before the version here, and after it for a worker in any zone up to UTC+13.
    early = datetime(2024, 1, 1, 13)
    assert early.astimezone(UTC) == datetime(2023, 12, 31, 23, tzinfo=UTC)

    def answers(reader):
        return [
            reader.get("a", at=early),
            reader.info("a", at=early),
            list(reader.versions(until=early)),
            list(reader.trace("a walrus", min_length=4, at=early)),
            list(reader.trace_spans("a walrus", min_length=4, until=early)),
            reader.search("walrus", since=early).counts(),
            reader.search(Query("seal") | Query("walrus", until=early)).counts(),
            list(reader.search("walrus").trend("day", between=(early, early))),
        ]

    assert answers(archive) == answers(store)


@pytest.fixture
def lone_worker(loopback_only):
    """A cluster of its own, as the tests leave it without workers."""
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(host="127.0.0.1", **options) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


def test_a_query_outlives_all_workers_and_keeps_its_deadline(lone_worker, source, tmp_path, caplog):
    client, local = lone_worker, lone_worker.cluster
    archive = cluster.build(client, source, tmp_path / "archive", shards=1)
    assert archive.search("walrus").version_count() == 1
    # The query is meant for the dead worker, and the one that replaces it has another address.
    os.kill(local.workers[0].pid, signal.SIGKILL)
    assert archive.search("walrus", timeout=300).version_count() == 1

    local.scale(0)
    while client.nthreads():
        time.sleep(0.1)
    archive = cluster.open(client, Path(archive.url), timeout=0.2)
    for call in [
        lambda: archive.get("a"),
        lambda: archive.documents(),
        lambda: archive.trace("a walrus"),
        lambda: archive.search("walrus").trend(),
        lambda: archive.search("walrus").top(by="bm25"),
        lambda: archive.search("walrus", timeout=3).documents(),
    ]:
        with pytest.raises(annals_db.TimedOutError, match="cluster did not answer"):
            call()
    assert "waits for a worker" in caplog.text
    with pytest.raises(annals_db.InvalidError):
        cluster.open(client, archive.url, timeout=-1)
