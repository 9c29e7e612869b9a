"""Threads, signals, forks and exits. Each scenario runs in an interpreter of its own."""

import subprocess
import sys
import textwrap

import pytest

PRELUDE = """
import io, itertools, os, signal, sys, threading, time, annals_db
store = annals_db.open(sys.argv[1])
with store.transaction() as tx:
    tx.put("a", "x" * 5000)

def interrupt_soon():
    # A shell starts its background jobs with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # This thread runs only if the call has let go of the interpreter's lock.
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()

class Endless:
    numbers = itertools.count()
    def read(self, size):
        return '{"key": "k%d", "text": "%s"}\\n' % (next(self.numbers) % 50, os.urandom(500).hex())
"""


@pytest.fixture
def run(tmp_path):
    def run(code):
        command = [sys.executable, "-P", "-c", PRELUDE + textwrap.dedent(code), tmp_path]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.split()

    return run


@pytest.mark.parametrize(
    "endless",
    [
        "store.import_from(Endless())",
        "store.wait_for_commit(99)",
        "(store.transaction(), store.transaction(timeout=None))",
        "slow_search.counts()",
        "slow_search.documents()",
    ],
)
def test_ctrl_c_stops_a_call_and_the_store_goes_on(run, endless):
    code = f"""
    if "slow" in {endless!r}:
        # A gigabyte to scan with the slowest regex engine, which would outlast the test's timeout.
        tx, text = store.transaction(), ("яд " * 50_000).encode()
        for number in range(4000):
            tx.put("b", b"%d %s" % (number, text))
        slow_search = tx.search(r"(\\b\\w+\\b\\W){{9}}", regex=True, min_count=2)
    interrupt_soon()
    try:
        {endless}
    except KeyboardInterrupt:
        print("interrupted")
    print(store.search("xxx", key="a").occurrence_count())
    """
    assert run(code) == ["interrupted", "4998"]


def test_a_forked_process_is_refused_the_parents_objects_and_leaves_them_whole(run):
    code = """
    rows, tx = store.search("x").occurrences(), store.transaction()
    tx.put("b", "pending")
    if os.fork() == 0:
        for attempt in [lambda: list(rows), lambda: store.get("a"), tx.commit]:
            try:
                attempt()
            except annals_db.ClosedError as error:
                print("forked" in str(error))
        print(len(annals_db.open(store.path, read_only=True).get("a")))
        store.close()
        del rows, tx, store
        sys.exit()
    print(os.wait()[1], len(list(rows)), tx.commit(), store.verify().damage)
    """
    assert run(code) == ["True", "True", "True", "5000", "0", "5000", "2", "[]"]


def test_a_store_opens_again_while_a_forked_process_lives(run):
    code = """
    snapshot, (wait, release) = store.snapshot(), os.pipe()
    if os.fork() == 0:
        os.close(release)
        os.read(wait, 1)
        os._exit(0)
    store.close()
    with annals_db.open(store.path, lock_timeout=0) as again:
        print(again.purge(key="a"))
    """
    assert run(code) == ["1"]


def test_the_interpreter_exits_with_everything_open(run):
    code = """
    rows, snapshot = store.search("x").occurrences(), store.snapshot()
    def search():
        while True:
            list(store.search("x").lines())
    threading.Thread(target=search, daemon=True).start()
    threading.Thread(target=store.import_from, args=(Endless(),), daemon=True).start()
    time.sleep(0.3)
    print(next(rows).offset)
    """
    assert run(code) == ["0"]


@pytest.mark.parametrize(
    "work",
    [
        "store.import_from(Restless())",
        "store.import_from(Endless(), progress=restless)",
        "store.export(Restless())",
        "list(annals_db.Rows(int, iter(restless, 0)))",
    ],
)
def test_the_interpreter_exits_while_a_thread_is_in_code_that_we_called(run, work):
    code = f"""
    is_in = threading.Event()
    def restless(*_):
        is_in.set()
        while True:
            time.sleep(0.001)
    class Restless:
        read = write = staticmethod(restless)
    class SlowToGo:
        def __del__(self, sleep=time.sleep):
            sleep(0.1)
    # Modules are cleared once threads may no longer run, so the thread asks for the lock by then.
    sys.modules["slow to go"] = SlowToGo()
    threading.Thread(target=lambda: {work}, daemon=True).start()
    print(is_in.wait(60))
    """
    assert run(code) == ["True"]


def test_threads_share_a_store(run):
    code = """
    def count():
        for _ in range(25):
            with store.transaction() as tx:
                tx.put("n", str(int(tx.get("n") or 0) + 1))
    threads = [threading.Thread(target=count) for _ in range(4)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    print(int(store.get("n")))
    """
    assert run(code) == ["100"]
