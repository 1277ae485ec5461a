import numpy as np
import pytest

from codec.errors import StageError, StreamError
from codec.stages.entropy import sections
from codec.stages.entropy.arithmetic import Arithmetic


class Raw:
    def encode(self, symbols):
        return symbols.astype("<i4").tobytes()

    def decode(self, data, shape):
        return np.frombuffer(data, "<i4").reshape(shape)


ARRAYS = [
    np.arange(80, dtype=np.int32).reshape(2, 40),
    np.zeros((0, 64), np.int32),
    np.zeros(7, np.int32),
    np.array([-5], np.int32),
    np.zeros((3, 3), np.int32),
]


@pytest.mark.parametrize("entropy", [Raw(), Arithmetic()])
def test_arrays_come_back(entropy):
    plain = sections.unpack(entropy, sections.pack(entropy, ARRAYS), [array.shape for array in ARRAYS])
    shaped = sections.unpack_shaped(entropy, sections.pack_shaped(entropy, ARRAYS), 97)
    for arrays in plain, shaped:
        for decoded, array in zip(arrays, ARRAYS, strict=True):
            assert decoded.flags.writeable
            np.testing.assert_array_equal(decoded, array, strict=True)


def test_overhead_is_a_byte_or_two_a_section():
    assert (
        len(sections.pack(Raw(), ARRAYS)) == 2 + 320 + 1 + 1 + 4 == sections.packed_size([320, None, 4, None])
    )


def test_limits_are_kept():
    with pytest.raises(StreamError, match="more than the 96 values"):
        sections.unpack_shaped(Raw(), sections.pack_shaped(Raw(), ARRAYS), 96)
    with pytest.raises(StreamError, match="past the end"):
        sections.unpack(Raw(), sections.pack(Raw(), ARRAYS)[:100], [(2, 40)])
    with pytest.raises(StreamError, match="too long"):
        sections.unpack(Raw(), b"\xff" * 9, [(1,)])
    with pytest.raises(StreamError, match="Raw cannot decode"):
        sections.unpack(Raw(), b"\x01abc", [(1,)])


@pytest.mark.parametrize(
    ("method", "fault", "message"),
    [
        ("encode", lambda self, symbols: "text", "must encode to bytes"),
        ("encode", lambda self, symbols: abs(symbols).tobytes(), "does not decode what it encoded"),
        ("decode", lambda self, data, shape: np.zeros(1, np.int32), "array of shape"),
        ("decode", lambda self, data, shape: np.zeros(shape), "integer array"),
    ],
)
def test_a_faulty_stage_is_caught_while_encoding(method, fault, message):
    with pytest.raises(StageError, match=message):
        sections.pack(type("Faulty", (Raw,), {method: fault})(), ARRAYS)
