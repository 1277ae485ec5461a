"""Counters that threads advance and wait for, without the GIL and without polling."""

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


cdef struct Counter:
    # Zeros are its start.
    int value
    int awaited  # the least value that a sleeping thread waits for, or 0; nothing less wakes anyone


cdef struct Progress:
    # It guards any number of counters.
    pthread_mutex_t lock
    pthread_cond_t advanced


cdef inline void start_progress(Progress* progress) noexcept nogil:
    pthread_mutex_init(&progress.lock, NULL)
    pthread_cond_init(&progress.advanced, NULL)


cdef inline void end_progress(Progress* progress) noexcept nogil:
    pthread_cond_destroy(&progress.advanced)
    pthread_mutex_destroy(&progress.lock)


cdef inline int advance_count(Progress* progress, Counter* counter) noexcept nogil:
    """Add one, and return the count before."""
    return advance_below(progress, counter, INT_MAX)


cdef inline int advance_below(Progress* progress, Counter* counter, int stop) noexcept nogil:
    """The same, unless the count has reached `stop`: that gives -1."""
    pthread_mutex_lock(&progress.lock)
    cdef int before = counter.value if counter.value < stop else -1
    counter.value += before >= 0
    if 0 < counter.awaited <= counter.value:
        counter.awaited = 0
        pthread_cond_broadcast(&progress.advanced)
    pthread_mutex_unlock(&progress.lock)
    return before


cdef inline int count_of(Progress* progress, Counter* counter) noexcept nogil:
    pthread_mutex_lock(&progress.lock)
    cdef int value = counter.value
    pthread_mutex_unlock(&progress.lock)
    return value


cdef inline void await_count(Progress* progress, Counter* counter, int least) noexcept nogil:
    pthread_mutex_lock(&progress.lock)
    while counter.value < least:
        counter.awaited = min(counter.awaited, least) if counter.awaited else least
        pthread_cond_wait(&progress.advanced, &progress.lock)
    pthread_mutex_unlock(&progress.lock)
