"""Counters that threads advance and wait for, without the GIL."""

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

cdef enum:
    YIELDS = 600  # take a fraction of a millisecond, if no other thread wants the core


cdef struct Counter:
    # Zeros are its start.
    int value
    int awaited  # the least value that a sleeping thread waits for, or 0; nothing less wakes anyone


cdef struct Progress:
    # It guards any number of counters.
    pthread_mutex_t lock
    pthread_cond_t advanced


cdef enum CounterEvent:
    COUNTER_TAKEN
    COUNTER_ADVANCED
    COUNTER_TESTED
    COUNTER_AWAITED


# Null, except while `tools/bench.py cores` records a run.
cdef void (*tracer)(int event, const void* counter, int value) noexcept nogil


cdef inline void start_progress(Progress* progress) noexcept nogil:
    pthread_mutex_init(&progress.lock, NULL)
    pthread_cond_init(&progress.advanced, NULL)


cdef inline void end_progress(Progress* progress) noexcept nogil:
    pthread_cond_destroy(&progress.advanced)
    pthread_mutex_destroy(&progress.lock)


cdef inline int take_next(Progress* progress, Counter* counter, int stop) noexcept nogil:
    """The number of the next piece of work, or -1 once all before `stop` are taken. Nobody awaits these."""
    pthread_mutex_lock(&progress.lock)
    cdef int taken = counter.value if counter.value < stop else -1
    counter.value += taken >= 0
    pthread_mutex_unlock(&progress.lock)
    if tracer:
        tracer(COUNTER_TAKEN, counter, taken)
    return taken


cdef inline void advance_count(Progress* progress, Counter* counter) noexcept nogil:
    pthread_mutex_lock(&progress.lock)
    counter.value += 1
    if 0 < counter.awaited <= counter.value:
        counter.awaited = 0
        pthread_cond_broadcast(&progress.advanced)
    pthread_mutex_unlock(&progress.lock)
    if tracer:
        tracer(COUNTER_ADVANCED, counter, 0)


cdef inline bint has_count(Progress* progress, Counter* counter, int least) noexcept nogil:
    if tracer:
        tracer(COUNTER_TESTED, counter, least)
    pthread_mutex_lock(&progress.lock)
    cdef bint reached = counter.value >= least
    pthread_mutex_unlock(&progress.lock)
    return reached


cdef inline void await_count(Progress* progress, Counter* counter, int least) noexcept nogil:
    if tracer:
        tracer(COUNTER_AWAITED, counter, least)
    pthread_mutex_lock(&progress.lock)
    while counter.value < least:
        counter.awaited = min(counter.awaited, least) if counter.awaited else least
        pthread_cond_wait(&progress.advanced, &progress.lock)
    pthread_mutex_unlock(&progress.lock)


cdef inline void await_soon(Progress* progress, Counter* counter, int least) noexcept nogil:
    """For a wait that is mostly shorter than waking a thread would be: it yields a while before it sleeps."""
    cdef int yields = 0
    pthread_mutex_lock(&progress.lock)
    while counter.value < least and yields < YIELDS:
        pthread_mutex_unlock(&progress.lock)
        sched_yield()
        yields += 1
        pthread_mutex_lock(&progress.lock)
    pthread_mutex_unlock(&progress.lock)
    await_count(progress, counter, least)
