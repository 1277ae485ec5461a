import subprocess
import sys
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pytest

from codec import Settings, SettingsError, StageError, StreamError
from codec.stages import MotionField, Plan, Setup, load_plugin, option, register, registry


class Searcher:
    range: int = option(8, "how far", low=1, high=64, slow=32)
    gain: float = 1
    exact: bool = False
    hidden: ClassVar[int] = 3

    def search(self, current, reference):
        return MotionField(np.zeros((3, 4, 2), np.int64), 8)


def test_options_take_presets_and_text(kit):
    register("motion", "mine")(Searcher)
    stage = registry.create(
        "motion", "mine", Setup(kit.format, preset="slow"), {"gain": "0.5", "exact": "on"}
    )
    assert (stage.range, stage.gain, stage.exact) == (32, 0.5, True)
    assert len(kit.encode(kit.frames(3), kit.settings({"motion": "mine"}))) == 4


def test_best_takes_the_values_of_slow_unless_it_has_its_own(kit):
    seen = []

    @register("motion", "mine")
    class KnowsThree(Searcher):
        passes: int = option(1, "how often", slow=2, best=3)

        def start(self):
            effort = {"fast": 1, "medium": 2, "slow": 3}[self.setup.preset]
            seen.append((effort, self.range, self.passes, self.gain, self.setup.exact_preset))

    for preset in ("slow", "best"):
        kit.encode(kit.frames(2), replace(kit.settings({"motion": "mine"}), preset=preset))
    assert seen == [(3, 32, 2, 1, "slow"), (3, 32, 3, 1, "best")]


def test_realtime_takes_the_values_of_fast_unless_it_has_its_own(kit):
    seen = []

    @register("motion", "mine")
    class KnowsThree(Searcher):
        passes: int = option(3, "how often", fast=2, realtime=1)
        reach: int = option(16, "how far", fast=8)

        def start(self):
            effort = {"fast": 1, "medium": 2, "slow": 3}[self.setup.preset]
            seen.append((effort, self.reach, self.passes, self.setup.exact_preset))

    for preset in ("fast", "realtime"):
        kit.encode(kit.frames(2), replace(kit.settings({"motion": "mine"}), preset=preset))
    assert seen == [(1, 8, 2, "fast"), (1, 8, 1, "realtime")]


def test_a_copy_of_a_setup_keeps_its_preset_unless_it_is_given_another(kit):
    setup = Setup(kit.format, preset="best")
    assert replace(setup, keyint=5).exact_preset == "best"
    assert replace(setup, preset="fast").exact_preset == "fast"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"options": {"motion": "nope"}}, "no motion stage 'nope'; choose from .*mine.*zero"),
        ({"options": {"moton": "zero"}}, "unknown setting.*prefilter, typing, motion"),
        ({"options": {"motion": "mine", "motion.hidden": 1}}, "its options are range, gain, exact"),
        ({"options": {"motion": "mine", "motion.range": 65}}, "a whole number from 1 to 64, not 65"),
        ({"options": {"motion": "mine", "motion.range": 1.5}}, "a whole number"),
        ({"options": {"motion": "mine", "motion.gain": "nan"}}, "must be a number"),
        ({"options": {"rate": "qp"}, "bitrate": 1000}, "bitrate needs rate=buffer"),
        ({"profile": "nope"}, "one of default, semich, barannik"),
        ({"qp": 64}, "from 0 to 63"),
        ({"qp": 20, "bitrate": 1000}, "qp cannot go with bitrate"),
        ({"lossless": True, "qp": 0}, "lossless cannot go with qp"),
        ({"buffer": "2s"}, "buffer needs bitrate"),
        ({"strict": True}, "strict needs gost_class"),
    ],
)
def test_bad_settings_name_the_choices(given, message):
    register("motion", "mine")(Searcher)
    with pytest.raises(SettingsError, match=message):
        Settings(**{"profile": "barannik", **given}).stages()


def test_a_buffer_is_bits_or_seconds():
    assert [Settings(bitrate=1000, buffer=size).target.buffer for size in (None, "0.5s", 300)] == [
        2000,
        500,
        300,
    ]


