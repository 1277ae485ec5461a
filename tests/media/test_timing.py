"""Time stamps as containers give them."""

from fractions import Fraction

import pytest

from codec.errors import CodecWarning
from codec.media.libav.timing import Timeline


def placed(stamps, rate=25):
    timeline = Timeline(Fraction(1, 1000), Fraction(rate), "clip")
    return [timeline.place(stamp) * timeline.tick * 1000 for stamp in stamps]


def test_rounded_stamps_are_restored_only_until_the_rate_first_varies():
    assert placed([0, 33, 67, 150, 183], 30) == [0, Fraction(100, 3), Fraction(200, 3), 150, 183]


def test_a_negative_start_and_a_missing_stamp():
    assert placed([-80, -40, None, 100]) == [0, 40, 80, 180]


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [([0, 40, 40, 120], [0, 40, 41, 120]), ([9000, 9040, 0, 50], [9000, 9040, 9080, 9130])],
)
def test_stamps_that_repeat_or_restart_lose_no_frame(stamps, expected):
    with pytest.warns(CodecWarning, match="repeat or go back"):
        assert placed(stamps) == expected
