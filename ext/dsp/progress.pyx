"""The one variable of progress.pxd, and a short wait for the threads of codec/stages/workers.py."""

tracer = NULL


cdef class Bell:
    """Lets a thread stay awake for a moment, without the GIL, in case another calls for it."""

    cdef int has_rung

    def ring(self):
        atomic_store(&self.has_rung, True, IN_ORDER)

    def listen(self, Bell other=None):
        """Return once it has rung, or after about a millisecond.

        It first rings the `other`, with the GIL let go: else that one's listener would sleep on the GIL.
        """
        with nogil:
            if other is not None:
                atomic_store(&other.has_rung, True, IN_ORDER)
            for _ in range(2 * YIELDS):
                if atomic_load(&self.has_rung, IN_ORDER):
                    break
                sched_yield()
