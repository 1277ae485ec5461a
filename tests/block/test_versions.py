"""A later version can add tools, and every earlier stream still means what it did."""

import pytest

from codec import Decoder, Encoder, Settings, SettingsError, StreamError, VideoFormat
from codec.stages import register, registry
from codec.stages.block import switches
from codec.stages.block.switches import Switch
from codec.stages.entropy.huffman import Huffman
from codec.stream.header import Header, StageTag
from codec.stream.writer import StreamWriter

FORMAT = VideoFormat(16, 16)
NEW = Switch("new", "new", since=2)
FIRST = tuple(switch for switch in switches.SWITCHES if switch.since == 1)


@pytest.fixture
def later(monkeypatch):
    monkeypatch.setattr(switches, "SWITCHES", (*FIRST, NEW))


def test_a_later_tool_is_off_in_every_earlier_stream(later):
    assert switches.unpack_switches(b"", 1) == {**dict.fromkeys(FIRST, True), NEW: False}
    assert switches.unpack_switches(b"\xff\x3f", 1) == dict.fromkeys([*FIRST, NEW], False)


def test_a_stream_names_the_later_version_only_if_it_uses_it(later):
    on = dict.fromkeys([*FIRST, NEW], True)
    assert (switches.pack_switches(on), switches.version_needed(on)) == (b"\x00\x40", 2)
    assert switches.unpack_switches(b"\x00\x40", 2) == on
    off = on | {NEW: False}
    assert (switches.pack_switches(off), switches.version_needed(off)) == (b"", 1)


def test_a_tool_later_than_the_stream_is_refused(later):
    with pytest.raises(StreamError, match="does not know"):
        switches.unpack_switches(b"\x00\x40", 1)


def test_a_stage_is_told_the_version_of_the_stream():
    told = []

    @register("entropy", "third-version")
    class Third(Huffman):
        version = 3

        def configure(self, parameters):
            told.append(self.stream_version)

    for version in 1, 3:
        header = Header(FORMAT, StageTag("block"), StageTag("third-version", version))
        Decoder(threads=1).push(StreamWriter(header).end())
    del registry._entries["entropy", "third-version"]
    assert told == [1, 3]


@pytest.mark.parametrize("switch", FIRST, ids=lambda switch: switch.tool)
def test_the_released_name_and_the_usual_one_set_the_same_switch(switch):
    old, new, neither = (
        Encoder(FORMAT, Settings(threads=1, preset="slow", options=options)).flush()[0].data
        for options in ({f"coder.{switch.option}": False}, {f"coder.{switch.tool}": False}, {})
    )
    assert old == new != neither


def test_an_option_is_not_set_under_both_its_names():
    with pytest.raises(SettingsError, match=r"coder\.bdof and coder\.flow are one option"):
        Settings(options={"coder.flow": True, "coder.bdof": False}).stages()
