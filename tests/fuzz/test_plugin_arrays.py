"""What a plug-in returns is refused, or made safe, before native code sees it."""

from dataclasses import replace

import numpy as np
import pytest

from codec import Encoder, Frame, Settings, StageError, VideoFormat
from codec.stages import Coded, MotionField, Picture, Plan, Setup, register, registry

FORMAT = VideoFormat(16, 16, "grey", 10)
GREY = np.full((16, 16), 512, np.uint16)


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    registry.entries()
    monkeypatch.setattr(registry, "_entries", dict(registry._entries))


def field(value, **more):
    return lambda *_: MotionField(np.full((2, 2, 2), value, np.int16), 8, **more)


def typing(offset):
    plans = [Plan(0, "I", block_offsets=np.full((1, 1), offset))]
    return {"window": lambda _: 1, "plan": lambda *_: plans}


def coder(plane):
    return {"encode": lambda _, job: Coded(b"1", Picture(job.plan.index, (plane,))), "decode": print}


def entropy(value):
    return {"encode": lambda *_: b"1", "decode": lambda _, data, shape: np.full(shape, value)}


def weighing(weight):
    return {"choose": lambda _, turn: turn.attempt(30, chroma_weight=weight)}


def forge_trial(_, turn):
    return replace(turn.attempt(30), coded=Coded(b"1", Picture(turn.slot.plan.index, (GREY[:2],))))


@pytest.mark.parametrize(
    ("kind", "methods", "message"),
    [
        ("motion", {"search": field(32767)}, "32767, outside -8191 to 8191"),
        ("motion", {"search": field(-32767)}, "-32767, outside -8191 to 8191"),
        ("motion", {"search": field(0, step=64)}, "a step of 64"),
        ("motion", {"search": field(0, filtered=np.ones((1, 2), bool))}, "`filtered` of shape"),
        ("prefilter", {"apply": lambda *_: (GREY * 2,)}, "outside 0 to 1023"),
        ("prefilter", {"apply": lambda *_: (GREY[1:],)}, r"shape \(15, 16\)"),
        (
            "prefilter",
            {"apply": lambda *_: (np.ma.masked_greater(GREY + np.eye(16, dtype=int) * 600, 1023),)},
            "1112",
        ),
        ("typing", typing(np.nan), "within ±63"),
        ("typing", typing(-32767), "within ±63"),
        ("entropy", entropy(2**31), "symbols with values from 2147483648"),
        ("entropy", entropy(0.5), "symbols of type float64"),
        ("coder", coder(GREY * 2), "outside 0 to 1023"),
        ("coder", coder(GREY[:, :1]), r"shape \(16, 1\)"),
        ("rate", {"choose": forge_trial}, r"shape \(2, 16\)"),
        *[("rate", weighing(weight), "chroma weight") for weight in (0, 1e300, np.nan)],
    ],
)
def test_extreme_values_are_refused(kind, methods, message):
    register(kind, "bad")(type("Bad", (), methods))
    settings = Settings(threads=1, options={kind: "bad"})
    with pytest.raises(StageError, match=f"^{kind}=bad .*{message}"), Encoder(FORMAT, settings) as encoder:
        for _ in range(2):
            encoder.push(Frame((GREY,)))
        encoder.flush()


def test_a_checked_field_keeps_its_step():
    register("motion", "whole")(type("Whole", (), {"search": field(4, step=4)}))
    picture = Picture(0, (GREY,))
    assert registry.create("motion", "whole", Setup(FORMAT)).search(picture, picture).step == 4
