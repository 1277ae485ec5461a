"""Signals, full disks, broken pipes and damaged streams."""

import json
import os
import resource
import signal
import time
import zlib
from pathlib import Path

import pytest

LIVE = "--profile barannik --low-delay"
GROUPS = "--profile semich --keyint 8"


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def packets(run, name):
    return json.loads(run(f"info {name} --json").out)["packets"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_finishes_a_valid_file_although_the_pipe_has_gone_quiet(run, start, clip, number):
    process = start(f"encode - -o a.smv {GROUPS}")
    process.stdin.write(clip(20))
    wait_for(lambda: os.path.exists("a.smv"))
    process.send_signal(number)
    assert process.wait(60) == 130 and b"valid" in process.stderr.read()
    assert json.loads(run("info a.smv --verify --json").out)["frames"] >= 1


def test_ctrl_c_before_any_frame_keeps_the_old_output(start):
    Path("a.smv").write_bytes(b"old")
    process = start(f"encode - -o a.smv -y {LIVE}")
    process.stdin.write(b"YUV4MPEG2 W8 H8 F25:1\n")
    wait_for(lambda: os.path.exists("a.partial.smv"))
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130 and process.stderr.read() == b"interrupted\n"
    assert os.listdir() == ["a.smv"] and Path("a.smv").read_bytes() == b"old"


@pytest.mark.parametrize("written", ["a.smv", "a.partial.smv"])
def test_after_kill_9_every_packet_decodes(run, start, clip, pictures, written):
    data = clip(5)
    run(f"encode in.y4m -o whole.smv {LIVE} --recon r.y4m")
    size = sum(packet["size"] for packet in packets(run, "whole.smv"))
    if written != "a.smv":
        Path("a.smv").write_bytes(b"old")
    process = start(f"encode - -o a.smv -y {LIVE}")
    process.stdin.write(data)
    wait_for(lambda: os.path.exists(written) and os.path.getsize(written) == size)
    process.kill()
    assert "cut off" in run(f"decode {written} -o a.y4m", status=1).err
    assert pictures("a.y4m") == pictures("r.y4m")
    assert written == "a.smv" or Path("a.smv").read_bytes() == b"old"


def test_a_full_disk_keeps_the_old_output_and_the_whole_packets(run, start, clip, pictures):
    clip()
    run(f"encode in.y4m -o a.smv {LIVE} --recon r.y4m")
    old, room = Path("a.smv").read_bytes(), packets(run, "a.smv")[7]["offset"] + 5
    process = start(
        f"encode in.y4m -o a.smv -y {LIVE}",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    (line,) = process.communicate()[1].decode().splitlines()
    assert process.returncode == 1 and line.endswith("a.partial.smv") and Path("a.smv").read_bytes() == old
    run("decode a.partial.smv -o a.y4m", status=1)
    assert pictures("a.y4m") == pictures("r.y4m")[:7]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("name", ["full.y4m", "full.yuv", "full.mkv", "full.mp4", "full.png"])
def test_every_writer_reports_a_full_disk_in_one_line(run, clip, name):
    clip()
    run(f"encode in.y4m -o a.smv {LIVE}")
    os.symlink("/dev/full", name)
    assert run(f"decode a.smv -o {name}", status=1).err == f"error: {name}: No space left on device\n"


def test_input_that_goes_bad_midway_keeps_the_old_output(run, clip):
    Path("bad.y4m").write_bytes(clip() + b"rubbish\n" * 999)
    Path("a.smv").write_bytes(b"old")
    assert "frame 12" in run(f"encode bad.y4m -o a.smv -y {LIVE}", status=1).err
    assert Path("a.smv").read_bytes() == b"old" and len(packets(run, "a.partial.smv")) == 12


def test_redirection_cannot_make_the_input_the_output(start, clip):
    data = clip()
    with open("in.y4m", "rb") as file:
        assert b"also an input" in start("encode - -o in.y4m -y", stdin=file).communicate()[1]
    assert Path("in.y4m").read_bytes() == data


@pytest.mark.parametrize("line", ["decode a.smv -o -", "info a.smv --json"])
def test_a_reader_that_leaves_early_causes_no_noise(run, start, clip, line):
    clip()
    run(f"encode in.y4m -o a.smv {LIVE}")
    process = start(line)
    process.stdout.close()
    assert process.stderr.read() == b"" and process.wait() == 141


@pytest.mark.parametrize("fault", ["flipped bit", "zeroed range", "missing start"])
def test_damage_is_named_and_concealed_and_ends_at_the_next_key_frame(run, clip, pictures, fault):
    clip(24)
    run(f"encode in.y4m -o a.smv {GROUPS} --recon r.y4m")
    run("info a.smv --verify")
    data, victim = bytearray(Path("a.smv").read_bytes()), packets(run, "a.smv")[1]
    middle = victim["offset"] + victim["size"] // 2
    if fault == "flipped bit":
        data[middle] ^= 4
    elif fault == "zeroed range":
        data[middle - 200 : middle] = bytes(200)
    else:
        del data[:middle]
    Path("b.smv").write_bytes(data)
    assert "affected frame" in run("decode b.smv -o b.y4m", status=1).err
    assert len(pictures("b.y4m")) == 24 and pictures("b.y4m")[8:] == pictures("r.y4m")[8:]
    runs = json.loads(run("info b.smv --verify --json", status=1).out)["damage"]["frames"]
    named = {frame for first, last in runs for frame in range(first, last + 1)}
    assert {n for n in range(24) if pictures("b.y4m")[n] != pictures("r.y4m")[n]} <= named <= set(range(8))
    assert "warning: the stream is damaged" in run("info b.smv").err


def test_start_seeks_with_the_index_or_without(run, clip, pictures):
    clip(24)
    run(f"encode in.y4m -o a.smv {GROUPS} --recon r.y4m")
    Path("b.smv").write_bytes(Path("a.smv").read_bytes()[: packets(run, "a.smv")[-1]["offset"]])
    for name in "ab":
        run(f"decode {name}.smv -o {name}.y4m --start 10 --frames 3")
        assert pictures(f"{name}.y4m") == pictures("r.y4m")[10:13]


def test_a_header_past_the_limits_is_refused_under_a_memory_cap_whatever_the_threads(start):
    side = "0" * 14 + "1" + "0" * 14  # 16384
    bits = f"{side} {side} 1 1 000011010 1 1 1 111 111 1 00 0100101 0100101 1 1".replace(" ", "")
    body = int(bits.ljust(104, "0"), 2).to_bytes(13)
    unit = b"\x8aSMV\x01\x0d" + body
    Path("vast.smv").write_bytes(unit + zlib.crc32(unit).to_bytes(4))

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))

    decoder = start("decode vast.smv -o out.y4m --threads 256", preexec_fn=cap)
    assert b"past the limit of 67108864 pixels" in decoder.communicate()[1]
    assert decoder.returncode == 1 and not Path("out.y4m").exists()
