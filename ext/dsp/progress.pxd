"""Counters that threads advance and wait for, without the GIL.

They are atomic, and the lock serves only to sleep and to wake. Handing a lock or a line of the cache from one
core to another takes as long as decoding a small block.
"""

from libc.limits cimport INT_MAX

cdef extern from "<pthread.h>" nogil:
    ctypedef struct pthread_mutex_t:
        pass
    ctypedef struct pthread_cond_t:
        pass
    int pthread_mutex_init(pthread_mutex_t*, void*)
    int pthread_mutex_destroy(pthread_mutex_t*)
    int pthread_mutex_lock(pthread_mutex_t*)
    int pthread_mutex_unlock(pthread_mutex_t*)
    int pthread_cond_init(pthread_cond_t*, void*)
    int pthread_cond_destroy(pthread_cond_t*)
    int pthread_cond_wait(pthread_cond_t*, pthread_mutex_t*)
    int pthread_cond_broadcast(pthread_cond_t*)

cdef extern from "<sched.h>" nogil:
    int sched_yield()

cdef extern from * nogil:
    const int IN_ORDER "__ATOMIC_SEQ_CST"
    int atomic_load "__atomic_load_n"(const int* place, int order)
    void atomic_store "__atomic_store_n"(int* place, int value, int order)
    int atomic_add "__atomic_add_fetch"(int* place, int value, int order)
    bint atomic_replace "__atomic_compare_exchange_n"(
        int* place, int* expected, int value, bint may_fail, int order, int order_on_failure
    )

cdef enum:
    YIELDS = 600  # take a fraction of a millisecond, if no other thread wants the core
    CACHE_LINE = 64


cdef struct Counter:
    # Zeros are its start.
    int value
    int awaited  # the least value that a sleeping thread waits for, or 0; nothing less wakes anyone
    char padding[CACHE_LINE]


cdef struct Progress:
    # It guards any number of counters.
    pthread_mutex_t lock
    pthread_cond_t advanced


cdef enum CounterEvent:
    COUNTER_TAKEN
    COUNTER_ADVANCED
    COUNTER_AWAITED


# Null, except while `tools/bench.py cores` records a run.
cdef void (*tracer)(int event, const void* counter, int value) noexcept nogil


cdef inline void start_progress(Progress* progress) noexcept nogil:
    pthread_mutex_init(&progress.lock, NULL)
    pthread_cond_init(&progress.advanced, NULL)


cdef inline void end_progress(Progress* progress) noexcept nogil:
    pthread_cond_destroy(&progress.advanced)
    pthread_mutex_destroy(&progress.lock)


cdef inline int count_of(const Counter* counter) noexcept nogil:
    return atomic_load(&counter.value, IN_ORDER)


cdef inline int take_next(Counter* counter, int stop) noexcept nogil:
    """The number of the next piece of work, or -1 once all before `stop` are taken. Nobody awaits these."""
    cdef int taken = count_of(counter)
    while taken < stop and not atomic_replace(&counter.value, &taken, taken + 1, False, IN_ORDER, IN_ORDER):
        pass  # another thread was quicker, and `taken` has its count
    if taken >= stop:
        taken = -1
    if tracer:
        tracer(COUNTER_TAKEN, counter, taken)
    return taken


cdef inline bint claim(Counter* piece, Counter* pile) noexcept nogil:
    """For work that is taken in any order: whether this thread is the first to ask for the piece.

    `pile` counts the pieces of one kind, and so shows them to a `tracer`.
    """
    cdef int free = 0
    if count_of(piece) or not atomic_replace(&piece.value, &free, 1, False, IN_ORDER, IN_ORDER):
        return False
    take_next(pile, INT_MAX)
    return True


cdef inline void advance_count(Progress* progress, Counter* counter) noexcept nogil:
    cdef int value = atomic_add(&counter.value, 1, IN_ORDER)
    if 0 < atomic_load(&counter.awaited, IN_ORDER) <= value:
        pthread_mutex_lock(&progress.lock)
        atomic_store(&counter.awaited, 0, IN_ORDER)
        pthread_cond_broadcast(&progress.advanced)
        pthread_mutex_unlock(&progress.lock)
    if tracer:
        tracer(COUNTER_ADVANCED, counter, 0)


cdef inline void await_count(Progress* progress, Counter* counter, int least) noexcept nogil:
    """Most waits are shorter than waking a thread takes, so it yields a while before it sleeps."""
    if tracer:
        tracer(COUNTER_AWAITED, counter, least)
    for _ in range(YIELDS):
        if count_of(counter) >= least:
            return
        sched_yield()
    pthread_mutex_lock(&progress.lock)
    while True:
        # The wish comes before the last look, so that an advance between the two is sure to see it.
        if not 0 < atomic_load(&counter.awaited, IN_ORDER) <= least:
            atomic_store(&counter.awaited, least, IN_ORDER)
        if count_of(counter) >= least:
            break
        pthread_cond_wait(&progress.advanced, &progress.lock)
    pthread_mutex_unlock(&progress.lock)
