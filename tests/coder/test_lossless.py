import contextlib

import numpy as np
import pytest
from scipy import ndimage

from codec._ext.lossless import motion
from codec.errors import StreamError
from codec.media.frame import VideoFormat
from codec.stages.model import Job, MotionField, Picture, Plan
from codec.stages.protocols import Setup
from codec.stages.registry import create
from codec.stages.workers import Workers


def coder_for(format, threads=1):
    setup = Setup(format, Workers(threads))
    setup.entropy = create("entropy", "arithmetic", setup)
    return create("coder", "lossless", setup)


def job_for(planes, references=(), vector=(0, 0), block=8):
    grid = [-(-side // block) for side in planes[0].shape]
    field = MotionField(np.tile(np.array(vector, np.int16), (*grid, 1)), block)
    plan = Plan(len(references), "P" if references else "I")
    return Job(Picture(plan.index, planes), plan, references, (field,) * len(references), 0)


def texture(format, seed=0, blur=1.5):
    rng = np.random.default_rng(seed)
    waves = [ndimage.gaussian_filter(rng.normal(0.5, 0.8, shape), blur) for shape in format.plane_shapes]
    return tuple((wave.clip(0, 1) * format.peak).astype(format.dtype) for wave in waves)


@pytest.mark.parametrize("depth", [8, 10])
@pytest.mark.parametrize("chroma", ["420", "422", "444", "grey"])
@pytest.mark.parametrize("size", [(1, 1), (2, 17), (35, 21), (19, 131), (3, 725)])
def test_every_format_is_exact(size, chroma, depth):
    format = VideoFormat(*size, chroma, depth)
    coder, rng = coder_for(format), np.random.default_rng(0)
    smooth = texture(format)
    extremes = tuple(rng.choice([0, format.peak], plane.shape).astype(format.dtype) for plane in smooth)
    mixed = tuple(
        np.concatenate([a[: len(a) // 2], b[len(a) // 2 :]]) for a, b in zip(smooth, extremes, strict=True)
    )
    sent = received = ()
    for planes in smooth, extremes, mixed, texture(format, 1, blur=0), smooth:
        coded = coder.encode(job_for(planes, sent, rng.integers(-40, 40, 2), rng.choice([4, 16, 64])))
        decoded = coder.decode(coded.payload, len(sent), received)
        for plane, original in zip(decoded.planes, planes, strict=True):
            np.testing.assert_array_equal(plane, original, strict=True)
        sent, received = (coded.picture, *sent), (decoded, *received)


def test_a_trial_leaves_no_trace_and_threads_change_nothing():
    format = VideoFormat(40, 130)
    key = coder_for(format).encode(job_for(texture(format))).picture
    job = job_for(texture(format, 1), (key,))
    assert len({coder_for(format, threads).encode(job).payload for threads in (1, 1, 3)}) == 1


def test_a_moved_picture_is_mostly_copied():
    format = VideoFormat(128, 64, "444")
    coder, planes = coder_for(format), texture(format)
    key = coder.encode(job_for(planes))
    moved = tuple(np.roll(plane, -3, axis=1) for plane in planes)
    coded = coder.encode(job_for(moved, (key.picture,), (12, 0)))
    assert coded.stats["copied_blocks"] == 15 * 8
    assert len(coded.payload) < len(key.payload) / 6
    first = coder.inspect(coded.payload, 1, (key.picture,))[0]
    assert (first.kind, first.vectors) == ("skip", ((3, 0),))


def test_repeated_glyphs_cost_little():
    format = VideoFormat(180, 110, "grey")
    glyph = np.random.default_rng(0).integers(0, 256, (11, 9), np.uint8)
    assert len(coder_for(format).encode(job_for((np.tile(glyph, (10, 20)),))).payload) < 180 * 110 / 20


def test_half_sample_prediction_worked_by_hand():
    plane = np.array([[10, 20, 40, 80, 160, 250]], np.int16)
    out = np.empty_like(plane)
    motion.compensate(plane, 255, np.array([4, 0], np.int32), 16, 16, out)
    assert out[0, 2] == round((2 * 10 - 9 * 20 + 39 * 40 + 39 * 80 - 9 * 160 + 2 * 250) / 64)


def test_damage_and_stand_ins_are_survived():
    format = VideoFormat(24, 130, depth=10)
    coder, rng = coder_for(format), np.random.default_rng(0)
    key = coder.encode(job_for(texture(format))).picture
    good = coder.encode(job_for(texture(format, 1), (key,), (5, 3))).payload
    with pytest.raises(StreamError, match="reference"):
        coder.decode(good, 1, ())
    for trial in range(80):
        data = bytearray(good)
        data[rng.integers(len(data) if trial % 2 else 20)] = rng.integers(256)
        with contextlib.suppress(StreamError):
            picture = coder.decode(bytes(data), 1, (key if trial % 3 else Picture(0, key.planes),))
            assert max(plane.max() for plane in picture.planes) <= format.peak


def test_8_bit_footage_costs_no_more_in_a_10_bit_file():
    sizes = []
    for depth in 8, 10:
        format = VideoFormat(96, 64, depth=depth)
        coder, references = coder_for(format), ()
        for seed in range(2):
            planes = tuple(
                plane.astype(format.dtype) << (depth - 8) for plane in texture(VideoFormat(96, 64), seed)
            )
            coded = coder.encode(job_for(planes, references))
            references = (coder.decode(coded.payload, seed, references),)
            assert all(map(np.array_equal, references[0].planes, planes))
        sizes.append(len(coded.payload))
    assert sizes[1] < 1.05 * sizes[0]
