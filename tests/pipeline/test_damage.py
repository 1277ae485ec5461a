import random
import warnings

import pytest

import codec
from codec import CodecWarning, DamageError, Decoder, SettingsError
from codec.pipeline.clips import StreamClip
from codec.pipeline.inspection import verify_file
from codec.pipeline.pictures import PictureDecoder
from codec.stream import limits
from codec.stream.picture import Placement, pack_picture


@pytest.fixture
def packets(kit):
    return kit.encode(kit.frames(51), kit.settings(keyint=17))


def salvage(data, threads=1):
    decoder = Decoder(threads=threads)
    with pytest.warns(CodecWarning, match="damaged"):
        frames = decoder.push(data) + decoder.flush()
    return frames, [frame for run in decoder.damage.frames for frame in run]


@pytest.mark.parametrize(
    ("lost", "affected"), [(3, [3]), (4, range(1, 8)), (8, range(1, 17)), (17, range(17, 34))]
)
def test_a_lost_packet_spoils_exactly_its_dependants(kit, packets, lost, affected):
    frames, named = salvage(kit.join(packet for packet in packets if packet.frame != lost))
    assert named == list(affected)
    assert set(kit.differing(frames, kit.reconstruction(packets))) <= set(named)
    assert [frame.pts for frame in frames] == list(range(51))


def test_random_damage_keeps_places_and_is_always_named(kit, packets):
    rng, whole, expected = random.Random(4), kit.join(packets), kit.reconstruction(packets)
    safe = next(packet.offset for packet in packets if packet.frame == 34)
    for trial in range(30):
        start = rng.randrange(safe - 1) if trial else 0
        stop = min(start + rng.choice([1, 30, 3000]), safe)
        patch = rng.choice([b"", bytes(stop - start), rng.randbytes(stop - start), whole[start:stop] * 2])
        if patch != whole[start:stop]:
            frames, named = salvage(whole[:start] + patch + whole[stop:], threads=1 + trial % 2)
            assert set(kit.differing(frames, expected)) <= set(named) <= set(range(34))


def test_every_complete_packet_of_a_cut_stream_decodes(kit, packets):
    expected = kit.reconstruction(packets)
    for count in (1, 2, 5, 18, 51):
        frames, named = salvage(kit.join(packets[: count + 1])[:-2])
        written = {packet.frame for packet in packets[:count]}
        assert set(range(len(frames))) - set(named) == written
        assert not written & set(kit.differing(frames, expected[: len(frames)]))


def test_a_payload_that_makes_no_sense_is_damage(kit, packets, tmp_path):
    nonsense = pack_picture(Placement(1, (0, 2), 3, False), b"nonsense")
    (path := tmp_path / "a.smv").write_bytes(b"".join(nonsense if p.frame == 1 else p.data for p in packets))
    assert not codec.inspect_file(path).damage
    assert verify_file(path).frames == [range(1, 2)]


def test_decode_file_writes_the_frames_and_then_fails(kit, packets, tmp_path):
    (path := tmp_path / "a.smv").write_bytes(kit.join(packets)[100:])
    with pytest.raises(DamageError, match="affected frames 0-16;"):
        codec.decode_file(path, tmp_path / "a.y4m")
    with codec.open_clip(tmp_path / "a.y4m") as clip:
        assert kit.differing(clip, kit.reconstruction(packets)) == list(range(17))
    assert codec.decode_file(path, tmp_path / "b.y4m", start=17).frames == 34


def test_a_vast_gap_is_left_out(kit, packets, monkeypatch):
    monkeypatch.setattr(limits, "MAX_GAP", 10)
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        assert len(kit.decode(kit.join(packets[17:]))) == 34
    assert "17 frames in a row are lost" in str(notices[0].message)


@pytest.mark.filterwarnings("ignore:.*cut off")
@pytest.mark.parametrize("indexed", [True, False])
@pytest.mark.parametrize("start", [1, 16, 17, 20, 50])
def test_seeking_decodes_only_from_the_key_frame(kit, packets, tmp_path, monkeypatch, start, indexed):
    decoded, submit = [], PictureDecoder.submit
    monkeypatch.setattr(PictureDecoder, "submit", lambda *given: decoded.append(given[1]) or submit(*given))
    (path := tmp_path / "a.smv").write_bytes(kit.join(packets if indexed else packets[:-1]))
    with StreamClip(path, start=start) as clip:
        assert kit.differing(clip, kit.reconstruction(packets)[start:]) == []
    assert decoded[0].placement.frame == start // 17 * 17 and not clip.damage.frames


def test_a_start_past_the_end_is_refused(kit, packets):
    with pytest.raises(SettingsError, match="the stream has 51 frames"):
        kit.decode(kit.join(packets), start=51)


def test_gap_after_gap_cannot_multiply_the_frames(kit, monkeypatch):
    monkeypatch.setattr(limits, "MAX_GAP", 30)
    monkeypatch.setattr(limits, "GAP_PER_UNIT", 1)
    packets = kit.encode(kit.frames(61), kit.settings(keyint=1))
    decoder = Decoder(threads=1)
    with pytest.warns(CodecWarning) as notices:
        frames = decoder.push(kit.join(packets[:-1:20])) + decoder.flush()
    assert [frame.pts for frame in frames] == [*range(21), 40, 60]
    assert sum("left out" in str(notice.message) for notice in notices) == 2
