#!/usr/bin/env python
"""What Python and the cluster cost, as ratios in one run: benchmark.py CORPUS

The corpus needs its patterns in `queries/NAME.jsonl` beside it. Start this in a network namespace
with only loopback, as `python/test` does, on a quiet machine with two cores or more.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

from distributed import Client, LocalCluster

import annals_db
from annals_db import cluster

PASSES = 5
SHARDS = 8


def seconds(work: Callable[..., object], *arguments: object, **keywords: object) -> float:
    started = time.perf_counter()
    work(*arguments, **keywords)
    return time.perf_counter() - started


def rust_medians(corpus: Path) -> dict[int, float]:
    """In seconds, by the patterns' length."""
    command = [
        *os.environ.get("ANNALS_BENCH", "cargo bench --bench annals --").split(),
        str(corpus),
    ]
    crate = Path(__file__).parents[1]
    report = subprocess.check_output([*command, "--only", "listing"], cwd=crate, text=True)
    found = re.findall(r"^\| (\d+) \| ([\d.]+) (µs|ms) \|", report.split("Scan ÷")[1], re.MULTILINE)
    return {int(n): float(value) * {"µs": 1e-6, "ms": 1e-3}[unit] for n, value, unit in found[:4]}


def listing(snapshot: annals_db.Snapshot, patterns: dict[int, list[str]], corpus: Path) -> None:
    rust = rust_medians(corpus)
    print(
        "| Characters | Rust | Python | Of that, the rows' objects | The rest ÷ Rust |\n"
        + "|---" * 5
        + "|"
    )
    for length in [8, 16, 32]:
        calls: dict[str, list[tuple[float, float]]] = {}
        for pattern in patterns[length] * PASSES:
            started = time.perf_counter()
            # This runs the query and fetches its rows. They become objects as they are taken.
            rows = snapshot.search(pattern).documents()
            fetched = time.perf_counter()
            list(rows)
            calls.setdefault(pattern, []).append((fetched - started, time.perf_counter() - fetched))
        query, objects = (
            median(median(it[part] for it in calls[pattern]) for pattern in patterns[length])
            for part in (0, 1)
        )
        times = " | ".join(f"{it * 1e6:.1f} µs" for it in (rust[length], query + objects, objects))
        print(f"| {length} | {times} | {query / rust[length]:.2f} |")


def ask_all(snapshot: annals_db.Snapshot, view: Callable[..., object], batch: list[str]) -> None:
    for pattern in batch:
        view(snapshot.search(pattern))


def side_by_side(pool: ThreadPoolExecutor, work: Callable[..., None], inputs: list[object]) -> None:
    list(pool.map(work, inputs))


def threads(snapshot: annals_db.Snapshot, patterns: dict[int, list[str]]) -> None:
    views: dict[str, Callable[[annals_db.Matches], object]] = {
        "documents": lambda search: list(search.documents()),
        "counts": lambda search: search.counts(),
    }
    print(
        "\n| View | Characters | Queries a second, one thread | Two threads ÷ one |\n"
        + "|---" * 4
        + "|"
    )
    for name, view in views.items():
        for length in [8, 16, 32]:
            batch = patterns[length] * (5 if length == 8 else 20)

            with ThreadPoolExecutor(2) as pool:
                ask = partial(ask_all, snapshot, view)
                turns = [
                    [seconds(side_by_side, pool, ask, [batch] * n) for n in (1, 2)]
                    for _ in range(3)
                ]
            one, two = (median(times) for times in zip(*turns, strict=True))
            print(f"| {name} | {length} | {len(batch) / one:,.0f} | {2 * one / two:.2f} |")


def pin(core: int) -> None:
    """An import parses on a thread of its own, which would take the other worker's core."""
    for thread in os.listdir("/proc/self/task"):
        os.sched_setaffinity(int(thread), {core})


def building(corpus: Path, patterns: list[str], folder: Path) -> None:
    print(
        "\n| Workers of one core | Build | One ÷ that | Listing, median | Archive |\n"
        + "|---" * 5
        + "|"
    )
    times = []
    for count in (1, 2):
        options = {"n_workers": count, "threads_per_worker": 1, "dashboard_address": None}
        with LocalCluster(host="127.0.0.1", **options) as local, Client(local) as client:
            for worker, core in zip(
                client.nthreads(), sorted(os.sched_getaffinity(0)), strict=False
            ):
                client.run(pin, core, workers=[worker])
            urls = [folder / f"archive-{count}-{turn}" for turn in range(3)]
            times.append(
                median(seconds(cluster.build, client, corpus, it, shards=SHARDS) for it in urls)
            )
            search = cluster.open(client, urls[0]).search
            query = median(seconds(search(it).documents) for it in patterns)
        size = sum(it.stat().st_size for it in urls[0].glob("shards/*/*"))
        build = f"{times[-1]:.2f} s | {times[0] / times[-1]:.2f}"
        print(f"| {count} | {build} | {query * 1e3:.0f} ms | {size / 1e6:.1f} MB |")


def main(corpus: Path) -> None:
    patterns: dict[int, list[str]] = {}
    with (corpus.parent / "queries" / f"{corpus.name.split('.')[0]}.jsonl").open() as lines:
        for known in map(json.loads, lines):
            patterns.setdefault(known["chars"], []).append(known["pattern"])
    with tempfile.TemporaryDirectory() as folder:
        with annals_db.open(Path(folder, "store"), background_indexing=False) as store:
            store.import_from(corpus)
        with annals_db.open(store.path, read_only=True) as store:
            listing(store.snapshot(), patterns, corpus)
            threads(store.snapshot(), patterns)
        building(corpus, patterns[16][:60], Path(folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
