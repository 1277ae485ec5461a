import io
import random
import re
import zlib
from fractions import Fraction
from pathlib import Path

import pytest

from codec import StreamError, VideoFormat
from codec.stream import end, header, limits, picture, reader
from codec.stream.bits import BitReader, BitWriter
from codec.stream.buffer import check_buffer
from codec.stream.files import events, join_streams, reader_for, survey
from codec.stream.header import Header, StageTag
from codec.stream.picture import Placement
from codec.stream.reader import Skipped, StreamReader, Unit
from codec.stream.timeline import Timeline
from codec.stream.writer import StreamWriter

HEADER = Header(VideoFormat(352, 288), StageTag("block"), StageTag("arithmetic"))


def from_bits(text):
    text = text.replace(" ", "")
    text += "0" * (-len(text) % 8)
    return int(text, 2).to_bytes(len(text) // 8)


def sealed(mark, body):
    unit = mark + bytes([len(body)]) + body
    return unit + zlib.crc32(unit).to_bytes(4)


def chain(frames, keyint=1000, size=20, times=None, head=HEADER):
    """The packets of a run of P pictures with random payloads, then the end."""
    writer, timeline, rng = StreamWriter(head), Timeline(head.format), random.Random(1)
    packets = []
    for frame in range(frames):
        placement = Placement(frame, (frame - 1,) if frame % keyint else ())
        placement = timeline.shifted(placement, times[frame] if times else frame)
        timeline.advance(placement)
        packets.append(writer.packet(placement, rng.randbytes(size)))
    return [*packets, writer.end()]


def units(data):
    return [event for event in events(io.BytesIO(data)) if isinstance(event, Unit)]


def test_numbers_by_hand():
    out = BitWriter()
    out.number(0), out.number(4), out.signed(-1), out.signed(2), out.string(b"A")
    assert out.finish() == from_bits("1 00101 011 00100 010 01000001")
    source = BitReader(out.finish())
    assert [source.number(), source.number(), source.signed(), source.signed()] == [0, 4, -1, 2]
    assert source.string() == b"A"


def test_header_by_hand():
    size, rate = "00000000101100000 00000000100100000", "000011010 1"
    body = from_bits(f"{size} 1 1 {rate} 1 1  111 111 1  0 0  010 010 1  010 010 1  1 1")
    assert header.pack_header(HEADER, 0) == sealed(b"\x8aSMV\x01", body)


def test_picture_by_hand():
    fields = from_bits("10110101 0 000011 0000101 101 0 001 0")
    check = (zlib.crc32(fields + b"abc") + 133 * 0x9E3779B1) % 2**24
    assert picture.pack_picture(
        Placement(133, (132, 134), 5, False), b"abc"
    ) == fields + b"abc" + check.to_bytes(3)


@pytest.mark.parametrize(
    "distances", [(-1,), (-1, -2), (-1, 1), (-2, 2, -6), (-4, 4, -12, 12), (-4, 4, -12, -20)]
)
def test_usual_packets_cost_seven_bytes(distances):
    assert picture.picture_size(Placement(100, tuple(100 + each for each in distances)), 60) == 67


def test_the_table_of_patterns_is_that_of_the_specification():
    page = (Path(__file__).parents[2] / "docs/format/container.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (\d+) \| (none|[−+\d, ]+) \| (\d) \|$", page, re.MULTILINE)
    assert len(rows) == 17
    for code, implied, written in rows:
        multiples = [int(each) for each in re.findall(r"[-+]\d", implied.replace("−", "-"))]
        multiples += [2] * int(written)
        beyond = f"{int(code) - 6:b}"
        bits = f"{int(code):03b}" if int(code) < 7 else "111" + beyond.zfill(2 * len(beyond) - 1)
        bits += "10" * bool(multiples) + "1 010" * int(written)  # a unit of 2, then each written +2
        fields = picture.read_fields(from_bits(f"10110101 0 000000 0000000 000 1 {bits}"))
        assert fields.distances == tuple(2 * each for each in multiples)


def test_any_placement_and_length_round_trip():
    rng = random.Random(2)
    for length in [0, 63, 64, 575, 576, 4095, 4096, 4671, 4672, 70000] * 30:
        frame, unit = rng.randrange(2**35, 2**36), rng.choice([1, 2, 3, 4, 16, 1000])
        distances = tuple(unit * rng.choice([-1, 1, -2, -3, 3, 17, -900]) for _ in range(rng.randrange(5)))
        references = tuple(frame + each for each in distances)
        placement = Placement(
            frame, references, rng.randrange(8), rng.random() < 0.5, rng.choice([0, -7, 2**40])
        )
        packet = picture.pack_picture(placement, bytes(length))
        assert len(packet) == picture.picture_size(placement, length)
        (found,) = units(header.pack_header(HEADER, frame - 3) + packet)
        assert (found.placement, found.payload) == (placement, bytes(length))


def test_every_tag_round_trips():
    ratios = Fraction(23975999, 1000000), Fraction(1, 90000), Fraction(16, 11)
    format = VideoFormat(16384, 1, "422", 10, *ratios, 9, 1, 16, "full", "topleft", "bottom", 270)
    head = Header(format, StageTag("mine", 3, b"\0\xff"), StageTag("polyadic"), True, True)
    assert survey(io.BytesIO(b"".join(chain(2, head=head)))).header == head


def test_times_cost_nothing_unless_irregular():
    head = Header(VideoFormat(8, 8, frame_rate=30, time_base=Fraction(1, 1000)), HEADER.coder, HEADER.entropy)
    regular = [500 + round(frame * 1000 / 30) for frame in range(20)]
    paused = [time + 4000 * (frame >= 10) for frame, time in enumerate(regular)]
    for times, long in ((regular, []), (paused, [10])):
        found = units(b"".join(chain(20, times=times, head=head)))
        assert [unit.pts for unit in found] == times
        assert [unit.placement.frame for unit in found[1:] if unit.size > 27] == long


def test_a_packet_is_given_with_its_last_byte():
    source = StreamReader()
    for packet in chain(4, keyint=2, size=5000)[:-1]:
        found = [list(source.feed(bytes([byte]))) for byte in packet]
        assert [isinstance(event, Unit) for event in found[-1]] == [True]


def test_no_flipped_bit_passes_and_each_costs_one_packet():
    data = b"".join(chain(6, keyint=3, size=4))
    good = {(unit.placement, unit.payload) for unit in units(data)}
    for bit in range(8 * len(data)):
        spoilt = bytearray(data)
        spoilt[bit // 8] ^= 1 << bit % 8
        file = io.BytesIO(spoilt)
        found = list(events(file, reader_for(file)))
        kept = {(event.placement, event.payload) for event in found if isinstance(event, Unit)}
        assert any(isinstance(event, Skipped) for event in found)
        assert kept <= good and len(kept) >= (3 if bit // 8 == len(header.MAGIC) else 5)


@pytest.mark.parametrize("lost", [1, 63, 64, 128, 700])
def test_frames_keep_their_numbers_after_a_loss(lost):
    packets = chain(lost + 20)
    found = units(b"".join(packets[:10] + packets[10 + lost :]))
    assert [unit.placement.frame for unit in found] == [*range(10), *range(10 + lost, lost + 20)]


def test_survey_names_lost_frames_and_their_dependants():
    packets = chain(12, keyint=4)
    info = survey(io.BytesIO(b"".join([*packets[:5], bytes(9), *packets[6:]])))
    assert (info.frames, info.damage.frames, info.damage.skipped_bytes) == (12, [range(5, 8)], 9)
    assert "affected frames 5-7" in str(info.damage)
    assert survey(io.BytesIO(b"".join(packets[:-1]))).damage.cut_off
    assert survey(io.BytesIO(b"".join(packets * 2))).damage.skipped_bytes == len(b"".join(packets))


@pytest.mark.parametrize("place", [0, 4, 5, 8], ids=["mark", "version", "length", "body"])
def test_a_long_stream_with_one_key_frame_survives_the_loss_of_its_header(place):
    data = bytearray(b"".join(chain(20, size=4000)))
    data[place] ^= 4
    info = survey(io.BytesIO(data))
    assert len(info.packets) == 20 and info.damage.skipped_bytes and not info.damage.frames


def test_false_starts_cost_linear_work(monkeypatch):
    bait = picture.pack_picture(Placement(1, (0,)), bytes(100_000))[:12]
    data = chain(1)[0] + bait * 20_000
    checked = []
    monkeypatch.setattr(reader, "checked_frame", lambda unit, *_: checked.append(len(unit)))
    assert units(data) == []
    assert 0 < sum(checked) < 2**24 + 70 * len(data)


def test_the_index_is_used_and_a_stale_one_is_not():
    packets = chain(30, keyint=10)
    data = b"".join(packets)
    assert reader_for(io.BytesIO(data), 25).offset == len(b"".join(packets[:20]))
    assert reader_for(io.BytesIO(data[40:]), 25).offset == 0
    assert reader_for(io.BytesIO(data[:-1]), 25).offset == 0


def test_the_index_thins_out(monkeypatch):
    monkeypatch.setattr(limits, "MAX_INDEX", 8)
    found = end.read_end(io.BytesIO(b"".join(chain(30, keyint=1))))
    assert [frame for frame, _ in found.keys] == list(range(4, 30, 4))


def header_with(size="1 1", extensions="1", version=1):
    body = from_bits(f"{size} 1 1 000011010 1 1 1 111 111 1 00 0100101 0100101 1 {extensions}")
    return sealed(b"\x8aSMV" + bytes([version]), body)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"YUV4MPEG2 W2 H2", "not an .smv stream"),
        (header_with()[:-1], "header is damaged"),
        (header_with(version=3), "format version 3"),
        (header_with(version=3)[:-1], "format version 3.*or its only header is damaged"),
        (header_with(size="0" * 14 + "100000000000001 1"), "16385x1 is past the limits"),
        (header_with(size=("0" * 14 + "1" + "0" * 14) * 2), "past the limit of 67108864 pixels"),
        (header_with(extensions="010 00100 1"), "needs extension 3"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(StreamError, match=message):
        survey(io.BytesIO(data))


def test_optional_extensions_are_passed_over():
    def unit(tag):
        fields = from_bits(f"10110101 0 000000 0000000 000 1  111 0001100 {tag} 010 11111111  111 00101")
        return (
            header_with(extensions="010 011 010 10101010") + fields + (zlib.crc32(fields) % 2**24).to_bytes(3)
        )

    assert [each.placement for each in units(unit("011"))] == [Placement(0, ())]
    with pytest.raises(StreamError, match="needs extension 1"):
        units(unit("010"))


def test_joined_parts_equal_one_stream():
    parts = [io.BytesIO(b"".join(chain(count, size=0))) for count in (5, 5, 3)]
    assert b"".join(join_streams(parts)) == b"".join(chain(13, keyint=5, size=0))


@pytest.mark.parametrize("junk", [(b"junk", b""), (b"", b"junk")])
def test_a_damaged_part_is_not_joined(junk):
    with pytest.raises(StreamError, match="only whole streams"):
        list(join_streams([io.BytesIO(b"".join(chain(3)).join(junk))]))


@pytest.mark.parametrize(
    ("kept", "fault"),
    [
        ([0, 1, 2], "part 2 is cut off"),
        ([0, 1, 2, 3, 4, 5], "part 2 is cut off"),
        ([0, 1, 3, 4, 5, 6], "part 2 has 5 of its 6 frames"),
        ([3, 4, 5, 6], "part 2 has 3 of its 6 frames"),
    ],
)
def test_a_part_cut_between_packets_is_not_joined(kept, fault):
    packets = chain(6, keyint=3)
    parts = [b"".join(packets), b"".join(packets[place] for place in kept), b"".join(packets)]
    with pytest.raises(StreamError, match=fault):
        list(join_streams(map(io.BytesIO, parts)))


@pytest.mark.parametrize(
    ("placements", "broken"),
    [([(0, (3,)), (1, ())], 0), ([(0, ()), (1, (-1,))], 1), ([(0, ()), (2, (0,)), (2, (0,))], 1)],
)
def test_a_part_that_does_not_decode_by_itself_is_not_joined(placements, broken):
    writer = StreamWriter(HEADER)
    packets = [writer.packet(Placement(*each), b"") for each in placements]
    data = header.pack_header(HEADER, 0) + b"".join(packets) + writer.end()
    with pytest.raises(StreamError, match=f"part 1 lacks frame {broken},"):
        list(join_streams([io.BytesIO(data)]))


def test_buffer_model_by_hand():
    info = survey(io.BytesIO(b"".join(chain(4, size=43, times=[0, 1, 2, 27]))))
    first = 8 * info.packets[0].size
    check = check_buffer(info, 2500, first + 400)
    assert check.levels == [first, first + 300, first + 600, 8 * info.packets[3].size]
    assert (check.overflows, check.delay) == ([2], (first + 600) / 2500)
