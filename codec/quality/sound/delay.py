"""How far the test sound lags the reference (GOST R 58245-2018, 6.3 and 7.1.2).

Envelopes find the lag roughly, however long it is; the cross-spectrum then finds it to the sample. Lags are
in samples at 48 kHz, between the first samples of the two tracks.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from codec.media.audio import Samples

from .peaq.hearing import RATE, Array
from .source import Tape
from .survey import ENVELOPE_STEP, SILENCE, Survey

REACH = 1 << 14
"""How far on each side of a rough lag the waveforms are searched: 0.34 s."""
BLOCK = (1 << 17) - 2 * REACH
CANDIDATES = 3
"""Rough lags to try, as music that repeats has envelopes that fit in several places."""
EMPHASIS = 0.9
"""Waveforms are matched after x[n] - EMPHASIS * x[n - 1]: bass alone gives a blunt peak."""
SURE, SAME_WAVEFORM, SAME_ENVELOPE = 0.9, 0.3, 0.8
"""Correlations that end the search, and that count as a match."""
PROMINENT_RIVAL, LEAST_CORRELATION = 0.25, 0.02
TIE = 0.99
NEAR = RATE // 200
"""Lags within 5 ms of each other belong to one peak."""

WINDOW = RATE // 2
WINDOW_REACH = ((1 << 15) - WINDOW) // 2
WANDER = 3 * RATE
"""How far the lag of one window may be from that of the whole."""
SAME_WINDOW = 0.5


@dataclass(frozen=True)
class Match:
    """The best lag, and how well the signals agree there."""

    lag: int
    correlation: float
    """From -1, for inverted polarity, to 1."""
    rival: float = 0
    """The best score of the lags that are not near this one, as a share of this one's."""
    fraction: float = 0
    """Of a sample, from `lag` to the top of the peak."""

    @property
    def ambiguous(self) -> bool:
        return self.rival >= TIE

    @property
    def prominent(self) -> bool:
        """Whether the peak stands far above the rest, as it may even in strong noise."""
        return self.rival < PROMINENT_RIVAL and abs(self.correlation) > LEAST_CORRELATION

    @property
    def decisive(self) -> bool:
        """Whether the lead over the rival is too large to be the work of the distortion."""
        return self.correlation * (1 - self.rival) > (1 - self.correlation) / 2


@dataclass(frozen=True)
class Moment:
    """The lag of the half second of the reference that begins at sample `start`."""

    start: int
    lag: int


