import contextlib
import math

import numpy as np
import pytest
from bitarray import bitarray
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst

from codec.errors import StreamError
from codec.stages.entropy.arithmetic import Arithmetic
from codec.stages.entropy.huffman import Huffman
from codec.stages.entropy.polyadic import Polyadic, code_lengths

every_stage = pytest.mark.parametrize(
    "stage", [Arithmetic(), Huffman(), Polyadic()], ids=lambda s: type(s).__name__
)
SHAPES = st.one_of(
    st.tuples(st.integers(0, 200)), st.tuples(st.integers(0, 6), st.sampled_from([0, 1, 2, 15, 16, 64, 100]))
)
VALUES = st.one_of(
    st.integers(-3, 3), st.integers(-(2**31), 2**31 - 1), st.sampled_from([-(2**31), 2**31 - 1])
)


def bits_of(data):
    return bitarray(buffer=data).to01()


@every_stage
@settings(max_examples=100, deadline=None, derandomize=True)
@given(symbols=npst.arrays(np.int32, SHAPES, elements=VALUES, fill=st.sampled_from([0, 1, -(2**31)])))
def test_any_array_comes_back(stage, symbols):
    decoded = stage.decode(stage.encode(symbols), symbols.shape)
    assert decoded.dtype == np.int32
    np.testing.assert_array_equal(decoded, symbols)


@every_stage
@pytest.mark.parametrize("bits", [1, 4, 11, 16, 31])
def test_dense_strided_arrays_come_back(stage, bits):
    symbols = np.random.default_rng(bits).integers(-(2**bits), 2**bits, (40, 128), np.int32)[:, ::2]
    np.testing.assert_array_equal(stage.decode(stage.encode(symbols), symbols.shape), symbols)


@every_stage
def test_damaged_data_decodes_or_is_refused(stage):
    rng = np.random.default_rng(1)
    good = stage.encode(rng.laplace(0, 2, (8, 64)).astype(np.int32))
    for trial in range(300):
        data = bytearray(good[: rng.integers(1, len(good))] if trial % 2 else rng.bytes(trial + 1))
        data[rng.integers(len(data))] ^= 1 << rng.integers(8)
        with contextlib.suppress(StreamError):
            assert stage.decode(bytes(data), (8, 64)).shape == (8, 64)


@every_stage
def test_empty_rows_cost_next_to_nothing(stage):
    symbols = np.zeros((5000, 64), np.int32)
    symbols[2500, 3] = 1
    assert len(stage.encode(symbols)) < 20


@pytest.mark.parametrize(("stage", "excess"), [(Arithmetic(), 1.02), (Huffman(), 1.08)])
def test_size_is_near_the_entropy(stage, excess):
    symbols = np.random.default_rng(2).laplace(0, 3, 30000).round().astype(np.int32)
    counts = np.unique(symbols, return_counts=True)[1]
    entropy = -(counts * np.log2(counts / symbols.size)).sum()
    assert entropy < 8 * len(stage.encode(symbols)) < excess * entropy


def test_arithmetic_learns_from_columns_and_from_the_row_above():
    rng = np.random.default_rng(3)
    by_column = (rng.laplace(0, 1, (300, 64)) * 40 / (1 + np.arange(64))).astype(np.int32)
    repeating = np.repeat(rng.integers(-50, 50, (50, 2), np.int32), 20, axis=0)
    for symbols in by_column, repeating:
        shuffled = rng.permutation(symbols.ravel()).reshape(symbols.shape)
        assert len(Arithmetic().encode(symbols)) < 0.92 * len(Arithmetic().encode(shuffled))


def test_polyadic_block_worked_by_hand():
    block = np.zeros((8, 8), np.int32)
    block[0] = [1, -1, 0, 0, 0, 0, 0, 0]  # minimum -1, base 3
    block[1] = [0, 1, 0, 0, 0, 0, 0, 1]  # minimum 0, base 2
    number = int("41222223", 6)  # a column is 2 * (upper + 1) + lower, below 3 * 2
    service = "1" + "001" + "011" + "1" + "010" + "1"  # no run; two rows; base 3, centred; one less, centred
    expected = service + f"{number:021b}"  # floor(8 log2 6) + 1 = 21
    assert bits_of(Polyadic().encode(block.reshape(1, 64))) == expected.ljust(40, "0")
    assert code_lengths(block.reshape(1, 64)).tolist() == [33]


@pytest.mark.parametrize("bits", [3, 9, 31])
def test_polyadic_number_matches_the_formula_in_long_integers(bits):
    block = np.random.default_rng(bits).integers(-(2**bits), 2**bits, (8, 8))
    digits = (block - block.min(axis=1, keepdims=True)).tolist()
    bases = [max(row) + 1 for row in digits]
    columns = [sum(digits[i][j] * math.prod(bases[i + 1 :]) for i in range(8)) for j in range(8)]
    number = sum(column * math.prod(bases) ** (7 - j) for j, column in enumerate(columns))
    length = math.floor(8 * math.log2(math.prod(bases))) + 1
    symbols = block.reshape(1, 64).astype(np.int32)
    end = code_lengths(symbols)[0]
    assert length > 64
    assert bits_of(Polyadic().encode(symbols))[end - length : end] == f"{number:0{length}b}"


def test_huffman_worked_by_hand():
    # Tokens: (no run, 1) twice, which is symbol 33; the end of the row, symbol 0. A bit each.
    table = "011" + "1" + "010" + "00000100001" + "1"
    tokens = "1" + "0" + "1" + "1" + "0"  # +1, -1, end
    assert bits_of(Huffman().encode(np.array([1, -1, 0], np.int32))) == table.ljust(24, "0") + tokens + "000"
