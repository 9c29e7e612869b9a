"""Gets the answers of shards from Dask's workers, whichever of them die meanwhile."""

import asyncio
import concurrent.futures
import io
import logging
import pickle
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Any, TypeVar

import cloudpickle

from .. import _native
from ..errors import TimedOutError
from . import workers
from .manifest import Shard
from .storage import Storage

#: How many seconds the list of workers is trusted for, while answers come promptly.
WORKERS_FRESH = 5.0
#: After so many seconds without the answers, it is checked that their workers are still there.
PATIENCE = 1.0

T = TypeVar("T")
Question = Callable[[_native.Reader], T]


class Deadline:
    """The end of a timeout that starts now. `None` never ends."""

    def __init__(self, timeout: float | None) -> None:
        self.timeout = timeout
        self._start = time.monotonic()

    def seconds_left(self) -> float | None:
        """Raises `TimedOutError` once there are none."""
        if self.timeout is None:
            return None
        left = self._start + self.timeout - time.monotonic()
        if left <= 0:
            raise self.missed()
        return left

    def missed(self) -> TimedOutError:
        return TimedOutError(f"the cluster did not answer within {self.timeout:g} s")


class ZonePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A `datetime` without a zone is local to this machine, and not to each worker."""

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, datetime) and value.utcoffset() is None:
            return datetime.fromisoformat, (value.astimezone(UTC).isoformat(),)
        return super().reducer_override(value)


def pickled(question: Question[Any]) -> bytes:
    output = io.BytesIO()
    ZonePickler(output).dump(question)
    return output.getvalue()


def ask_pickled(storage: Storage, shard: Shard, memory: int | None, question: bytes) -> Any:
    return workers.ask(storage, shard, memory, pickle.loads(question))


@dataclass
class Request:
    """A question that is under way to one shard."""

    shard: Shard
    question: bytes
    #: The address of the worker that it was meant for, if there was any.
    owner: str | None = None
    future: Any = None


class Dispatcher:
    """Deals shards out evenly. Each stays with the worker that has its copy."""

    def __init__(
        self, client: Any, storage: Storage, shards: list[Shard], memory: int | None
    ) -> None:
        self._client = client
        self._storage = storage
        self._shards = shards
        self._memory = memory
        self._owners: dict[int, str] = {}
        self._checked = -WORKERS_FRESH

    def send(
        self, shards: list[Shard], question: Question[Any], deadline: Deadline
    ) -> list[Request]:
        if time.monotonic() - self._checked > WORKERS_FRESH:
            self._deal_out(deadline)
        message = pickled(question)
        requests = [Request(shard, message) for shard in shards]
        for request in requests:
            self._submit(request)
        return requests

    def receive(self, requests: list[Request], deadline: Deadline) -> list[Any]:
        """The answers, in order. It sends a request again if its worker is gone.

        Dask would give such a task to another worker, but only if one is running at that moment.
        Otherwise the task waits for the dead worker's address forever, whoever joins later.
        """
        gathering = self._gather(requests)
        has_warned = False
        try:
            while True:
                patience = min(PATIENCE, deadline.seconds_left() or PATIENCE)
                if concurrent.futures.wait([gathering], patience).done:
                    return gathering.result()
                alive = self._deal_out(deadline)
                if not alive and not has_warned:
                    has_warned = True
                    logging.getLogger("annals_db").warning("a query waits for a worker to join")
                stranded = [it for it in requests if it.owner and it.owner not in alive]
                if stranded:
                    gathering.cancel()
                    for request in stranded:
                        request.future.release()
                        self._submit(request)
                    gathering = self._gather(requests)
        finally:
            gathering.cancel()
            # A traceback would keep the tasks, and so make workers run them for nobody.
            for request in requests:
                request.future.release()

    def _deal_out(self, deadline: Deadline) -> set[str]:
        """Gives the shards of lost workers to others, and returns the addresses of all workers."""
        try:
            alive = sorted(self._client.nthreads(callback_timeout=deadline.seconds_left()))
        except TimeoutError as error:
            if deadline.timeout is None:
                raise
            raise deadline.missed() from error
        load = dict.fromkeys(alive, 0)
        owners = {index: owner for index, owner in self._owners.items() if owner in load}
        for owner in owners.values():
            load[owner] += 1
        for shard in self._shards:
            if alive and shard.index not in owners:
                owners[shard.index] = min(load, key=load.__getitem__)
                load[owners[shard.index]] += 1
        self._owners = owners
        self._checked = time.monotonic()
        return set(alive)

    def _submit(self, request: Request) -> None:
        request.owner = self._owners.get(request.shard.index)
        request.future = self._client.submit(
            partial(ask_pickled, self._storage, request.shard, self._memory, request.question),
            key=f"annals_shard_{request.shard.index}-{uuid.uuid4().hex}",
            workers=request.owner and [request.owner],
            allow_other_workers=request.owner is not None,
        )

    def _gather(self, requests: list[Request]) -> concurrent.futures.Future[list[Any]]:
        """`Client.gather` has no timeout, so it runs on the client's loop while we watch."""
        gather = self._client.gather([it.future for it in requests], asynchronous=True)
        return asyncio.run_coroutine_threadsafe(gather, self._client.loop.asyncio_loop)
