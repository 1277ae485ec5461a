"""The threads of one encoder or decoder, which the pipeline and the stages share."""

import heapq
import itertools
import threading
import weakref
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

from codec._ext.dsp.progress import Bell
from codec.errors import SettingsError

T = TypeVar("T")
R = TypeVar("R")


class Task(Generic[R]):
    """Work given to `Workers`, and in time its result."""

    __slots__ = ("_error", "_followers", "_function", "_needs", "_place", "_running", "_value", "done")
    _value: R

    def __init__(self, function: Callable[[], R], place: int) -> None:
        self.done = False
        self._function = function
        self._place = place
        self._needs = 0
        self._followers: list[Task[Any]] = []
        self._error: BaseException | None = None
        self._running = threading.Lock()
        self._running.acquire()

    def result(self) -> R:
        """Wait for the task; return its value or raise its exception."""
        if not self.done:
            self._wait()
        if self._error:
            raise self._error
        return self._value

    def _wait(self) -> None:
        with self._running:
            pass

    def _run(self) -> None:
        try:
            self._value = self._function()
        except BaseException as error:
            self._error = error
        del self._function  # or a chain of tasks would keep all its pictures

    def _finish(self) -> None:
        self.done = True
        self._running.release()


class _Offer:
    """Work that a task shares with any thread that has nothing else to do."""

    def __init__(self, function: Callable[[], object], most_helpers: int) -> None:
        self.function, self.most_helpers = function, most_helpers
        self.helpers: list[Task[object]] = []
        self.helped = Bell()  # its owner stays awake for the last helper


class _Queue:
    """The tasks that are ready, oldest first; then the offers, as a task of its own uses a thread better."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.changed = threading.Condition(self.lock)
        self.ready: list[tuple[int, Task[Any]]] = []
        self.offers: list[_Offer] = []
        self.closed = False
        self._bells: list[Bell] = []  # of the threads that are idle, but still awake

    def add(self, task: Task[Any], after: Iterable[Task[Any]]) -> None:
        with self.lock:
            for needed in after:
                if not needed.done:
                    needed._followers.append(task)
                    task._needs += 1
            if not task._needs:
                heapq.heappush(self.ready, (task._place, task))
                self._wake()

    def offer(self, offer: _Offer) -> None:
        with self.lock:
            self.offers.append(offer)
            self._wake()

    def withdraw(self, offer: _Offer) -> None:
        """No further thread joins it after this."""
        with self.lock:
            if offer in self.offers:
                self.offers.remove(offer)

    def serve(self) -> None:
        while self._serve_one():
            pass

    def _serve_one(self) -> bool:
        with self.lock:
            while not (self.ready or self.offers or self.closed):
                self.changed.wait()
            if self.closed:
                return False
            offer = None if self.ready else self.offers[0]
            if offer:
                task: Task[Any] = Task(offer.function, 0)
                offer.helpers.append(task)
                if len(offer.helpers) == offer.most_helpers:
                    self.offers.remove(offer)
            else:
                _, task = heapq.heappop(self.ready)
            if self.offers:  # each helper wakes the next, so that short work wakes few
                self._wake()
        task._run()
        if offer:  # a call returns when there is no more to take
            self.withdraw(offer)
        with self.lock:
            task._finish()
            helped = offer.helped if offer and all(helper.done for helper in offer.helpers) else None
            for follower in task._followers:
                follower._needs -= 1
                if not follower._needs:
                    heapq.heappush(self.ready, (follower._place, follower))
            task._followers.clear()
            for _ in range(len(self.ready) - 1):  # this thread takes the first itself
                self._wake()
            bell = Bell() if offer and not (self.ready or self.offers) else None
            if bell:
                self._bells.append(bell)
        if bell:
            self._stay_awake(bell, helped)
        elif helped:
            helped.ring()
        return True

    def _wake(self) -> None:
        if self._bells:
            self._bells.pop().ring()
        else:
            self.changed.notify()

    def _stay_awake(self, bell: Bell, helped: Bell | None) -> None:
        """With low delay the next offer comes soon, and a core that has gone to sleep is slow to return."""
        bell.listen(helped)
        with self.lock:
            if bell in self._bells:
                self._bells.remove(bell)

    def close(self, threads: list[threading.Thread]) -> None:
        with self.lock:
            self.closed = True
            self.changed.notify_all()
            for bell in self._bells:
                bell.ring()
        if threading.current_thread() not in threads:
            for thread in threads:
                thread.join()


class Workers:
    """A pool of `threads` threads; with one, everything runs on the caller's. Safe to use from a task."""

    def __init__(self, threads: int = 1) -> None:
        self.threads = threads
        self._places = itertools.count()
        self._queue = _Queue()
        pool: list[threading.Thread] = []
        self._close = weakref.finalize(self, self._queue.close, pool)
        for _ in range(threads if threads > 1 else 0):
            thread = threading.Thread(target=self._queue.serve, name="codec", daemon=True)
            try:
                thread.start()
            except RuntimeError:
                self.close()
                raise SettingsError(f"the system cannot start {threads} threads: ask for fewer") from None
            pool.append(thread)

    def submit(
        self, function: Callable[[], R], after: Iterable[Task[Any]] = (), here: bool = False
    ) -> Task[R]:
        """Run `function` once the tasks in `after` are done. The oldest ready task goes first.

        A caller that would only wait for it can have it run `here`, which saves waking two threads.
        """
        task, after = Task(function, next(self._places)), tuple(after)
        if self.threads > 1 and not (here and all(each.done for each in after)):
            self._queue.add(task, after)
            return task
        task._run()
        task._finish()
        if task._error and not isinstance(task._error, Exception):
            raise task._error
        return task

    def together(self, task: Callable[[], object]) -> None:
        """Run `task` here, and on any thread that falls idle meanwhile. The calls share out the work."""
        if self.threads == 1:
            task()
            return
        offer = _Offer(task, self.threads - 1)
        self._queue.offer(offer)
        try:
            task()
        finally:
            self._queue.withdraw(offer)
            if offer.helpers:
                offer.helped.listen()
            for helper in offer.helpers:  # all of them, before an error can free what they work on
                helper._wait()
            del offer.function  # a helper may hold the offer a little longer, and with it a picture's memory
        for helper in offer.helpers:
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
        """Wait for the running tasks and drop the rest."""
        self._close()
