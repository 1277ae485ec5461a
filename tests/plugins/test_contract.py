import itertools

import numpy as np
import pytest

from codec import Encoder, Frame, Settings, SettingsError, StageError, StreamError, VideoFormat, check_stage
from codec.stages import Coded, MotionField, Picture, Plan, Stage, register, registry


@pytest.mark.parametrize("entry", registry.entries(), ids=lambda entry: f"{entry.kind}={entry.name}")
def test_built_in_stages_keep_their_contracts(entry):
    check_stage(entry.kind, entry.name)


class Stored(Stage):
    def encode(self, job):
        data = b"".join(plane.tobytes() for plane in job.source.planes)
        return Coded(data, Picture(job.plan.index, self.planes(data)))

    def decode(self, payload, index, references):
        try:
            return Picture(index, self.planes(payload))
        except ValueError:
            raise StreamError("a stored picture is cut short") from None

    def planes(self, data):
        format = self.setup.format
        samples = np.frombuffer(data, format.dtype) & format.peak
        parts = np.split(samples, np.cumsum([rows * columns for rows, columns in format.plane_shapes]))
        return tuple(part.reshape(shape) for part, shape in zip(parts, format.plane_shapes, strict=False))


class Raw:
    type = "<i4"

    def encode(self, symbols):
        return symbols.astype(self.type).tobytes()

    def decode(self, data, shape):
        return np.frombuffer(data, self.type).reshape(shape)


class Still:
    def search(self, current, reference):
        return MotionField(np.zeros((*(-(-side // 8) for side in current.luma.shape), 2), np.int16), 8)


class Chain(Stage):
    def window(self):
        return 1

    def plan(self, window):
        index = window[0].index
        return [Plan(index, "P", (index - 1,)) if index % self.setup.keyint else Plan(index, "I")]


class Steady:
    def choose(self, turn):
        return turn.attempt(30)


class Unchanged:
    def apply(self, given, *rest):
        return given.planes if rest else given


SOUND = {
    "coder": Stored,
    "entropy": Raw,
    "motion": Still,
    "typing": Chain,
    "rate": Steady,
    "prefilter": Unchanged,
    "postfilter": Unchanged,
}
calls = itertools.count()


def halve_in_place(self, picture, *rest):
    picture.luma[:] //= 2
    return picture.planes


def shift_by_call(self, current, reference):
    return MotionField(Still.search(self, current, reference).vectors + next(calls) % 100, 8)


def drop_partial_blocks(self, current, reference):
    return MotionField(np.zeros((*(side // 8 for side in current.luma.shape), 2), np.int16), 8)


def refuse_10_bits(self):
    if self.setup.format.depth > 8:
        raise SettingsError("8 bits only")


def refuse_all(self):
    raise SettingsError("never")


def vary(kind, **changes):
    register(kind, "trial")(type("Trial", (SOUND[kind],), changes))


@pytest.mark.parametrize("kind", SOUND)
def test_a_sound_stage_passes(kind):
    vary(kind)
    check_stage(kind, "trial")


@pytest.mark.parametrize(
    ("kind", "changes", "message"),
    [
        ("entropy", {"type": "<i2"}, "does not decode what it encoded.*2147483647"),
        ("entropy", {"encode": lambda _, symbols: bytes(symbols.max())}, "zero-size array"),
        ("motion", {"search": shift_by_call}, "different results for the same input"),
        ("motion", {"search": drop_partial_blocks}, r"shape \(2, 4, 2\) in place of \(3, 5, 2\).*37x21"),
        ("prefilter", {"apply": halve_in_place}, "writes to the arrays"),
        ("postfilter", {"apply": lambda _, planes: [plane / 2 for plane in planes]}, "float64"),
        ("coder", {"decode": lambda self, data, index, _: Picture(index, self.planes(data))}, "StreamError"),
        (
            "coder",
            {"decode": lambda self, data, index, _: Picture(index, self.planes(data[::-1]))},
            "differently",
        ),
        ("typing", {"plan": lambda _, window: [Plan(window[0].index, "P", (0,))]}, "bad plan for frame 0"),
        (
            "typing",
            {"plan": lambda _, w: [Plan(w[0].index, "P", (0,)) if w[0].index else Plan(0, "I")]},
            "keyint",
        ),
        ("rate", {"choose": lambda _, turn: 27}, "int in place of Trial"),
        ("rate", {"choose": lambda _, turn: turn.attempt(next(calls) % 40)}, "another stream"),
    ],
)
def test_a_broken_stage_is_caught(kind, changes, message):
    vary(kind, **changes)
    with pytest.raises(StageError, match=message):
        check_stage(kind, "trial")


def test_a_stage_may_refuse_some_formats_but_not_all():
    vary("coder", start=refuse_10_bits)
    check_stage("coder", "trial")
    vary("typing", start=refuse_all)
    with pytest.raises(SettingsError, match="never"):
        check_stage("typing", "trial")


@pytest.mark.parametrize("choices", [{"tune": "visual"}, {"profile": "semich"}], ids=str)
def test_no_built_in_stage_derives_a_value_under_a_key_that_a_plug_in_might_choose(choices, monkeypatch):
    keys, derived = [], Picture.derived
    monkeypatch.setattr(Picture, "derived", lambda *given: keys.append(given[1]) or derived(*given))
    format, rng = VideoFormat(48, 32), np.random.default_rng(1)
    encoder = Encoder(format, Settings(**choices))
    for _ in range(5):
        encoder.push(Frame(tuple(rng.integers(100, 140, shape, np.uint8) for shape in format.plane_shapes)))
    encoder.flush()
    assert keys
    assert all(callable(key[0] if isinstance(key, tuple) else key) for key in keys)