def match_envelopes(reference: Survey, test: Survey) -> list[Match]:
    """The lags at which the envelopes fit best, the best first."""
    first, second = _envelope(reference), _envelope(test)
    size = 1 << (len(first) + len(second)).bit_length()
    spectra = [np.fft.rfft(envelope - envelope.mean(), size) for envelope in (first, second)]
    scores = np.roll(np.fft.irfft(spectra[0].conj() * spectra[1]), len(first) - 1)
    scores = scores[: len(first) + len(second) - 1]
    matches: list[Match] = []
    while len(matches) < CANDIDATES and scores.max() > -np.inf:
        peak = int(scores.argmax())
        scores[max(0, peak - REACH // ENVELOPE_STEP) : peak + REACH // ENVELOPE_STEP] = -np.inf
        lag = peak - len(first) + 1
        matches.append(Match(lag * ENVELOPE_STEP, _envelope_correlation(first, second, lag)))
    return matches


def match_waveforms(reference: Survey, test: Survey, rough: list[Match]) -> Match:
    """The best lag of the whole signals, near no lag at all or near one of the rough ones."""
    best, best_score = _match_near(reference, test, 0)
    for candidate in rough:
        if abs(candidate.lag) > REACH // 2:
            match, score = _match_near(reference, test, candidate.lag)
            if score > best_score:
                best, best_score = match, score
        if abs(best.correlation) > SURE:
            break
    return best


def follow(reference: Survey, test: Survey, lag: int) -> Iterator[Moment]:
    """The lag of each half second that can be matched, given the `lag` of the whole."""
    sent, received = (
        reference.source.tape(quick=True),
        test.source.tape(keep=2 * (WANDER + WINDOW), quick=True),
    )
    envelopes = _envelope(reference), _envelope(test)
    latest = lag
    for start in _windows(reference, test, lag):
        window = _emphasise(sent.read(start - 1, WINDOW + 1))
        if np.ptp(window, axis=1).max() <= 2 * SILENCE:
            continue
        match = _match_window(window, received, start, latest)
        if match.correlation < SURE:
            other = _match_window(window, received, start, _rough_window_lag(*envelopes, start, lag))
            if TIE * other.correlation > match.correlation:
                match = other
        # Held notes fit at many lags, so a leap of the lag needs better evidence than its staying does.
        is_credible = match.decisive or abs(match.lag - latest) <= NEAR
        if match.correlation >= SAME_WINDOW and is_credible and not match.ambiguous:
            latest = int(np.clip(match.lag, lag - WANDER, lag + WANDER))
            yield Moment(start, match.lag)


def follow_envelopes(reference: Survey, test: Survey, lag: int) -> Iterator[Moment]:
    """Like `follow`, to 5 ms, for a system that does not keep the waveform."""
    first, second = _envelope(reference), _envelope(test)
    for start in _windows(reference, test, lag):
        found = _rough_window_lag(first, second, start, lag)
        sent = _around(first, start)
        if _envelope_correlation(sent, _around(second, start + found), 0) >= SAME_ENVELOPE:
            yield Moment(start, found)


def _match_near(reference: Survey, test: Survey, centre: int) -> tuple[Match, float]:
    """Correlate the whole signals, block by block; also give the height of the peak."""
    sent, received = reference.source.tape(quick=True), test.source.tape(quick=True)
    size = BLOCK + 2 * REACH
    cross = np.zeros(size // 2 + 1, complex)
    for start in range(max(0, -centre - REACH), min(reference.samples, test.samples - centre + REACH), BLOCK):
        cross += _cross_spectrum(sent.read(start, BLOCK), received.read(start + centre - REACH, size))
    plain = np.fft.irfft(cross)[: 2 * REACH + 1]
    emphasised = (1 + EMPHASIS**2) * plain[1:-1] - EMPHASIS * (plain[:-2] + plain[2:])  # as if both were
    scores = np.abs(emphasised)
    peak = int(scores.argmax())
    lag = centre - REACH + 1 + peak
    start, count = overlap(reference, test, lag)
    powers = max(reference.mean_power(start, count), 0) * max(test.mean_power(start + lag, count), 0)
    if not powers:
        return Match(lag, 0), 0
    products = plain[peak + 1] / (count * reference.source.channels)
    correlation = (products - float((reference.offsets * test.offsets).mean())) / powers**0.5
    match = Match(lag, float(np.clip(correlation, -1, 1)), _rival(scores, peak), _fraction(emphasised, peak))
    return match, scores[peak]


def overlap(reference: Survey, test: Survey, lag: int) -> tuple[int, int]:
    """The first sample of the reference that has a counterpart, and how many have."""
    start = max(0, -lag)
    return start, max(0, min(reference.samples, test.samples - lag) - start)


def _windows(reference: Survey, test: Survey, lag: int) -> range:
    """The starts of the half seconds that lie mostly where the signals overlap."""
    first, count = overlap(reference, test, lag)
    return range(round(first / WINDOW) * WINDOW, first + count - WINDOW // 2, WINDOW)


def _match_window(window: Samples, received: Tape, start: int, centre: int) -> Match:
    stretch = _emphasise(received.read(start + centre - WINDOW_REACH - 1, WINDOW + 2 * WINDOW_REACH + 1))
    products = np.fft.irfft(_cross_spectrum(window, stretch))[: 2 * WINDOW_REACH + 1]
    energies = _running_sums((stretch**2).sum(0), WINDOW)
    floor = 1e-6 * energies.max() + SILENCE**2
    scores = np.abs(products) / np.sqrt((window**2).sum() * (energies + floor))
    peak = int(scores.argmax())
    # A peak at the edge may be the flank of a better one beyond it.
    rival = _rival(scores, peak) if NEAR < peak < len(scores) - NEAR else 1
    return Match(centre - WINDOW_REACH + peak, float(scores[peak]), rival)


def _rough_window_lag(first: Array, second: Array, start: int, lag: int) -> int:
    """Where the envelope about a window fits best; of equal fits, the nearest to `lag`."""
    sent, reach = _around(first, start), WANDER // ENVELOPE_STEP
    lag = round(lag / ENVELOPE_STEP) * ENVELOPE_STEP
    received = _around(second, start + lag, reach)
    sent = sent - sent.mean()
    spread = _running_sums(received**2, len(sent)) - _running_sums(received, len(sent)) ** 2 / len(sent)
    scores = np.correlate(received, sent) / np.sqrt(np.maximum(spread, 0) + SILENCE**2)
    scores *= 1 - 0.1 * np.abs(np.linspace(-1, 1, len(scores)))
    return lag + (int(scores.argmax()) - reach) * ENVELOPE_STEP


def _around(envelope: Array, start: int, extra: int = 0) -> Array:
    """The envelope of the window at sample `start` and of half a window on each side, zero past its ends."""
    first = (start - WINDOW // 2) // ENVELOPE_STEP - extra
    steps = first + np.arange(2 * WINDOW // ENVELOPE_STEP + 2 * extra)
    return np.where((steps >= 0) & (steps < len(envelope)), envelope.take(steps, mode="clip"), 0).astype(
        float
    )


def _envelope(survey: Survey) -> Array:
    return np.sqrt(np.maximum(survey.power, 0))


def _envelope_correlation(first: Array, second: Array, lag: int) -> float:
    """Zero unless the two overlap for half of the shorter, as short stretches agree by chance."""
    shorter = min(len(first), len(second))
    first, second = first[max(0, -lag) :], second[max(0, lag) :]
    count = min(len(first), len(second))
    if count < max(shorter / 2, WINDOW // ENVELOPE_STEP):
        return 0
    first, second = (envelope[:count] - envelope[:count].mean() for envelope in (first, second))
    return float((first * second).mean() / (first.std() * second.std() + SILENCE**2))


def _cross_spectrum(sent: Samples, received: Samples) -> Array:
    return (np.fft.rfft(sent, received.shape[1]).conj() * np.fft.rfft(received)).sum(0)


def _emphasise(samples: Samples) -> Samples:
    return samples[:, 1:] - EMPHASIS * samples[:, :-1]


def _running_sums(values: Array, length: int) -> Array:
    totals = np.concatenate([[0], np.cumsum(values)])
    return totals[length:] - totals[:-length]


def _fraction(scores: Array, peak: int) -> float:
    """By a parabola through the peak and its neighbours."""
    before, top, after = scores.take([peak - 1, peak, peak + 1], mode="clip")
    bend = before - 2 * top + after
    return float((before - after) / (2 * bend)) if bend else 0


def _rival(scores: Array, peak: int) -> float:
    far = np.concatenate([scores[: max(0, peak - NEAR)], scores[peak + NEAR + 1 :]])
    return float(far.max() / scores[peak]) if scores[peak] else 1
