"""The fuzzer's targets under a fixed series of mutations, without sanitisers or guidance."""

import importlib
import io
import itertools
import random
from pathlib import Path

import pytest

import codec
from codec.stages import registry
from codec.stream.files import survey

TOOLS = Path(__file__).parents[2] / "tools"
with pytest.MonkeyPatch.context() as patch:
    patch.syspath_prepend(TOOLS)
    targets = importlib.import_module("fuzzlib.targets")
    SHARES = importlib.import_module("fuzz").SHARES

SEEDS = 8
MUTATIONS = 120


@pytest.fixture(autouse=True)
def prepared():
    with targets.prepared():
        yield


def mutated(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 5])):
        at, length = chance.randrange(len(data) + 1), chance.randrange(1, 9)
        flipped = bytes(byte ^ 1 << chance.randrange(8) for byte in data[at : at + 1])
        changes = [
            (1, flipped),
            (length, chance.randbytes(length)),
            (length, b"\xff" * length),
            (length, b""),
        ]
        removed, added = chance.choice([*changes, (length, bytes(length)), (0, data[at // 2 :][:length])])
        data[at : at + removed] = added
    return bytes(data)


def test_every_target_gets_time_and_every_decoding_stage_a_target():
    assert list(SHARES) == list(targets.TARGETS)
    entries = registry.entries()
    assert {each.name for each in entries if each.built_in and each.kind in ("coder", "entropy")} < set(
        SHARES
    )


@pytest.mark.parametrize("name", [name for name in SHARES if name != "encoder"])
def test_mutations_reach_the_inner_code_and_raise_only_our_errors(name):
    target, chance = targets.TARGETS[name], random.Random(name)
    seeds = list(itertools.islice(target.seeds(), SEEDS))
    results = {target.run(mutated(seed, chance)) for seed in seeds * (MUTATIONS // SEEDS)}
    assert len(results - set(map(target.run, seeds))) > MUTATIONS // 10


def test_the_encoder_takes_extreme_clips_and_plug_ins():
    target = targets.TARGETS["encoder"]
    for seed in itertools.islice(target.seeds(), 30):
        (stream,) = target.read(seed)
        assert stream.startswith(b"\x8aSMV")


def test_checksums_are_bypassed():
    stream = bytearray(next(targets.TARGETS["container"].seeds())[:-1])
    unit = survey(io.BytesIO(stream)).packets[0]
    stream[unit.size - 4] ^= 1
    assert not survey(io.BytesIO(stream)).damage


def test_only_our_own_errors_pass_as_refusals():
    def refuse(error):
        raise error

    targets.Target(lambda _: refuse(codec.StreamError()), list).run(b"")
    with pytest.raises(ValueError):
        targets.Target(lambda _: refuse(ValueError()), list).run(b"")
