import json

import bjontegaard
import numpy as np
import pytest

from codec import Frame, Settings, VideoFormat
from codec.compare import main
from codec.lab.clips import clip_files
from codec.lab.compare import compare_by_class
from codec.lab.compare.search import Search, find_boundary
from codec.lab.peers import CRF, PEERS, fair_settings
from codec.media import create_video


@pytest.mark.parametrize("limit", [-1, 0, 3.3, 24.9, 25, 50.9, 60])
@pytest.mark.parametrize("slope", [0.6, 0.01, 0])
def test_the_search_ends_on_the_boundary_however_the_margin_guides_it(limit, slope):
    tried = []

    def attempt(level):
        tried.append(level)
        return level <= limit, slope * (limit - level)

    assert find_boundary(CRF, attempt) == (None if limit < 0 else min(limit * 8 // 1 / 8, 51))
    assert len(tried) <= (5 if slope == 0.6 else 16)


def test_no_whole_level_beats_what_the_search_finds(small_clip):
    search = Search(clip_files(small_clip)[0], "I")
    best = search.lowest(PEERS["x264"])
    trials = [search.trial(peer, level) for peer in fair_settings(PEERS["x264"]) for level in range(18, 36)]
    assert best.holds and 35 < best.psnr < 36 and not trials[-1].holds
    assert best.bitrate <= 1.02 * min(trial.bitrate for trial in trials if trial.holds)
    assert best.interpolated_bitrate == pytest.approx(best.bitrate, rel=0.1)


def test_codecs_rank_by_their_highest_rate_within_one_size_and_rate(footage, tmp_path, capsys):
    shapes = {"a": {}, "b": {"corner": 0}, "narrow": {"width": 48}, "slow": {"rate": 10}}
    clips = [str(footage(tmp_path / f"{name}.y4m", frames=4, **shape)) for name, shape in shapes.items()]
    arguments = [
        *clips,
        "--gost-class",
        "II",
        "--peers",
        "mpeg2,x264",
        "--profile",
        "barannik",
        "-o",
        str(tmp_path / "out"),
    ]
    assert main(arguments) == 0
    groups = json.loads((tmp_path / "out" / "results.json").read_text())["groups"]
    assert [group["clips"] for group in groups] == [["a", "b"], ["narrow"], ["slow"]]
    ranking = groups[0]["ranking"]
    assert [each["rank"] for each in ranking] == [1, 2, 3]
    highest = [max(trial["bitrate"] for trial in each["clips"].values()) for each in ranking]
    assert [each["bitrate"] for each in ranking] == highest == sorted(highest)
    assert all(trial["psnr"] > 30 for each in ranking for trial in each["clips"].values())
    assert "libx264 preset=medium tune=psnr" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert f"{highest[0] / 1000:.1f}" in capsys.readouterr().out
    assert main(arguments) == 1
    assert "pass -y" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:.*RGB")
def test_a_codec_that_cannot_reach_the_class_has_no_rank(tmp_path):
    noise = np.random.default_rng(1).integers(0, 256, (3, 32, 32), np.uint8)
    with create_video(tmp_path / "noise.png", VideoFormat(32, 32, "444", matrix=0, range="full")) as video:
        video.write(Frame(tuple(noise)))
    ranking = compare_by_class(
        tmp_path / "noise.png", "I", ["mpeg2", "x264"], ours=Settings(profile="semich"), fps=25
    )
    *ranked, last = ranking.groups[0].standings
    assert [each.rank for each in ranked] == [1, 2]
    assert (last.codec, last.rank, last.bitrate) == ("mpeg2", None, None)
    assert "does not reach the class" in last.reason and "4:2:2" in ranking.notes[0]


def test_curves_give_the_bd_rate_of_their_points(small_clip, tmp_path):
    assert (
        main([str(small_clip), "--rd", "--peers", "mpeg2,x264", "--profile", "barannik", "-o", str(tmp_path)])
        == 0
    )
    saved = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))
    columns = []
    for codec in ("mpeg2", "x264"):
        points = [point for point in saved["points"] if point["codec"] == codec]
        columns += [[point["bitrate"] for point in points], [point["quality"]["psnr"] for point in points]]
    (found,) = (
        each
        for each in saved["bd_rates"]
        if (each["codec"], each["anchor"], each["metric"]) == ("x264", "mpeg2", "psnr")
    )
    assert found["mean"]["percent"] == pytest.approx(bjontegaard.bd_rate(*columns, "pchip", min_overlap=0))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--peers", "h266"], "choose from mpeg2"),
        (["--rd", "--gost-class", "I"], "instead"),
        (["--qp", "20"], "--rd"),
    ],
)
def test_bad_requests_are_one_line(flags, message, small_clip, capsys):
    assert main([str(small_clip), "--profile", "barannik", *flags]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
