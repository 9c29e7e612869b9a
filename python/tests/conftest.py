import json
import os
import random
import secrets
import shutil
import socket
import subprocess
import time

import pytest

import annals_db

WORDS = ["walrus", "seal", "Walrus", "otter", "café", "яд", "ice", "<b>", "\n", "\n"]
S3_PORT = 8333


@pytest.fixture
def store(tmp_path):
    with annals_db.open(tmp_path / "store") as store:
        yield store


@pytest.fixture
def zoo(store):
    with store.transaction() as tx:
        for month, text in enumerate(["a seal\n", "a seal\na walrus\n", "an otter\n"], 1):
            tx.put("zoo", text, time=f"2024-0{month}-15", meta={"author": f"keeper {month}"})
        tx.put("ice", "Walrus on ice, walrus on land\n", time="2024-02-01")
    return store


@pytest.fixture(scope="session")
def write_history():
    """Writes JSON Lines of documents that are edited at random."""

    def write(path, seed, records=400, keys=40, year=2020):
        rng, texts = random.Random(seed), {}
        with open(path, "w") as file:
            for number in range(records):
                key = f"{rng.choice(['page', 'é', 'z/'])}{rng.randrange(keys // 3 + 1)}"
                words = texts.setdefault(key, rng.choices(WORDS, k=30))
                words.insert(rng.randrange(len(words)), rng.choice(WORDS))
                words.pop(rng.randrange(len(words)))
                time = f"{year + number // 336}-{number // 28 % 12 + 1:02}-{number % 28 + 1:02}"
                content = {"deleted": True} if rng.random() < 0.03 else {"text": " ".join(words)}
                record = {"key": key, "time": time, "stars": rng.randrange(5), **content}
                print(json.dumps(record), file=file)
        return path

    return write


@pytest.fixture(scope="session")
def loopback_only():
    interfaces = [name for _, name in socket.if_nameindex()]
    assert interfaces == ["lo"], "these tests start servers, so run them through python/test"
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"


@pytest.fixture(scope="session")
def client(loopback_only):
    import dask
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    # The cluster gives a worker up for good if it is missing this long after any of its deaths,
    # even if it came back in between.
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1 day"}),
        LocalCluster(host="127.0.0.1", **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="session")
def s3(loopback_only, tmp_path_factory):
    """A server with the bucket `tests`, and the options for reaching it."""
    import s3fs

    assert shutil.which("weed"), "install SeaweedFS, or micromamba so that python/test can"
    folder = tmp_path_factory.mktemp("s3")
    secret = secrets.token_hex()
    credentials = [{"accessKey": "tests", "secretKey": secret}]
    identity = {"name": "tests", "credentials": credentials, "actions": ["Admin", "Read", "Write"]}
    (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
    command = (
        f"weed server -dir=. -ip=127.0.0.1 -master.telemetry=false -master.volumeSizeLimitMB=64 "
        f"-volume.max=100 -s3 -s3.port={S3_PORT} -s3.config=s3.json"
    )
    options = {
        "key": "tests",
        "secret": secret,
        "endpoint_url": f"http://127.0.0.1:{S3_PORT}",
        "client_kwargs": {"region_name": "us-east-1"},
    }
    with open(folder / "log", "w") as log:
        server = subprocess.Popen(command.split(), cwd=folder, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 120
        while not is_listening(S3_PORT):
            assert server.poll() is None and time.monotonic() < deadline, (
                folder / "log"
            ).read_text()
            time.sleep(0.2)
        s3fs.S3FileSystem(**options).mkdir("tests")
        yield options
    finally:
        server.kill()
        server.wait()


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
