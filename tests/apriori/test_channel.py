"""Bit errors on pictures and on clips."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom, binomtest

import codec
from codec.lab.apriori import Jpeg, Jpeg2000, Smv, Still, channel, clip_channel
from codec.lab.apriori.probability import at_least, mean_share, proportion
from codec.lab.apriori.survival import flip_bits
from codec.media import create_video

QUICK = codec.Settings(profile="barannik", threads=1)


def test_laws_and_intervals_match_scipy():
    assert at_least([0.3] * 7) == pytest.approx(binom.sf(np.arange(8) - 1, 7, 0.3))
    assert at_least([0.5, 0.2]) == pytest.approx([1, 0.6, 0.1])
    for successes in (0, 7, 20):
        found = proportion(successes, 20, 0.9)
        assert (found.low, found.high) == pytest.approx(tuple(binomtest(successes, 20).proportion_ci(0.9)))
    assert mean_share([0.4, 0.5, 0.6], 0.95).high == pytest.approx(0.5 + 4.303 * 0.1 / 3**0.5, abs=1e-4)
    assert mean_share([0.0] * 30, 0.95).high == pytest.approx(1 - 0.025 ** (1 / 30))


def test_every_bit_is_flipped_at_the_stated_rate():
    random = np.random.default_rng(0)
    bits = np.unpackbits(np.frombuffer(flip_bits(bytes(50_000), 0.1, random), np.uint8)).reshape(-1, 8)
    assert bits.mean(axis=0) == pytest.approx(0.1, abs=0.005)
    assert (flip_bits(b"ab", 0, random), flip_bits(b"\0\x0f", 1, random)) == (b"ab", b"\xff\xf0")


def test_a_third_of_our_pictures_survive_one_expected_error(frames):
    ours = Smv(QUICK)
    picture = frames[0].strips(4)[1]
    result = channel([picture], ours, ber=1 / (8 * len(ours.encode(picture))), trials=500)
    assert 1 / math.e in result.epsilon
    assert result.damaged == 0  # the checksums let nothing wrong through


@pytest.mark.parametrize("coder", [Jpeg(), Jpeg2000(ratio=40), Smv(QUICK)], ids=lambda coder: coder.name)
def test_survival_follows_the_binomial_law(frames, coder):
    picture = Still.from_array(np.tile(frames[0].luma[96:128, 100:228], (4, 1)))
    ber = 0.4 / (8 * len(coder.encode(picture.strips(4)[0])))
    result = channel([picture], coder, ber=ber, segments=4, trials=300)
    assert result.agrees
    assert result.epsilon.value + result.damaged + result.lost == pytest.approx(1)
    for row in result.survival:
        assert row.binomial == pytest.approx(binom.sf(row.at_least - 1, 4, result.epsilon.value))
    assert result.epsilon.high > math.exp(-0.4) > result.epsilon.value - 0.1  # some flips do no harm


def test_unequal_segments_break_the_binomial_law_but_not_the_law_from_sizes():
    luma = np.zeros((64, 64), np.uint8)
    luma[32:] = np.random.default_rng(0).integers(0, 256, (32, 64))
    with pytest.warns(codec.CodecWarning, match="one length"):
        result = channel([Still.from_array(luma)], Smv(QUICK), ber=1e-4, segments=2, trials=300)
    assert not result.agrees
    assert all(row.from_sizes in row.measured for row in result.survival)


def test_runs_are_seeded(frames):
    first, again, other = (channel(frames[:2], Jpeg(20), ber=5e-5, trials=60, seed=n) for n in (1, 1, 2))
    assert first == again
    assert first != replace(other, seed=1)


@pytest.fixture
def stream(frames, tmp_path):
    with create_video(tmp_path / "clip.y4m", codec.VideoFormat(48, 32, "grey")) as video:
        for number in range(16):
            video.write(codec.Frame((frames[0].luma[100:132, 100 + number : 148 + number],)))
    codec.encode_file(tmp_path / "clip.y4m", tmp_path / "clip.smv", replace(QUICK, keyint=8))
    return tmp_path / "clip.smv"


def test_longer_key_frame_intervals_lose_more_frames(stream):
    result = clip_channel(stream, QUICK, keyints=[1, 16], ber=4e-5, trials=40)
    given, short, long = result.runs
    assert (given.as_given, given.keyint, given.bitrate) == (True, 8, 8 * stream.stat().st_size * 25 / 16)
    assert short.frames_lost.high < long.frames_lost.low
    assert 1 - (1 - 4e-5) ** (short.bitrate / 25) in short.frames_lost
    assert long.psnr < long.clean_psnr


def test_a_clean_channel_loses_nothing_and_a_dead_one_everything(stream):
    (clean,), (dead,) = (clip_channel(stream, keyints=[], ber=ber, trials=2).runs for ber in (0, 0.5))
    assert (clean.frames_lost.value, clean.psnr, dead.frames_lost.value) == (0, None, 1)
    with codec.open_clip(stream) as clip:
        error = np.mean([(frame.planes[0] - 128.0) ** 2 for frame in clip])
    assert dead.psnr == pytest.approx(10 * math.log10(255**2 / error))
