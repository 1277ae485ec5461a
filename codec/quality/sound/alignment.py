"""Finding the delay and the gain between two tracks, and taking them out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import log10
from statistics import median_low

from codec.media.audio import BLOCK, Samples

from . import delay
from .messages import Message
from .peaq.hearing import RATE
from .survey import Survey

LEVEL_TOLERANCE = 1.0
"""Levels that agree within this many decibels are left alone."""
STEADY = 0.98
"""Waveforms that correlate this well as a whole cannot have a delay that varies."""
SAME_LAG = RATE // 2000
"""Lags within half a millisecond count as one."""


@dataclass(frozen=True)
class Alignment:
    """How the test signal lies against the reference, in samples at 48 kHz."""

    lag: int | None
    """None if no delay can be found, for the reason in `cause`."""
    cause: Message | None = None
    moments: tuple[delay.Moment, ...] = ()
    """The lag over time, where it was followed."""
    notes: tuple[Message, ...] = ()
    fraction: float = 0
    """Of a sample, from `lag` to the true lag."""


def align(reference: Survey, test: Survey, *, over_time: bool) -> Alignment:
    """Find the lag of the whole; follow it too if `over_time`, or if one lag does not explain the signals."""
    if reference.silent or test.silent:
        return Alignment(None, Message("silent_reference" if reference.silent else "silent_test"))
    rough = delay.match_envelopes(reference, test)
    whole = delay.match_waveforms(reference, test, rough)
    found = abs(whole.correlation) >= delay.SAME_WAVEFORM or whole.prominent
    moments: tuple[delay.Moment, ...] = ()
    if over_time or abs(whole.correlation) < STEADY:
        moments = tuple(delay.follow(reference, test, whole.lag if found else rough[0].lag))
    if found:
        remarks = {"inverted": whole.correlation < 0, "ambiguous": whole.ambiguous}
        notes = tuple(Message(code) for code, applies in remarks.items() if applies)
        alignment = Alignment(whole.lag, None, moments, notes, whole.fraction)
    elif len(moments) > min(reference.samples, test.samples) / delay.WINDOW / 4:  # drift smears the peak
        alignment = Alignment(median_low(moment.lag for moment in moments), None, moments)
    elif rough[0].correlation >= delay.SAME_ENVELOPE:
        moments = tuple(delay.follow_envelopes(reference, test, rough[0].lag))
        return Alignment(rough[0].lag, None, moments, (Message("by_envelope"),))
    else:
        return Alignment(None, Message("unrelated"))
    lags = [moment.lag for moment in moments]
    if lags and max(lags) - min(lags) > SAME_LAG:
        low, high = (seconds(reference, test, lag) for lag in (min(lags), max(lags)))
        return replace(alignment, notes=(*alignment.notes, Message("varying", low=low, high=high)))
    return alignment


def seconds(reference: Survey, test: Survey, lag: float) -> float:
    """The delay that a lag stands for, given when each track starts; in their own samples if they agree."""
    sent, received = reference.source.track, test.source.track
    rate = sent.rate if sent.rate == received.rate else RATE
    return round(lag * rate / RATE) / rate + (received.start - sent.start)


def level_difference(reference: Survey, test: Survey, lag: int) -> float | None:
    """By how many decibels the test signal is the louder, where the two overlap; None if one is silent."""
    start, count = delay.overlap(reference, test, lag)
    sent, received = reference.mean_power(start, count), test.mean_power(start + lag, count)
    if reference.silent or test.silent or min(sent, received) <= 0:
        return None
    return 10 * log10(received / sent)


def matched_blocks(
    reference: Survey, test: Survey, lag: int, gain: float
) -> Iterator[tuple[Samples, Samples]]:
    """The two signals where they overlap, with the test signal moved by `lag` and raised by `gain` dB."""
    sent, received = reference.source.tape(), test.source.tape()
    first, count = delay.overlap(reference, test, lag)
    for start in range(first, first + count, BLOCK):
        size = min(BLOCK, first + count - start)
        yield sent.read(start, size), received.read(start + lag, size) * 10 ** (gain / 20)
