import gc
from itertools import pairwise

import numpy as np
import pytest

from codec import Decoder, Encoder, Frame, Settings, VideoFormat
from codec._ext.dsp.planes import Pool
from codec.stages import Picture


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


def living_pictures():
    gc.collect()
    return sum(type(each) in (Picture, *Picture.__subclasses__()) for each in gc.get_objects())


@pytest.mark.parametrize("low_delay", [False, True])
def test_a_finished_encoder_or_decoder_keeps_no_picture(low_delay):
    """One picture would keep a whole slab, and the next decoder would wait for fresh pages."""
    format, before = VideoFormat(32, 24), living_pictures()
    encoder, decoder = Encoder(format, Settings(low_delay=low_delay)), Decoder()
    frames = [Frame(tuple(np.full(shape, n, np.uint8) for shape in format.plane_shapes)) for n in range(5)]
    stream = b"".join(packet.data for frame in frames for packet in encoder.push(frame))
    assert living_pictures() > before
    stream += b"".join(packet.data for packet in encoder.flush())
    assert living_pictures() == before
    assert len(decoder.push(stream) + decoder.flush()) == 5
    assert living_pictures() == before
