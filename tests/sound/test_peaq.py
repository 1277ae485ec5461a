"""PEAQ against GstPEAQ's results and the check values of a synthetic pair."""

import csv
from pathlib import Path

import numpy as np
import pytest

from codec.errors import InputError, SettingsError
from codec.quality.sound import SoundSettings, compare_sound
from codec.quality.sound.peaq import Meter, peaq
from codec.quality.sound.peaq.fft_ear import FftEar
from codec.quality.sound.peaq.filter_ear import FilterEar
from codec.quality.sound.peaq.patterns import PatternProcessor, loudness

RATE = 48000
PAIRS = list(csv.DictReader((Path(__file__).parent / "data/gstpeaq.csv").read_text().splitlines()))


@pytest.fixture(scope="module")
def buzz():
    """A modulated sawtooth of 443 Hz, and the same rounded to steps of 64, on the 16-bit scale."""
    t = np.arange(2 * RATE) / RATE
    wave = sum(6000 / h * np.sin(2 * np.pi * 443 * h * t) for h in range(1, 37))
    reference = np.floor((1 + 0.5 * np.sin(2 * np.pi * 3 * t)) * wave + 0.5)
    pair = np.array([reference, 64 * np.floor(reference / 64 + 0.5)])
    assert pair.sum(1).tolist() == [100, 41472]
    return pair


@pytest.mark.parametrize("version", ["basic", "advanced"])
@pytest.mark.parametrize("row", PAIRS, ids=lambda row: row["test"])
def test_pairs_agree_with_gstpeaq(files, row, version):
    result = compare_sound(files.data / row["ref"], files.data / row["test"], SoundSettings(version, "G"))
    assert result.steps == ()
    assert result.delay == 0
    for name, value in {"DI": result.grade.di, "ODG": result.grade.odg, **result.grade.movs}.items():
        expected = float(row[f"{version}_{name}"])
        assert value == (None if np.isnan(expected) else pytest.approx(expected, rel=1e-6, abs=1e-5)), name
    assert (result.grade.cause is None) == (result.grade.di is not None)


BASIC = [683, 683, -29.9652, 0.620710, 0, 7.50627, 0.555182, 0.799460, 0.0100184, 5.52893e-5, 0]
ADVANCED = [9.77805, 0.00750618, -29.8429, 7.50627]


@pytest.mark.parametrize(
    ("options", "movs", "di", "odg"),
    [
        ({}, BASIC, 2.98694, 0.01832),
        ({"version": "advanced", "profile": "G"}, [*ADVANCED, 0.00470533], 2.63894, -0.06003),
        ({"version": "advanced"}, [*ADVANCED, 0.0162504], 2.63680, -0.06059),
    ],
)
def test_check_values(buzz, options, movs, di, odg):
    grade = peaq(*buzz / 32768, **options)
    assert list(grade.movs.values()) == pytest.approx(movs, rel=1e-5)
    assert (grade.di, grade.odg) == pytest.approx((di, odg), abs=1e-5)


def test_check_values_inside_the_fft_model(buzz):
    ear = FftEar(0.25, 92)
    spectra = ear(np.array([buzz[:, None, 1024 * n : 1024 * n + 2048] for n in range(51)]))
    patterns = PatternProcessor(ear.bands, 3, 4)(spectra.unsmeared, spectra.excitation)
    found = np.vstack(
        [part[50, :, 0] for part in (spectra.excitation, patterns.adapted, patterns.modulation)]
    )
    expected = [
        [8.95748, 1.01345e6, 1180.19],
        [8.95748, 1.01213e6, 1180.17],
        [8.84986, 1.01028e6, 1181.83],
        [0.0467458, 0.247728, 0.202751],
        [0.0561418, 0.240581, 0.204140],
    ]
    np.testing.assert_allclose(np.delete(found, 1, 0)[:, [0, 30, 108]], expected, rtol=1e-5)
    assert loudness(spectra.excitation[50, 0, 0], ear.bands, 1.07664) == pytest.approx(58.5948, rel=1e-5)


def test_check_values_inside_the_filter_bank(buzz):
    ear = FilterEar(1, 92)
    unsmeared, excitation = ear(np.array([buzz[:, None, 192 * n : 192 * n + 192] for n in range(251)]))
    np.testing.assert_allclose(unsmeared[250, 0, 0, [0, 12, 39]], [39.7701, 300033, 48.3719], rtol=1e-5)
    np.testing.assert_allclose(excitation[250, 0, 0, [0, 12, 39]], [39.7685, 274691, 38.0116], rtol=1e-5)
    assert loudness(excitation[250, 0, 0], ear.bands, 1.26539) == pytest.approx(60.2839, rel=1e-5)


@pytest.mark.parametrize("version", ["basic", "advanced"])
def test_pieces_of_any_size_give_the_same_grade(drums, version):
    """The reference has silence before, within and after it, over which the sums must wait or be dropped."""
    reference, test = (signal.copy() for signal in drums)
    reference[:, :27000] = reference[:, 50000:60000] = reference[:, 85000:] = 0
    meter = Meter(1, version)
    cuts = np.sort(np.random.default_rng(7).integers(0, reference.shape[1], 40))
    for pieces in zip(np.split(reference, cuts, 1), np.split(test, cuts, 1), strict=True):
        meter.push(*pieces)
    assert meter.finish().movs == pytest.approx(peaq(reference, test, version).movs, rel=1e-9)


def test_what_follows_the_reference_does_not_count(drums):
    reference, test = (np.pad(signal[:, :RATE], ((0, 0), (0, RATE))) for signal in drums)
    noisy = test.copy()
    noisy[:, RATE + 4096 :] = 0.3 * np.random.default_rng(1).random(RATE - 4096)
    assert peaq(reference, noisy).movs == pytest.approx(peaq(reference, test).movs)


def test_undefined_results_name_their_cause(drums):
    sound = drums[0][0, :RATE]
    tone = 0.3 * np.sin(np.arange(RATE) / 8)
    hiss = np.random.default_rng(2).normal(0, 1e-3, RATE)
    click = np.where(np.arange(RATE) == 30000, 0.9, 0)
    cases = [
        ("too_short", sound[:0], sound[:0]),
        ("too_short", sound[:24000], sound[:24000]),
        ("silent_reference", 0 * sound, sound),
        ("inaudible", sound, 0 * sound),
        ("too_brief", click, click),
        ("narrow", tone, tone + hiss),
        ("narrow_channel", [sound, 0 * sound], [sound, 0 * sound]),
    ]
    for code, reference, test in cases:
        grade = peaq(reference, test)
        assert (grade.odg, grade.di, grade.cause.code) == (None, None, code)


def test_bad_arguments_are_refused():
    good = np.zeros(100)
    for reference, test in [(good, good[:99]), (good, good + np.nan), (good, good.astype(int))]:
        with pytest.raises(InputError):
            peaq(reference, test)
    with pytest.raises(InputError, match="channels by samples"):
        peaq(np.zeros((100, 2)), np.zeros((100, 2)))
    for options in ({"version": "best"}, {"profile": "X"}, {"level": float("nan")}):
        with pytest.raises(SettingsError):
            peaq(good, good, **options)
