import gc
from itertools import pairwise

import numpy as np

from codec._ext.dsp.planes import Pool


def test_no_memory_is_given_out_twice_when_the_garbage_collector_interrupts():
    """Up to Python 3.11 it may start in any allocation, and then let another thread take from the pool."""
    pool, arrays, usual = Pool(), [], gc.get_threshold()

    def take(*_):
        arrays.append(pool.array((100,), np.uint8))

    gc.callbacks.append(take)
    try:
        for threshold in range(1, 8):
            gc.set_threshold(threshold)
            for _ in range(50):
                take()
    finally:
        gc.set_threshold(*usual)
        gc.callbacks.remove(take)
    starts = sorted(array.ctypes.data for array in arrays)
    assert min(later - earlier for earlier, later in pairwise(starts)) >= 100
