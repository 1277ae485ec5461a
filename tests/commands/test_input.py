"""Input as people have it, through encode and decode."""

import json
import os
import threading
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

QUICK = "--profile barannik"


@pytest.mark.parametrize("size", [(1, 1), (2, 1), (3, 67), (33, 17)])
@pytest.mark.parametrize("frames", [1, 3])
def test_any_size_and_length(run, clip, pictures, size, frames):
    clip(frames, *size)
    run("encode in.y4m -o a.smv --lossless")
    run("decode a.smv -o a.y4m")
    assert pictures("a.y4m") == pictures("in.y4m")
    run("encode in.y4m -o b.smv --recon r.y4m")
    run("decode b.smv -o b.y4m")
    assert pictures("b.y4m") == pictures("r.y4m") and len(pictures("b.y4m")) == frames


@pytest.mark.parametrize(
    ("pix_fmt", "samples"), [("yuv420p", 27), ("yuv422p10le", 33), ("yuv444p", 45), ("gray10le", 15)]
)
def test_raw_video_comes_back_exactly(run, pix_fmt, samples):
    dtype, levels = ("<u2", 1024) if "10" in pix_fmt else ("u1", 256)
    np.random.default_rng(0).integers(0, levels, 2 * samples).astype(dtype).tofile("in.Y4M")
    encoded = run(f"encode in.Y4M -o a.smv --lossless --size 5x3 --fps 29.97 --pix-fmt {pix_fmt}")
    assert "warning" not in encoded.err and "2 frames" in encoded.err
    run("decode a.smv -o a.YUV")
    assert Path("a.YUV").read_bytes() == Path("in.Y4M").read_bytes()
    assert json.loads(run("info a.smv --json").out)["frame_rate"] == "30000/1001"


def test_raw_video_without_a_size_or_with_a_wrong_one(run):
    Path("in.yuv").write_bytes(bytes(range(100, 200)) * 10)
    assert "--size" in run(f"encode in.yuv -o a.smv {QUICK}", status=1).err
    assert "does not fit" in run(f"encode in.yuv -o a.smv {QUICK} --size 64x64", status=1).err
    assert "does not fit" in run(f"encode in.yuv -o a.smv {QUICK} --size 16x16").err


def test_rgb_pictures_come_back_exactly_or_closely(run):
    pixels = np.random.default_rng(0).integers(0, 256, (2, 9, 11, 3), np.uint8)
    for number, picture in enumerate(pixels):
        av.VideoFrame.from_ndarray(picture, "rgb24").save(f"in {number + 7}.png")
    run("encode -o a.smv --lossless --fps 5", "in %d.png")
    assert "RGB" in run(f"encode -o b.smv {QUICK} --qp 0 --fps 5", "in %d.png").err
    for stream, tolerance in (("a", 0), ("b", 3)):
        run(f"decode {stream}.smv -o {stream}%04d.png")
        with av.open(f"{stream}%04d.png") as file:
            decoded = np.array([frame.to_ndarray() for frame in file.decode(video=0)], int)
        assert np.abs(decoded - pixels).max() <= tolerance


def test_y4m_tags_survive(run, clip):
    tags = "F23975999:1000000 Ib A59:54 C420paldv XCOLORRANGE=FULL XCICP=1,1,1 XROTATE=90"
    data = clip(2, tags=tags)
    run("encode in.y4m -o a.smv --lossless")
    run("decode a.smv -o a.y4m")
    assert Path("a.y4m").read_bytes() == data


@pytest.mark.parametrize("source", ["mp4", "mkv"])
@pytest.mark.parametrize("target", ["mp4", "mkv"])
def test_container_tags_and_variable_times_survive(run, source, target):
    stamps = [0, 40, 80, 95, 400, 433, 1000, 1001]
    with av.open(f"in.{source}", "w") as file:
        stream = file.add_stream("libx264", 25, width=32, height=32, time_base=Fraction(1, 1000))
        context = stream.codec_context
        context.colorspace, context.color_range, context.sample_aspect_ratio = 1, 2, Fraction(4, 3)
        stream.set_display_rotation(90)
        for pts in stamps:
            frame = av.VideoFrame.from_ndarray(np.full((48, 32), pts % 200, np.uint8), "yuv420p")
            frame.pts, frame.time_base = pts, Fraction(1, 1000)
            file.mux(stream.encode(frame))
        file.mux(stream.encode(None))
    run(f"encode in.{source} -o a.smv --profile semich")
    run(f"decode a.smv -o out.{target}")
    with av.open(f"out.{target}") as file:
        frames = list(file.decode(video=0))
        assert file.streams.video[0].sample_aspect_ratio == Fraction(4, 3)
    assert [frame.pts * frame.time_base * 1000 for frame in frames] == stamps
    assert (frames[0].colorspace, frames[0].color_range, frames[0].rotation) == (1, 2, 90)


def test_a_cut_off_last_frame_is_left_out_aloud(run, clip):
    Path("cut.y4m").write_bytes(clip(3)[:-5])
    warning, summary = run(f"encode cut.y4m -o a.smv {QUICK}").err.splitlines()
    assert "cut off" in warning and "2 frames" in summary


def test_standard_streams_give_the_same_bytes_as_files(run, start, clip, sample):
    for data, name in ((sample.read_bytes(), sample), (clip(), "in.y4m")):
        run(f"encode -y -o a.smv {QUICK} --frames 4", name)
        stream = start(f"encode - -o - {QUICK} --frames 4").communicate(data)[0]
        assert stream == Path("a.smv").read_bytes()
    run("decode a.smv -o a.y4m")
    assert start("decode - -o -").communicate(stream)[0] == Path("a.y4m").read_bytes()
    assert json.loads(start("info - --json --verify").communicate(stream)[0])["frames"] == 4


def test_named_pipes_and_the_null_device_need_no_y(run, clip):
    data, received = clip(), []
    os.mkfifo("in")
    os.mkfifo("out")
    ends = [
        threading.Thread(target=Path("in").write_bytes, args=[data], daemon=True),
        threading.Thread(target=lambda: received.append(Path("out").read_bytes()), daemon=True),
    ]
    for end in ends:
        end.start()
    run(f"encode in -o out {QUICK} --recon /dev/null --stats /dev/null")
    for end in ends:
        end.join()
    run(f"encode in.y4m -o a.smv {QUICK}")
    assert received == [Path("a.smv").read_bytes()] and Path("out").is_fifo()
