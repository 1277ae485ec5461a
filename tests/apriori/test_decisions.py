"""The test plan, and efficiency."""

import statistics
import time
from types import SimpleNamespace

import pytest

from codec import CodecWarning, InputError, SettingsError
from codec.lab.apriori import Jpeg, Limits, Still, efficiency, plan, stats


def test_counts_worked_by_hand():
    # (1.96 / 0.05)² = 1536.6
    found = plan(accuracy=0.05, sigma=0.3, epsilon=0.37)
    assert (found.for_deviation, found.for_mean, found.for_survival, found.pictures) == (770, 139, 359, 770)
    assert plan(accuracy=0.05, sigma=2).pictures == 6147
    assert plan(confidence=0.9, sigma=0).for_deviation == 137


def test_a_plan_measures_its_sample(frames):
    found = plan(frames, Jpeg(), ber=2e-5)
    bits = [8 * len(Jpeg().encode(frame)) for frame in frames]
    assert found.sigma == pytest.approx(statistics.stdev(bits) / frames[0].luma.size)
    assert found.epsilon == pytest.approx(statistics.mean((1 - 2e-5) ** n for n in bits))
    for name in ("S", "mu"):
        values = [getattr(picture, name) for picture in stats(frames).pictures]
        assert getattr(found, name).required == pytest.approx(
            statistics.mean(values) - 3 * statistics.stdev(values)
        )


def test_a_requirement_that_no_picture_could_meet_is_not_given(frames):
    faint = Still.from_array(frames[0].luma // 16 + 200)
    with pytest.warns(CodecWarning, match="μ varies too widely"):
        assert plan([*frames, faint], sigma=1).mu.required is None


def known(name, sizes, errors, seconds=0.0):
    """A codec that gives picture n the bytes `sizes[n]` and the error `errors[n]`."""
    sent = {}

    def encode(picture):
        start = time.process_time()
        while time.process_time() - start < seconds:
            pass
        data = picture.name.encode().ljust(sizes[int(picture.name)])
        sent[data] = (picture.luma + errors[int(picture.name)],)
        return data

    return SimpleNamespace(name=name, encode=encode, decode=lambda data, _: sent[data])


@pytest.fixture
def pictures(frames):
    return [Still.from_array(frames[0].luma[100:120, 100:140] // 2, str(n)) for n in range(4)]


def test_efficiency_counts_pictures_that_meet_all_limits_at_once(pictures):
    apart = known("apart", [100, 100, 300, 300], [9, 9, 1, 1])
    together = known("together", [100, 100, 300, 300], [1, 1, 9, 9])
    best, worst = efficiency(pictures, [apart, together], Limits(bpp=1, error=1)).codecs
    assert [(s.rank, s.codec, s.probability.value) for s in (best, worst)] == [
        (1, "together", 0.5),
        (2, "apart", 0),
    ]
    assert best.met == worst.met == {"bpp": 0.5, "error": 0.5}
    assert (best.probability.low, best.probability.high) == pytest.approx((0.0676, 0.9324), abs=1e-4)


def test_survival_and_time_are_limits_too(pictures):
    coder = known("slow", [100, 100, 100, 300], [0] * 4, seconds=0.002)
    (standing,) = efficiency(pictures, [coder], Limits(survival=0.4, seconds=0.001), ber=1e-3).codecs
    assert standing.met == {"survival": 0.75, "seconds": 0}
    (standing,) = efficiency(pictures, [coder], Limits(survival=0), ber=1e-3, segments=2, needed=1).codecs
    assert standing.pictures[0].survival == pytest.approx(1 - (1 - 0.999**800) ** 2)


def test_too_little_to_go_on_gets_a_message(pictures):
    with pytest.raises(InputError, match="too few pictures"):
        plan(pictures[:2], Jpeg())
    with pytest.raises(InputError, match="too few pictures"):
        efficiency(pictures[:2], [Jpeg()], Limits(bpp=1))
    with pytest.raises(SettingsError, match="at least one limit"):
        efficiency(pictures, [Jpeg()], Limits())
    with pytest.raises(SettingsError, match="sample pictures"):
        plan()
