import os
import sys
from dataclasses import replace

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio

from codec import CodecError, Frame, Settings, VideoFormat, encode_file
from codec.lab.clips import Clip, clip_files
from codec.lab.experiment import Meter
from codec.lab.peers import PEERS, find_peer, program, with_keyint, x264_with_buffer
from codec.lab.variants import Variant


def runnable(name):
    if isinstance(PEERS[name], program.ProgramPeer):
        pytest.importorskip("imageio_ffmpeg")
    return find_peer(name)


@pytest.fixture
def clip(small_clip):
    return clip_files(small_clip)[0].open().held()


@pytest.mark.parametrize("name", PEERS)
def test_each_peer_trades_size_for_quality_in_silence(name, clip, capfd):
    peer = runnable(name)
    fine, coarse = (Meter().measure(peer, clip, peer.levels[end]) for end in (0, -1))
    if len(peer.levels) == 1:
        assert fine.quality["psnr"] == 100
    else:
        assert fine.bytes > coarse.bytes and fine.quality["psnr"] > coarse.quality["psnr"] + 3 > 28
    assert capfd.readouterr() == ("", "")
    assert not hasattr(os, "sched_getscheduler") or os.sched_getscheduler(0) != os.SCHED_FIFO


@pytest.mark.parametrize("name", ["mpeg2", "x264", "x265", "svtav1", "vvenc-faster", "libaom"])
@pytest.mark.parametrize(
    "format",
    [
        VideoFormat(1, 1),
        VideoFormat(33, 17, "422", 10),
        VideoFormat(35, 70, "444", frame_rate=0.5),
        VideoFormat(21, 20, "grey", frame_rate=23.975999),
    ],
    ids=str,
)
def test_peers_take_any_format(name, format):
    planes = [np.linspace(0.3, 0.6, h * w).reshape(h, w) * format.peak for h, w in format.plane_shapes]
    frames = [Frame(tuple(plane.astype(format.dtype) for plane in planes))] * 3
    point = Meter().measure(runnable(name), Clip("ramp", format, frames.__iter__), PEERS[name].levels[0])
    assert point.frames == 3 and point.quality["psnr"] > 36


@pytest.mark.parametrize(("name", "width"), [("vvenc-faster", 64), ("vvenc", 128)])
def test_a_single_column_of_ctus_decodes_the_same_each_time(name, width):
    """Left to its threads, FFmpeg's H.266 decoder gets about one such run in twenty wrong."""
    peer, format = runnable(name), VideoFormat(width, 200)
    planes = [np.linspace(70, 150, h * w).reshape(h, w).astype(np.uint8) for h, w in format.plane_shapes]
    stream = peer.encode(Clip("ramp", format, [Frame(tuple(planes))].__iter__), 22, 1)
    [alone] = peer.decode(stream, format, 1)
    for _ in range(200):
        [frame] = peer.decode(stream, format, 4)
        assert np.array_equal(frame.planes[0], alone.planes[0])


def test_psnr_is_weighted_six_one_one_and_the_banner_is_not_counted(clip):
    peer = PEERS["x264"]
    point, stream = Meter().code(peer, clip, 30)  # one stream for both: a peer need not repeat itself
    pairs = zip(clip, peer.decode(stream, clip.format, 2), strict=True)
    y, u, v = np.mean([list(map(peak_signal_noise_ratio, a.planes, b.planes)) for a, b in pairs], axis=0)
    assert point.quality["psnr"] == pytest.approx((6 * y + u + v) / 8)
    assert point.bitrate == pytest.approx(8 * stream.size * 25 / 8)
    assert b"x264" not in b"".join(stream.packets)


def test_our_size_is_the_whole_file(clip, small_clip, tmp_path):
    settings = Settings(profile="barannik")
    summary = encode_file(small_clip, tmp_path / "a.smv", replace(settings, qp=30))
    assert Meter().measure(Variant("ours", settings), clip, 30).bytes == summary.size


def test_x264_follows_a_rate_and_a_buffer(footage, tmp_path):
    clip = clip_files(footage(tmp_path / "long.y4m", frames=100))[0].open()
    assert Meter().measure(x264_with_buffer(0.5), clip, 40_000).bitrate == pytest.approx(40_000, rel=0.25)


@pytest.mark.parametrize("name", ["mpeg2", "x264", "x265", "svtav1", "vvenc-faster", "libaom"])
def test_key_frames_alone_cost_more(name, clip):
    peer = runnable(name)
    usual, alone = (each.encode(clip, peer.levels[1], 2) for each in (peer, with_keyint(peer, 1)))
    assert alone.size > 1.3 * usual.size
    assert sorted(alone.shown_at) == sorted(set(usual.shown_at)) == list(range(8))


def test_svtav1_takes_quarter_steps_up_to_seventy(clip):
    peer = PEERS["svtav1"]
    assert (peer.knob.step, peer.knob.high) == (0.25, 70)
    fine, quarter, usual_end, end = (peer.encode(clip, level, 1) for level in (20, 20.25, 63, 70))
    assert fine.packets != quarter.packets and end.size < usual_end.size


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    program._program.cache_clear()
    with pytest.raises(CodecError, match=r"semich-codec\[peers\]"):
        find_peer("vvenc")
