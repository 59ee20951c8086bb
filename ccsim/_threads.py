"""Running numpy work on several threads, with results in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

from ccsim import _machine as machine

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_BYTES_PER_THREAD = 48 * 2**20


def worth(work_bytes: float, most: int | None = None) -> int:
    """How many threads pay for themselves on a job of this size."""
    return int(max(min(most or machine.cores(), work_bytes // _BYTES_PER_THREAD), 1))


def in_order(
    work: Callable[[_Item], _Result], items: Iterable[_Item], threads: int, ahead: int = 0
) -> Generator[_Result, None, None]:
    """Like `map`. At most `threads + ahead` results exist that the caller has not finished with."""
    if threads == 1:
        yield from map(work, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[_Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) == threads + ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
