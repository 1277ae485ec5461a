"""The threads of one encoder or decoder, which the pipeline and the stages share."""

from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


class Workers:
    """A pool of `threads` threads; with one, everything runs on the caller's. Safe to use from a task."""

    def __init__(self, threads: int = 1) -> None:
        self.threads = threads
        self._pool = ThreadPoolExecutor(threads, "codec") if threads > 1 else None

    def submit(self, task: Callable[[], R]) -> Future[R]:
        if self._pool:
            return self._pool.submit(task)
        done: Future[R] = Future()
        try:
            done.set_result(task())
        except Exception as error:
            done.set_exception(error)
        return done

    def together(self, task: Callable[[], object]) -> None:
        """Run `task` here, and on any thread that falls idle meanwhile. The calls share out the work."""
        helpers = [self.submit(task) for _ in range(self.threads - 1)]
        try:
            task()
        finally:
            for helper in helpers:
                if not helper.cancel():
                    helper.result()

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Apply `function` to the items, with the help of idle threads."""
        work = list(enumerate(items))
        queue = iter(work)
        results: dict[int, R] = {}

        def drain() -> None:
            for place, item in queue:
                results[place] = function(item)

        self.together(drain)
        return [results[place] for place in range(len(work))]

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
