import contextlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codec.errors import SettingsError, StreamError
from codec.stages import registry
from codec.stages.model import MotionField, Picture
from codec.stages.semich.residual import Balance

CODERS = ["dct", "dwt", "vq", "race"]
SHARED = {
    "iterations": st.integers(0, 2),
    "novelty": st.sampled_from(["priced", "plain", "off"]),
    "compensation": st.sampled_from(["block", "pixel", "best"]),
    "packer": st.sampled_from(["race", "lzw", "deflate"]),
}
OWN = {
    "dct": {"matrix": st.sampled_from(["flat", "intra", "printed"]), "zigzag": st.integers(1, 64)},
    "dwt": {
        "wavelet": st.sampled_from(["haar", "9/7"]),
        "tree": st.sampled_from(["dyadic", "split"]),
        "levels": st.integers(1, 7),
        "budget": st.sampled_from([0, 0.01, 1]),
    },
    "vq": {"codebook": st.integers(1, 256), "rounds": st.integers(1, 4)},
}
OWN["race"] = OWN["dct"] | OWN["dwt"] | OWN["vq"]


@pytest.mark.parametrize("name", CODERS)
@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.data())
def test_any_format_references_and_vectors_round_trip(make, name, data):
    def pick(*values):
        return data.draw(st.sampled_from(values))

    width, height = data.draw(st.integers(1, 41)), data.draw(st.integers(1, 41))
    entropy = "arithmetic" if name == "dwt" else pick("arithmetic", "huffman", "polyadic")
    bench = make(width, height, pick("420", "422", "444", "grey"), pick(8, 10), entropy)
    indices = data.draw(st.lists(st.sampled_from([0, 1, 3, 4]), max_size=4, unique=True))
    block, reach, noise = pick(4, 8, 16, 64), pick(1, 9, 32767), pick(0, 5, 1e6)
    random, grid = np.random.default_rng(width), (-(-height // block), -(-width // block))
    fields = tuple(
        MotionField(random.integers(-reach, reach, (*grid, 2), np.int16), block, random.random(grid) < 0.3)
        for _ in indices
    )
    references = [bench.picture(index) for index in indices]
    job = bench.job(bench.picture(2, noise=noise), references, pick(0, 17.3, 35, 63), fields)
    bench.round_trip(name, job, **data.draw(st.fixed_dictionaries(SHARED | OWN[name])))


@pytest.mark.parametrize("name", CODERS)
@pytest.mark.parametrize("depth", [8, 10])
def test_a_finer_quantiser_costs_more_and_errs_less(make, name, depth):
    bench = make(depth=depth)
    source = bench.picture(0, noise=3)
    results = [bench.round_trip(name, bench.job(source, qp=qp)) for qp in (0, 14, 26, 38)]
    sizes, errors = (
        [len(each.payload) for each in results],
        [bench.error(each.picture, source) for each in results],
    )
    assert sizes == sorted(set(sizes), reverse=True)
    assert errors == sorted(set(errors))
    assert errors[0] < 0.7


def test_fractions_of_a_quantiser_count(bench):
    sizes = [
        len(bench.round_trip("dct", bench.job(bench.picture(0), qp=qp)).payload) for qp in (20, 20.5, 21)
    ]
    assert sizes[0] > sizes[1] > sizes[2]


@pytest.mark.parametrize("name", CODERS)
def test_chroma_weight_and_drop_residual(bench, name):
    job = bench.job(bench.picture(1, noise=8), [bench.picture(0)], 30)
    usual, weighted = (bench.round_trip(name, replace(job, chroma_weight=weight)) for weight in (1, 16))
    assert bench.error(weighted.picture, job.source, 1) < 0.7 * bench.error(usual.picture, job.source, 1)
    for bare in (job, bench.job(job.source)):
        assert len(bench.round_trip(name, replace(bare, drop_residual=True)).payload) <= 5


def test_each_method_wins_the_race_on_its_own_kind_of_picture(make):
    bench, random = make(64, 64, "grey"), np.random.default_rng(0)
    y, x = np.indices((64, 64))
    glyphs = random.integers(0, 256, (3, 4, 4))
    pictures = {
        "dct": 128
        + np.kron(random.integers(-90, 90, (8, 8)), np.ones((8, 8))) * np.cos((2 * x + 1) * 5 * np.pi / 16),
        "dwt": 128 + 100 * np.sin(x / 9) * np.cos(y / 11),
        "vq": glyphs[random.integers(0, 3, (16, 16))].swapaxes(1, 2).reshape(64, 64),
    }
    for winner, samples in pictures.items():
        job = bench.job(Picture(0, (samples.round().astype(np.uint8),)), qp=26)
        alone = {name: bench.round_trip(name, job) for name in pictures}
        price = 8 * Balance.at(26, bench.format).lagrangian
        costs = {
            name: bench.error(coded.picture, job.source) ** 2 * 64 * 64 + price * len(coded.payload)
            for name, coded in alone.items()
        }
        raced = bench.round_trip("race", job)
        assert raced.stats["coder"] == min(costs, key=costs.get) == winner
        assert raced.payload == alone[winner].payload


def test_an_unchanged_picture_is_one_byte_of_skipped_blocks(make):
    bench = make(20, 9)
    reference = bench.picture(0)
    coded = bench.round_trip("race", bench.job(Picture(1, reference.planes), [reference]))
    blocks = bench.stage("coder", "race").inspect(coded.payload, 1, [reference])
    assert len(coded.payload) == 1
    assert {block.kind for block in blocks} == {"skip"}
    assert sum(block.width * block.height for block in blocks) == 20 * 9


@pytest.mark.parametrize("name", CODERS)
def test_damaged_payloads_decode_or_are_refused(make, name):
    bench, random = make(19, 17), np.random.default_rng(0)
    coder = bench.stage("coder", name)
    for packer, indices in (("race", ()), ("race", (0, 2)), ("lzw", (0,)), ("deflate", (0,))):
        job = bench.job(bench.picture(1, noise=20), [bench.picture(index) for index in indices], 28)
        payload = bench.round_trip(name, job, packer=packer).payload
        for _ in range(60):
            damaged = np.frombuffer(payload, np.uint8)[: random.integers(1, 2 * len(payload))].copy()
            damaged[random.integers(0, min(len(damaged), random.choice([4, 30, 999])))] = random.integers(256)
            with contextlib.suppress(StreamError):
                picture = coder.decode(damaged.tobytes(), 1, job.references)
                assert tuple(plane.shape for plane in picture.planes) == bench.format.plane_shapes


def test_what_cannot_work_is_refused(make, bench):
    with pytest.raises(SettingsError, match="needs entropy=arithmetic"):
        make(entropy="huffman").stage("coder", "dwt")
    for parameters in (b"", b"\x03", b"\0\0"):
        with pytest.raises(StreamError):
            registry.create("coder", "dct", bench.setup, parameters=parameters)
