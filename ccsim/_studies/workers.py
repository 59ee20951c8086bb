"""Where a sweep's batches run: this process, local workers, a Dask cluster or any executor."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from ccsim import _checks as checks
from ccsim import _machine as machine
from ccsim import _size_limits as limits
from ccsim._extras import require
from ccsim._studies.trial import Batch, Outcome, run_batch

CONNECT_SECONDS = 10
IDLE_SECONDS = 30  # that a cluster may be without workers
# Each worker has one core, whichever library numpy or the user's trial computes with.
_ONE_THREAD = dict.fromkeys(
    [f"{name}_NUM_THREADS" for name in ("OPENBLAS", "MKL", "OMP", "BLIS", "NUMEXPR")]
    + ["VECLIB_MAXIMUM_THREADS"],
    "1",
)


class Pool(NamedTuple):
    executor: Executor | None
    # How many batches run at once. It raises BrokenExecutor if none ever will.
    size: Callable[[], int]


@dataclass(frozen=True)
class Workers:
    """The arguments that say where trials run."""

    workers: int | None
    executor: Executor | None
    scheduler: str | None

    def __post_init__(self) -> None:
        if self.workers is not None:
            checks.whole("workers", self.workers, 1, limits.WORKERS)
        if self.executor is not None and not _is_dask_client(self.executor):
            checks.instance("executor", self.executor, Executor)
        if self.scheduler is not None:
            if not checks.instance("scheduler", self.scheduler, str).strip():
                raise ValueError("scheduler must be an address, but is empty")
            if self.workers is not None or self.executor is not None:
                raise ValueError("scheduler brings its own workers: leave out workers and executor")

    def pool(self) -> AbstractContextManager[Pool]:
        if self.scheduler is not None:
            return _cluster(self.scheduler)
        if _is_dask_client(self.executor):
            return nullcontext(_pool_of(self.executor, self.workers))
        count = self.workers or getattr(self.executor, "_max_workers", None) or machine.cores()
        if self.executor is not None or count == 1:
            return nullcontext(Pool(self.executor, lambda: count))
        return _local_workers(count)


@contextmanager
def _local_workers(count: int) -> Iterator[Pool]:
    # Unlike multiprocessing, loky does not run the caller's script again in each worker.
    from loky import ProcessPoolExecutor

    local = ProcessPoolExecutor(count, initializer=_follow, initargs=[os.getpid()], env=_ONE_THREAD)
    try:
        with _deaf_to_ctrl_c():
            local.submit(int)  # Starts the workers.
        yield Pool(local, lambda: count)
    finally:
        local.shutdown(kill_workers=True)


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Processes started meanwhile inherit this, so Ctrl-C cannot catch them while they load."""
    is_main = threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if is_main else None
    try:
        yield
    finally:
        if handler is not None:
            signal.signal(signal.SIGINT, handler)


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when the parent does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    distributed = require("distributed", "Running on a scheduler")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach the scheduler {address}: {error}") from None
    try:
        yield _pool_of(client, None)
    finally:
        with suppress(Exception):
            client.close(timeout=CONNECT_SECONDS)


def _is_dask_client(executor: object) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(executor, distributed.Client)


def _pool_of(client: Any, workers: int | None) -> Pool:
    address = client.scheduler.address if client.scheduler else "the Dask client"
    threads = 0
    asked = 0.0
    seen = time.monotonic()

    def size() -> int:
        nonlocal threads, asked, seen
        if time.monotonic() > asked + 1:
            threads = 0
            asked = time.monotonic()
            with suppress(Exception):  # A scheduler that does not answer has no workers.
                threads = sum(client.nthreads(callback_timeout=CONNECT_SECONDS).values())
            seen = asked if threads else seen
        if asked > seen + IDLE_SECONDS:
            raise BrokenExecutor(f"{address} has had no workers for {IDLE_SECONDS} s")
        return workers or max(threads, 1)

    return Pool(client.get_executor(pure=False), size)


def outcomes(pool: Pool, batches: Iterator[Batch]) -> Iterator[tuple[Batch, Outcome]]:
    """Run the batches, with two for each worker in flight. A broken pool ends the run early."""
    if pool.executor is None:
        yield from ((batch, run_batch(batch)) for batch in batches)
        return
    running: dict[Future[Outcome], Batch] = {}
    broken: BaseException | None = None
    try:
        while True:
            try:
                while not broken and len(running) < 2 * pool.size() + 1:
                    if (batch := next(batches, None)) is None:
                        break
                    running[pool.executor.submit(run_batch, batch)] = batch
            except Exception as error:
                broken = error
            if not running and not broken:
                return
            wait(running, timeout=1, return_when=FIRST_COMPLETED)
            for future in [future for future in running if future.done()]:
                batch = running.pop(future)
                failure = _error(future)
                if isinstance(failure, BrokenExecutor):
                    broken = failure
                yield batch, _failed(batch, failure) if failure else future.result()
            if broken:
                raise BrokenExecutor(str(broken).strip().partition("\n")[0])
    finally:
        for future in () if broken else running:
            future.cancel()


def _error(future: Future[Any]) -> BaseException | None:
    return RuntimeError("the work was cancelled") if future.cancelled() else future.exception()


def _failed(batch: Batch, error: BaseException) -> Outcome:
    reason = f"{type(error).__name__}: {error}".strip().partition("\n")[0]
    return Outcome([reason] * len(batch.tasks), 0)
