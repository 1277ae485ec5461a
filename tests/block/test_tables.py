"""The tables are part of the format, though some are computed on import with the platform's sines."""

import hashlib

import numpy as np
import pytest
import scipy.fft

from codec import CodecError
from codec.stages.block import matrices, probabilities, search, taps
from codec.stages.block.switches import SWITCHES
from codec.stages.block.tables import stream_tables

from .plain import notation, samples, symbols

SIZES = (4, 8, 16, 32)
MATRICES = [(family, size) for family in range(4) for size in SIZES] + [(samples.DCT, 64)]


def matrix(family, size):
    return stream_tables().transforms[family, size].tolist()


def filters():
    return [table.tolist() for table in (*taps.usual_interpolation(), *taps.intra_filters())]


def digest(tables):
    return hashlib.sha256(b"".join(np.array(table, "<i2").tobytes() for table in tables)).hexdigest()[:24]


def test_the_tables_are_those_of_version_1():
    assert digest(matrix(*each) for each in MATRICES) == "9ce65af6cdff4c15f1415be5"
    assert digest(filters()) == "9767bbf6ab531bf08e487865"
    key, inter = (
        [numbers for (_, kind), numbers in symbols.TABLES[1].items() if kind == wanted]
        for wanted in ("key", "inter")
    )
    assert digest(key + inter) == "cddc11d488a3b0d6172a63a3"


def test_the_specification_lists_the_same_tables():
    listed = samples.LUMA, samples.CHROMA, samples.SHARP, samples.SMOOTH
    assert [table.tolist() for table in listed] == filters()


def test_the_specification_lists_the_same_groups_of_contexts():
    groups = probabilities.context_groups()
    assert {name: place.stop - place.start for name, place in groups.items()} == symbols.GROUP_SIZES
    assert all(len(numbers) <= symbols.GROUP_SIZES[key[0]] for key, numbers in symbols.TABLES[1].items())
    assert all(len(numbers) == symbols.GROUP_SIZES[key[0]] for key, numbers in symbols.TABLES[2].items())
    assert {key[0] for key in symbols.TABLES[2]} == set(groups)


def test_the_secondary_transforms_are_orthonormal():
    for size_class, tables in enumerate(samples.SECONDARY / 4096):
        points = 48 if size_class else 16
        products = tables[..., :points, :points] @ tables[..., :points, :points].swapaxes(-1, -2)
        assert abs(products - np.eye(points)).max() < 0.001


def test_the_specification_lists_the_same_switches():
    rows = [row[:4] for row in notation.table_rows("block.md") if row[0].isdigit()]
    options = ["" if each.option.startswith("_") else each.option for each in SWITCHES]
    assert rows == [[str(bit), each.tool, options[bit], str(each.since)] for bit, each in enumerate(SWITCHES)]


@pytest.mark.parametrize("size", [*SIZES, 64])
def test_the_cosine_matrix_is_scipys_dct(size):
    exact = 4096 * scipy.fft.dct(np.eye(size), norm="ortho", axis=0)
    assert matrix(samples.DCT, size) == np.rint(exact).tolist()


@pytest.mark.parametrize("size", SIZES)
def test_the_sine_matrix_is_a_part_of_scipys_dst(size):
    """The DST-VII of N points is the odd frequencies of a DST-I of 2N points, on its first half."""
    exact = 4096 * np.sqrt(2) * scipy.fft.dst(np.eye(2 * size), 1, norm="ortho", axis=0)[::2, :size]
    assert matrix(samples.DST, size) == np.rint(exact).tolist()
    assert matrix(samples.FLIPPED_DST, size) == np.rint(exact[:, ::-1]).tolist()


def test_no_entry_of_a_matrix_hangs_on_the_last_digits_of_a_sine():
    assert min(abs(samples.real_matrix(*each) % 1 - 0.5).min() for each in MATRICES) > 0.001


@pytest.mark.parametrize(
    ("w", "h"), [(4, 4), (4, 8), (16, 4), (16, 16), (8, 32), (32, 32), (64, 16), (64, 64)]
)
def test_a_residual_is_scipys_inverse_dct(w, h):
    """The specified arithmetic, to which test_specification.py holds the built-in decoder."""
    multiples, step = np.zeros((w, h), int), 181 / 128 * 4  # that of quantiser 24, in samples
    multiples[:32, :32] = np.random.default_rng(w + h).integers(-30, 31, (min(w, 32), min(h, 32)))
    error = samples.residual(0, multiples, 24) - scipy.fft.idctn(multiples * step, norm="ortho")
    assert error.std() < 0.7 and abs(error).max() < 3


def test_a_platform_with_other_sines_is_refused(monkeypatch):
    monkeypatch.setattr(np, "cos", lambda angle, cos=np.cos: cos(angle) + 1e-4)
    with pytest.raises(CodecError, match="the DCT matrices are not those of the format"):
        matrices.dct_matrices.__wrapped__()


def test_changed_probabilities_are_refused(monkeypatch, tmp_path):
    (tmp_path / "table.txt").write_text(probabilities.FILES[1].read_text().replace(" 167 ", " 168 ", 1))
    monkeypatch.setitem(probabilities.FILES, 1, tmp_path / "table.txt")
    with pytest.raises(CodecError, match="the first probabilities of version 1 are not those of the format"):
        probabilities.context_tables.__wrapped__(1)


def test_a_new_group_of_contexts_shifts_no_probability(monkeypatch):
    before, groups = probabilities.context_tables(1)[1], probabilities.context_groups()
    shifted = {name: slice(place.start + 3, place.stop + 3) for name, place in groups.items()}
    monkeypatch.setattr(probabilities, "context_groups", lambda: {"new": slice(0, 3), **shifted})
    monkeypatch.setattr(probabilities, "CONTEXT_COUNT", before.shape[2] + 3)
    _, after = probabilities.context_tables.__wrapped__(1)
    assert np.array_equal(after[:, :, 3:], before) and (after[:, :, :3] == 32768).all()
    passing = np.flatnonzero(probabilities.passes_key_frames())
    assert passing[-1] == groups["level"].stop + 2 and groups["last_level"].start + 2 not in passing


def test_weights_of_the_wrong_length_are_an_error(tmp_path):
    (tmp_path / "advisor.txt").write_text(search.ADVISOR_FILE.read_text() + " 0.5")
    with pytest.raises(CodecError, match=r"advisor\.txt holds 2605 weights, and the advisor needs 2604"):
        search.read_advisor(tmp_path / "advisor.txt")
