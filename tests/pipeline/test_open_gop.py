"""B pictures that refer across a key frame."""

import io
from fractions import Fraction

import numpy as np
import pytest

from codec import CodecWarning, Decoder, Frame, Settings, StageError, StreamError, VideoFormat
from codec.pipeline.pictures import PictureDecoder
from codec.pipeline.planner import Planner
from codec.stages.model import Picture, Plan
from codec.stages.protocols import Setup
from codec.stream.files import events, join_streams, reader_for, survey
from codec.stream.held import Held

FRAMES, KEYINT = 29, 8


def settings(open_gop=True, **more):
    more = {"preset": "fast", "keyint": KEYINT, "threads": 1, **more}
    return Settings(**more, options={"typing.open_gop": open_gop})


@pytest.fixture
def packets(kit):
    return kit.encode(kit.frames(FRAMES), settings())


def test_a_key_frame_takes_the_place_of_an_anchor(kit, packets):
    info = survey(io.BytesIO(kit.join(packets)))
    assert info.header.open_gop and info.header.version == 2
    assert [each.frame for each in info.packets[:10]] == [0, 8, 4, 2, 1, 3, 6, 5, 7, 16]
    assert [each.frame for each in info.packets if each.type == "I"] == [0, 8, 16, 24]
    assert info.packets[2].references == (0, 8)
    assert not kit.differing(kit.decode(kit.join(packets), threads=2), kit.reconstruction(packets))


def test_it_saves_bits_at_the_same_quality(kit):
    format = VideoFormat(96, 64)
    frames = kit.frames(33, format)
    runs = [kit.encode(frames, settings(each, qp=24), format) for each in (False, True)]
    closed, opened = ((len(kit.join(run)), np.mean([each.psnr[0] for each in run[:-1]])) for run in runs)
    assert opened[0] < 0.95 * closed[0] and opened[1] > closed[1] - 0.1


@pytest.mark.parametrize("keyint", [1, 2, 5, 16, 19])
def test_the_interval_holds_and_bytes_do_not_depend_on_threads(kit, keyint):
    one, four = (kit.encode(kit.frames(45), settings(keyint=keyint, threads=each)) for each in (1, 4))
    assert kit.join(one) == kit.join(four)
    assert [each.frame for each in one if each.type == "I"] == list(range(0, 45, keyint))


def test_every_frame_can_be_sought_with_its_time_stamp(kit, tmp_path):
    format = VideoFormat(32, 24, time_base=Fraction(1, 1000))
    times = np.cumsum(np.random.default_rng(1).integers(1, 90, FRAMES)).tolist()
    frames = [Frame(frame.planes, pts) for frame, pts in zip(kit.frames(FRAMES), times, strict=True)]
    packets = kit.encode(frames, settings(), format)
    (path := tmp_path / "a.smv").write_bytes(kit.join(packets))
    for start in range(FRAMES):
        decoded = kit.decode(kit.join(packets), start=start)
        assert not kit.differing(decoded, kit.reconstruction(packets)[start:])
        assert [frame.pts for frame in decoded] == times[start:]
        with path.open("rb") as file, Decoder(threads=1, start=start) as decoder:  # by the index
            sought = [*decoder.take(events(file, reader_for(file, start))), *decoder.finish()]
        assert not kit.differing(sought, decoded) and [frame.pts for frame in sought] == times[start:]
        assert not decoder.damage


def test_a_seek_decodes_no_leading_picture(kit, packets, monkeypatch):
    submitted, submit = [], PictureDecoder.submit

    def noting(self, unit, *more):
        submitted.append(unit.placement.frame)
        return submit(self, unit, *more)

    monkeypatch.setattr(PictureDecoder, "submit", noting)
    kit.decode(kit.join(packets), start=17)
    assert min(submitted) == 16


@pytest.mark.parametrize(("lost", "affected"), [({16}, range(9, 24)), ({12}, range(9, 16)), ({0}, range(8))])
def test_a_loss_ends_at_the_next_key_frame(kit, packets, lost, affected):
    decoder = Decoder(threads=1)
    with pytest.warns(CodecWarning, match="damaged"):
        frames = decoder.push(kit.join(each for each in packets if each.frame not in lost)) + decoder.flush()
    assert [frame for run in decoder.damage.frames for frame in run] == list(affected)
    assert set(kit.differing(frames, kit.reconstruction(packets))) <= set(affected)


def test_a_cut_keeps_its_key_frame_closed(kit):
    format = VideoFormat(96, 64)
    frames = kit.frames(8, format) + kit.frames(1, format, noise=[0]) * 9
    info = survey(io.BytesIO(kit.join(kit.encode(frames, settings(), format))))
    assert [each.frame for each in info.packets if each.type == "I"] == [0, 8, 16]
    assert all(max(each.references) < 8 for each in info.packets if 0 < each.frame < 8)


def test_streams_join_with_their_own_kind(kit, packets):
    opened, closed = kit.join(packets), kit.join(kit.encode(kit.frames(3), settings(False)))
    joined = b"".join(join_streams(map(io.BytesIO, (opened, opened))))
    assert not kit.differing(kit.decode(joined), 2 * kit.reconstruction(packets))
    with pytest.raises(StreamError, match="part 2 has closed GOPs"):
        list(join_streams(map(io.BytesIO, (opened, closed))))


def test_low_delay_has_no_use_for_it(kit):
    closed, opened = (kit.encode(kit.frames(12), settings(each, low_delay=True)) for each in (False, True))
    assert kit.join(closed) == kit.join(opened)


def test_the_store_stays_bounded():
    held = Held(open_gop=True)
    for frame in range(40):
        held.add(frame, 0, frame % 10 == 0, frame)
        assert set(held.pictures) == {frame // 10 * 10, *range(max(frame - 3, 0), frame + 1)}


@pytest.mark.parametrize(
    ("plans", "fault"),
    [
        ([(1, ()), (0, (1,))], "an I picture is coded after all earlier frames"),
        ([(0, ()), (2, ()), (3, (2,)), (1, (0, 2))], "the leading pictures of key frame 2 come before"),
        ([(0, ()), (2, ()), (1, (0, 2)), (3, (2, 1))], "a frame after key frame 2 refers to none before it"),
        ([(0, ()), (3, (0,)), (2, ()), (1, (0, 2))], "an I picture is coded before all later frames"),
    ],
)
def test_a_plan_that_would_spoil_seeking_is_refused(kit, plans, fault):
    class Typing:
        def window(self):
            return 4

        def plan(self, window):
            return [Plan(index, "P" if used else "I", used) for index, used in plans]

    planner = Planner(Typing(), "mine", Setup(kit.format), open_gop=True)
    with pytest.raises(StageError, match=fault):
        for index, frame in enumerate(kit.frames(4)):
            planner.push(Picture(index, frame.planes))
