import gc
import threading
import weakref
from fractions import Fraction

import numpy as np
import pytest

import codec
from codec import CodecError, CodecWarning, Decoder, Encoder, Frame, InputError, Settings, VideoFormat
from codec.media import create_video
from codec.stages import Picture, register


@pytest.mark.parametrize("count", [0, 1, 2, 70])
@pytest.mark.parametrize("options", [{"typing.group": 64}, {"typing.group": 5}, {"typing": "fixed"}])
def test_decoding_gives_the_reconstruction_whatever_the_threads(kit, count, options):
    frames = kit.frames(count)
    packets = kit.encode(frames, kit.settings(options, keyint=66))
    assert kit.join(kit.encode(frames, kit.settings(options, keyint=66, threads=4))) == kit.join(packets)
    for threads in (1, 3):
        decoded = kit.decode(kit.join(packets), threads=threads)
        assert kit.differing(decoded, kit.reconstruction(packets)) == []
        assert [frame.pts for frame in decoded] == list(range(count))


@pytest.mark.parametrize("half_size", [False, True])
@pytest.mark.parametrize(
    "format", [VideoFormat(1, 1), VideoFormat(7, 5, "422", 10), VideoFormat(6, 9, "grey")]
)
def test_odd_formats(kit, format, half_size):
    packets = kit.encode(kit.frames(4, format), kit.settings(half_size=half_size), format)
    decoded = kit.decode(kit.join(packets))
    format.check(decoded[0])
    assert kit.differing(decoded, kit.reconstruction(packets)) == []


def test_fixed_typing_follows_m_and_n(kit):
    packets = kit.encode(kit.frames(11), kit.settings({"typing": "fixed", "typing.m": 3, "typing.n": 9}))
    order = " ".join(f"{packet.type}{packet.frame}" for packet in packets)
    assert order == "I0 P3 B1 B2 P6 B4 B5 P8 B7 I9 P10 end11"


def test_low_delay_answers_each_push(kit):
    encoder, decoder = Encoder(kit.format, kit.settings(low_delay=True, threads=2)), Decoder(threads=2)
    for index, frame in enumerate(kit.frames(5)):
        (packet,) = encoder.push(frame)
        assert packet.frame == index and kit.differing(decoder.push(packet), [packet.reconstruction]) == []
    (end,) = encoder.flush()
    assert decoder.push(end) + decoder.flush() == [] and not decoder.damage


def test_the_caller_may_reuse_and_spoil_arrays(kit):
    frames = kit.frames(12)
    encoder, shared, packets = Encoder(kit.format, kit.settings(threads=2)), kit.frames(1)[0], []
    for frame in frames:
        for plane, samples in zip(shared.planes, frame.planes, strict=True):
            plane[:] = samples
        for packet in encoder.push(shared):
            packet.reconstruction.planes[0][:] = 0
            packets.append(packet)
    clean = kit.encode(frames)
    assert kit.join(packets + encoder.flush()) == kit.join(clean)
    decoder, expected = Decoder(threads=1), iter(kit.reconstruction(clean))
    for packet in clean:
        for frame in decoder.push(packet):
            assert kit.differing([frame], [next(expected)]) == []
            frame.planes[0][:] = 0


def test_time_stamps_survive(kit):
    format = VideoFormat(8, 8, time_base=Fraction(1, 1000))
    times = [-80, 0, 7, None, 5000, 5000, 5001, None, None, 2**40]
    frames = [Frame(frame.planes, pts) for frame, pts in zip(kit.frames(10, format), times, strict=True)]
    decoded = kit.decode(kit.join(kit.encode(frames, format=format)))
    assert [frame.pts for frame in decoded] == [-80, 0, 7, 47, 5000, 5000, 5001, 5041, 5081, 2**40]


def test_packets_carry_their_statistics(kit):
    frames = kit.frames(3)
    packet = kit.encode(frames, kit.settings(qp=30))[1]
    error = np.mean((frames[2].planes[0].astype(float) - packet.reconstruction.planes[0]) ** 2)
    assert packet.stats == {"frame": 2, "type": "P", "layer": 0, "qp": 28, "bits": 8 * len(packet.data)}
    assert packet.psnr[0] == pytest.approx(10 * np.log10(255**2 / error))


def test_the_prefilter_sees_its_neighbours(kit):
    seen = {}

    @register("prefilter", "spy")
    class Spy:
        reach = 2

        def apply(self, picture, neighbours, plan, qp):
            seen[picture.index] = [each.index for each in neighbours], qp
            return picture.planes

    kit.encode(kit.frames(12), kit.settings({"prefilter": "spy"}, qp=30))
    assert (seen[0], seen[8], seen[11]) == (([1, 2], 26), ([6, 7, 9, 10], 28), ([9, 10], 28))


@pytest.mark.parametrize("more", [{}, {"bitrate": 200_000}])
def test_pictures_are_let_go_without_the_collector(kit, monkeypatch, more):
    alive, make = weakref.WeakSet(), Picture.__init__
    monkeypatch.setattr(Picture, "__init__", lambda self, *rest: (alive.add(self), make(self, *rest))[1])
    encoder, decoder = Encoder(kit.format, kit.settings(threads=2, keyint=1000, **more)), Decoder(threads=2)
    gc.disable()
    try:
        for frame in kit.frames(1) * 400:
            for packet in encoder.push(frame):
                decoder.push(packet)
        assert len(alive) < 200
    finally:
        gc.enable()
        encoder.close(), decoder.close()


def test_misuse_is_refused_and_threads_end(kit):
    before = set(threading.enumerate())
    encoder = Encoder(kit.format, kit.settings(threads=3))
    with pytest.raises(InputError, match="shapes"):
        encoder.push(kit.frames(1, VideoFormat(8, 8))[0])
    encoder.flush()
    with pytest.raises(CodecError, match="finished"):
        encoder.push(kit.frames(1)[0])
    assert set(threading.enumerate()) <= before


def test_file_helpers(kit, tmp_path):
    source, stream, recon, stats, out = (
        tmp_path / f"клип {name}" for name in ("a.y4m", "b", "c.y4m", "d", "e.y4m")
    )
    with create_video(source, kit.format) as writer:
        for frame in kit.frames(12):
            writer.write(frame)
    summary = codec.encode_file(source, stream, kit.settings(), frames=10, recon=recon, stats=stats)
    assert (summary.frames, summary.bitrate) == (10, 8 * stream.stat().st_size * 25 / 10)
    assert codec.decode_file(stream, out).frames == 10 and out.read_bytes() == recon.read_bytes()
    rows = [line.split(",") for line in stats.read_text().splitlines()]
    assert [int(row[rows[0].index("bits")]) for row in rows[1:]] == [
        8 * packet.size for packet in codec.inspect_file(stream).packets
    ]
    with codec.open_clip(stream) as clip, codec.open_clip(recon) as twin:
        assert clip.frames == 10 and kit.differing(clip, twin) == []
    with pytest.raises(InputError, match="exists"):
        codec.encode_file(source, stream, kit.settings())
    assert codec.encode_file(source, stream, kit.settings(), overwrite=True, stop=lambda: True).frames == 1
    assert not codec.inspect_file(stream).damage


def test_rgb_is_converted_with_a_notice():
    with pytest.warns(CodecWarning, match="RGB"):
        encoder = Encoder(VideoFormat(8, 8, "444", matrix=0), Settings(profile="barannik", threads=1))
    assert (encoder.format.is_rgb, encoder.format.range) == (False, "full")