def test_bad_registrations():
    with pytest.raises(SettingsError, match="already a motion stage named 'zero'"):
        register("motion", "zero")(Searcher)
    with pytest.raises(SettingsError, match="lacks the method encode and decode"):
        register("coder", "mine")(Searcher)
    with pytest.raises(SettingsError, match="choose from prefilter"):
        register("mover", "mine")


@pytest.mark.parametrize(
    ("search", "message"),
    [
        (lambda *_: None, "returned NoneType in place of MotionField"),
        (lambda *_: MotionField(np.zeros((2, 4, 2), int), 8), r"shape \(2, 4, 2\) in place of \(3, 4, 2\)"),
        (lambda *_: MotionField(np.zeros((3, 4, 2)), 8), "type float64"),
        (lambda *_: MotionField(np.full((3, 4, 2), 70000), 8), "outside -8191 to 8191"),
        (lambda *_: MotionField(np.zeros((3, 4, 2), int), 7), "block side of 7"),
        (lambda *_: 1 / 0, r"failed: ZeroDivisionError: division by zero \(test_registry.py, line \d+\)$"),
    ],
)
@pytest.mark.parametrize("threads", [1, 2])
def test_a_bad_plugin_is_blamed_in_one_line(kit, search, message, threads):
    register("motion", "bad")(type("Bad", (), {"search": search}))
    with pytest.raises(StageError, match=f"^motion=bad .*{message}"):
        kit.encode(kit.frames(3), kit.settings({"motion": "bad"}, threads=threads))


@pytest.mark.parametrize(
    ("plans", "message"),
    [
        ([], "one or more Plan"),
        ([Plan(1, "I")], "not the leading ones"),
        ([Plan(0, "P", (5,))], "holds frames"),
        ([Plan(1, "I"), Plan(0, "B", (1,))], "after all earlier frames"),
        ([Plan(0, "I", layer=8)], "layer is 8"),
        ([Plan(0, "I", qp_offset=float("nan"))], "out of range"),
        ([Plan(0, "I", block_offsets=np.zeros((1, 1)))], r"shape \(2, 2\)"),
    ],
)
def test_bad_plans_are_refused(kit, plans, message):
    register("typing", "bad")(type("Bad", (), {"window": lambda _: 2, "plan": lambda *_: plans}))
    with pytest.raises(StageError, match=f"typing=bad .*{message}"):
        kit.encode(kit.frames(2), kit.settings({"typing": "bad"}))


def test_a_stream_names_the_plugin_that_it_needs(kit, monkeypatch):
    load_plugin(kit.plugin)
    with monkeypatch.context() as later:
        later.setattr(registry.lookup("coder", "toy").stage, "version", 2)
        data = kit.join(kit.encode(kit.frames(1)))
    with pytest.raises(StreamError, match="version 2 of coder=toy"):
        kit.decode(data)
    del registry._entries["coder", "toy"]
    with pytest.raises(StreamError, match="needs the coder plug-in 'toy'"):
        kit.decode(data)


def test_a_plugin_file_that_fails_leaves_nothing(kit, tmp_path):
    (path := tmp_path / "broken.py").write_text(kit.plugin.read_text() + "\nraise OSError('two\\nlines')\n")
    with pytest.raises(SettingsError, match=r"does not load: OSError: two lines \(broken.py, line"):
        load_plugin(path)
    assert registry.find("coder", "toy") is None


def test_entry_points_and_a_light_import(kit, tmp_path):
    (info := tmp_path / "toys-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: toys\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[semich_codec.stages]\ntoys = toy_stages\n")
    program = (
        f"import sys; sys.path += {[str(tmp_path), str(kit.plugin.parent)]}; import codec;"
        "print('numpy' in sys.modules); from codec.stages import registry;"
        "print(registry.lookup('typing', 'pyramid').summary)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, cwd=kit.plugin.parents[2]
    )
    assert done.stdout.splitlines() == ["False", "Hierarchical B pictures, depth first."], done.stderr
