"""Delay, level, rate, channels and bandwidth: what is found, and what is done about it."""

import string
import tracemalloc

import numpy as np
import pytest
from scipy import signal

from codec.errors import InputError
from codec.quality.sound import SoundSettings, compare_sound
from codec.quality.sound.messages import TEXTS, Message
from codec.quality.sound.peaq import peaq
from codec.quality.sound.source import downmix

RATE = 48000


def late(sound, samples):
    return np.pad(sound, ((0, 0), (samples, 0))) if samples >= 0 else sound[:, -samples:]


def codes(messages):
    return [message.code for message in messages]


@pytest.fixture
def compare(files, tmp_path):
    def run(reference, test, rates=(RATE, RATE), codec="pcm_f32le", **settings):
        sent = files.write_sound(tmp_path / "звук 1.wav", reference, rates[0], codec)
        received = files.write_sound(tmp_path / "звук 2.wav", test, rates[1], codec)
        return compare_sound(sent, received, SoundSettings(**settings))

    return run


@pytest.mark.parametrize("samples", [1, -1, 777, -30001, 5 * RATE + 1])
def test_a_delay_is_found_and_taken_out(compare, drums, samples):
    result = compare(drums[0], late(drums[1], samples))
    assert result.delay == samples / RATE
    assert "aligned" in codes(result.steps)
    assert result.notes == ()
    assert result.grade.di == pytest.approx(peaq(*(late(s, min(samples, 0)) for s in drums)).di)


@pytest.mark.parametrize("rate", [8000, 44100, 96000])
def test_the_delay_is_in_the_files_own_samples(compare, drums, rate):
    reference, test = (signal.resample_poly(sound[:, :RATE], rate, RATE, axis=1) for sound in drums)
    result = compare(reference, late(test, 1001), (rate, rate))
    assert result.delay == 1001 / rate
    assert codes(result.steps).count("resampled") == 2


def test_resampling_is_transparent(compare, drums):
    sound = drums[0]
    result = compare(sound, signal.resample_poly(sound, 2, 1, axis=1, window=("kaiser", 12)), (RATE, 96000))
    assert codes(result.steps) == ["resampled"]
    assert result.delay == 0
    assert result.grade.odg > 0
    assert result.grade.movs["TotalNMRB"] < -50


@pytest.mark.parametrize(("decibels", "levelled"), [(0.9, False), (-0.9, False), (1.1, True), (-20, True)])
def test_only_a_gain_beyond_one_decibel_is_taken_out(compare, drums, decibels, levelled):
    sound = drums[0][:, :RATE]
    result = compare(sound, sound * 10 ** (decibels / 20))
    assert result.level_difference == pytest.approx(decibels, abs=1e-4)
    assert result.gain == pytest.approx(-decibels * levelled, abs=1e-4)
    assert codes(result.steps) == ["levelled"] * levelled


def test_delay_survives_noise_offset_and_inversion(compare, drums):
    noise = np.random.default_rng(3).normal(0, 3 * drums[0].std(), (1, 2 * RATE + 333))
    result = compare(drums[0], 0.2 + noise - late(drums[0], 333))
    assert result.lag == 333
    assert codes(result.notes) == ["inverted"]


def test_a_pulse_gives_the_delay(compare):
    pulse = np.where(np.arange(RATE) == 100, 0.9, 0)[None]
    assert compare(pulse, late(pulse, 30011)).lag == 30011


def test_a_steady_tone_is_left_in_place_and_called_ambiguous(compare):
    tone = 0.5 * np.sin(2 * np.pi * np.arange(RATE) / 48)[None]
    result = compare(tone, tone)
    assert (result.delay, codes(result.notes)) == (0, ["ambiguous"])


def test_a_system_that_keeps_only_the_envelope(compare, drums):
    envelope = np.sqrt(np.convolve(drums[0][0] ** 2, np.ones(100) / 100, "same"))
    result = compare(drums[0], late(envelope * np.random.default_rng(4).normal(size=(1, 2 * RATE)), 9600))
    assert result.delay == pytest.approx(0.2, abs=0.005)
    assert codes(result.notes) == ["by_envelope"]


def test_a_varying_delay_is_noted_but_a_phase_shift_is_not(compare, drums, files):
    assert "varying" in codes(compare(drums[0], np.insert(drums[0], [RATE] * 500, 0, axis=1)).notes)
    chord = files.read_sound(files.data / "guitar_ref.flac")
    thin = signal.sosfilt(signal.butter(2, 100, "high", fs=RATE, output="sos"), chord)
    assert compare(chord, thin).notes == ()


def test_no_delay_without_a_match(compare, drums):
    one, other = np.random.default_rng(5).normal(0, 0.1, (2, 1, RATE))
    cases = {"unrelated": (one, other), "silent_test": (one, 0 * one), "silent_reference": (0 * one, one)}
    for code, pair in cases.items():
        result = compare(*pair)
        assert (result.delay, result.delay_cause.code) == (None, code)


@pytest.mark.parametrize("samples", [1, 100, 5000])
def test_very_short_files(compare, drums, samples):
    assert compare(*(sound[:, 5000 : 5000 + samples] for sound in drums)).grade.cause.code == "too_short"


def test_channels_are_mixed_down_to_the_fewer(compare, drums):
    reference, test = (sound[:, :RATE] for sound in drums)
    expected = pytest.approx(peaq(reference, test).di, abs=1e-3)
    for counts in [(1, 2), (2, 1), (6, 6), (8, 2)]:
        result = compare(reference.repeat(counts[0], 0), test.repeat(counts[1], 0))
        assert "mixed" in codes(result.steps)
        assert result.grade.di == expected


def test_the_downmix_of_five_point_one():
    half = 0.5**0.5
    expected = np.array([[1, 0, half, 0, half, 0], [0, 1, half, 0, 0, half]]) / (1 + 2 * half)
    np.testing.assert_allclose(downmix(("FL", "FR", "FC", "LFE", "BL", "BR"), 2), expected)


def test_a_silent_channel_needs_mono(compare, drums):
    pair = [np.vstack([sound[:, :RATE], np.zeros(RATE)]) for sound in drums]
    stereo = compare(*pair)
    assert (stereo.grade.odg, codes(stereo.notes)) == (None, ["silent_channel"])
    assert compare(*pair, mono=True).grade.odg < -1


def test_bandwidth(compare):
    noise = np.random.default_rng(6).normal(0, 0.1, (1, RATE))
    result = compare(noise, signal.lfilter(signal.firwin(511, 8000, fs=RATE), 1, noise), codec="pcm_s16le")
    assert result.reference.bandwidth == RATE / 2
    assert result.test.bandwidth == pytest.approx(8000, abs=200)


def test_memory_does_not_grow_with_the_length(files, tmp_path, drums):
    peaks = []
    for repeats in (3, 8):
        path = files.write_sound(tmp_path / "long.wav", np.tile(drums[0], repeats))
        tracemalloc.start()
        compare_sound(path, path)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 500_000  # one more copy of the sound would be 4 MB


def test_samples_that_are_not_numbers_are_refused(compare, drums):
    with pytest.raises(InputError, match="not finite"):
        compare(drums[0], np.where(np.arange(2 * RATE) == 999, np.nan, drums[0]))


def test_both_languages_show_the_same_values():
    for texts in TEXTS.values():
        english, russian = ({part[1:3] for part in string.Formatter().parse(t) if part[1]} for t in texts)
        assert english == russian
    assert Message("cropped", path="a.wav", seconds=0.5).text("ru").startswith("a.wav: исключено 0,500 с")
