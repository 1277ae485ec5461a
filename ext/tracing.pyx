"""For `tools/bench.py cores` alone: a log of one thread's events, with its CPU time and its use of the GIL.

A timer interrupts the thread, and the handler counts how often it finds the GIL held.
"""

from libc.stdint cimport int64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memset
from posix.signal cimport SA_RESTART, sigaction, sigaction_t
from posix.time cimport (
    CLOCK_THREAD_CPUTIME_ID, ITIMER_REAL, clock_gettime, itimerval, setitimer, timespec,
)

from codec._ext.dsp cimport progress

cdef extern from "Python.h" nogil:
    int PyGILState_Check()
    unsigned long PyThread_get_thread_ident()

cdef extern from "<signal.h>":
    enum: SIGALRM

cdef struct Event:
    int64_t kind, subject, value, nanoseconds, holds_gil
    int64_t samples, gil_samples  # so far

cdef struct Log:
    Event* events
    size_t count, room
    bint overflowed
    unsigned long thread

TAKEN, ADVANCED = progress.COUNTER_TAKEN, progress.COUNTER_ADVANCED
AWAITED = progress.COUNTER_AWAITED

cdef Log log
cdef volatile int64_t samples = 0, gil_samples = 0
cdef sigaction_t earlier_action
cdef itimerval earlier_timer


cdef void sample(int signal) noexcept nogil:
    global samples, gil_samples
    if PyThread_get_thread_ident() == log.thread:
        samples += 1
        gil_samples += PyGILState_Check()


cdef void note(int kind, const void* subject, int value) noexcept nogil:
    cdef timespec now
    cdef Event* larger
    if PyThread_get_thread_ident() != log.thread:
        return
    if log.count == log.room:
        larger = <Event*>realloc(log.events, (2 * log.room + 1024) * sizeof(Event))
        if not larger:
            log.overflowed = True
            return
        log.events, log.room = larger, 2 * log.room + 1024
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now)
    log.events[log.count] = Event(
        kind, <size_t>subject, value, <int64_t>now.tv_sec * 1000000000 + now.tv_nsec, PyGILState_Check(),
        samples, gil_samples,
    )
    log.count += 1


def start(int microseconds):
    """Log this thread's use of counters, and sample the GIL at that interval. It borrows SIGALRM."""
    cdef sigaction_t action
    cdef itimerval timer
    if progress.tracer:
        raise RuntimeError("a log is already being kept")
    log.thread, progress.tracer = PyThread_get_thread_ident(), note
    memset(&action, 0, sizeof(action))
    action.sa_handler, action.sa_flags = sample, SA_RESTART
    sigaction(SIGALRM, &action, &earlier_action)
    timer.it_interval.tv_sec, timer.it_interval.tv_usec = 0, microseconds
    timer.it_value = timer.it_interval
    setitimer(ITIMER_REAL, &timer, &earlier_timer)


def mark(int kind, size_t subject=0, int times=1):
    """Log an event of the caller's own. Many in a row show what logging costs."""
    for _ in range(times):
        note(kind, <const void*>subject, 0)


def stop():
    """The events, as bytes of seven int64 each."""
    if not progress.tracer:
        raise RuntimeError("no log is being kept")
    progress.tracer = NULL
    setitimer(ITIMER_REAL, &earlier_timer, NULL)
    sigaction(SIGALRM, &earlier_action, NULL)
    try:
        if log.overflowed:
            raise MemoryError
        return (<char*>log.events)[:log.count * sizeof(Event)]
    finally:
        free(log.events)
        memset(&log, 0, sizeof(log))
