import threading
import time
from functools import partial

import pytest

from codec.stages.workers import Workers

PATIENCE = 30
"""Seconds after which a thread that has not come counts as stuck."""


@pytest.fixture
def workers():
    workers = Workers(3)
    yield workers
    workers.close()


def test_dependencies_are_kept_and_errors_passed_on(workers):
    gate, order = threading.Event(), []
    first = workers.submit(lambda: (gate.wait(), order.append("first")))
    second = workers.submit(lambda: order.append("second"), [first])
    assert workers.submit(lambda: workers.map(abs, range(-3, 0))).result() == [3, 2, 1]
    gate.set()
    second.result()
    assert order == ["first", "second"]
    with pytest.raises(ZeroDivisionError):
        workers.submit(lambda: 1 / 0).result()


def test_every_idle_thread_joins_the_offer_of_a_task(workers):
    all_three, seen = threading.Barrier(3), set()

    def work():
        seen.add(threading.get_ident())
        all_three.wait(PATIENCE)

    workers.submit(lambda: workers.together(work)).result()
    assert len(seen) == 3


def test_an_offer_of_the_caller_has_no_more_threads_than_the_pool(workers):
    all_three, seen = threading.Barrier(3), set()

    def work():
        seen.add(threading.get_ident())
        all_three.wait(PATIENCE)
        workers.submit(lambda: None).result()  # only a thread that has not joined can do this

    workers.together(work)
    assert len(seen) == 3


def test_a_task_runs_here_only_if_it_need_not_wait(workers):
    gate = threading.Event()
    assert workers.submit(threading.get_ident, here=True).result() == threading.get_ident()
    later = workers.submit(threading.get_ident, [workers.submit(gate.wait)], here=True)
    gate.set()
    assert later.result() != threading.get_ident()


def test_tasks_share_work_though_no_thread_is_idle(workers):
    all_three = threading.Barrier(3)

    def task():
        all_three.wait(PATIENCE)
        squares = workers.map(lambda n: sum(workers.map(abs, [-n] * n)), range(4))
        all_three.wait(PATIENCE)
        return squares

    assert [each.result() for each in [workers.submit(task) for _ in range(3)]] == [[0, 1, 4, 9]] * 3


def test_an_error_in_a_helper_reaches_the_caller(workers):
    caller, helped = threading.get_ident(), threading.Event()

    def work():
        if threading.get_ident() != caller:
            helped.set()
            raise KeyError("helper")
        helped.wait(PATIENCE)

    with pytest.raises(KeyError, match="helper"):
        workers.together(work)
    assert workers.map(abs, [-1, -2]) == [1, 2]


def test_an_error_waits_for_the_other_helpers(workers):
    """They may be writing to memory that the caller frees as the error passes."""
    caller, all_three, returned = threading.get_ident(), threading.Barrier(3), threading.Event()
    helpers, late = [], []

    def work():
        if threading.get_ident() != caller:
            helpers.append(threading.get_ident())
        all_three.wait(PATIENCE)
        if threading.get_ident() == helpers[-1]:
            late.append(returned.wait(0.1))
        elif threading.get_ident() != caller:
            raise KeyError("helper")

    with pytest.raises(KeyError):
        workers.together(work)
    assert late == [False]


def test_work_that_comes_just_after_an_offer_is_not_missed(workers):
    """The helpers are then awake, falling asleep or asleep, by how long the pause is."""
    for pause in [0, 0.0001, 0.0005, 0.001, 0.002, 0.005] * 10:
        all_three = threading.Barrier(3)
        workers.together(partial(all_three.wait, PATIENCE))
        time.sleep(pause)
        tasks = [workers.submit(partial(all_three.wait, PATIENCE)) for _ in range(3)]
        assert sorted(task.result() for task in tasks) == [0, 1, 2]
