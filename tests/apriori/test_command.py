"""python -m codec.apriori, as a user runs it."""

import json
import shlex
from pathlib import Path

import pytest
from PIL import Image

from codec.apriori import main


@pytest.fixture
def run(frames, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("снимки <b>").mkdir()
    for n in range(9):
        Image.fromarray(frames[0].luma[20 * n :, 25 * n :][:64, :64]).save(f"снимки <b>/{n}.png")
    Image.new("L", (64, 64), 9).save("flat.png")

    def command(line):
        status = main(shlex.split(line.replace("PICTURES", "'снимки <b>'")))
        return status, *capfd.readouterr()

    return command


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("stats PICTURES", "pictures"),
        ("fit PICTURES --profile barannik --set entropy=huffman", "laws"),
        ("predict PICTURES -m model.json", "total_bits"),
        ("response PICTURES --codec jpeg --amplitudes 200", "mtf"),
        ("channel PICTURES --codec jpeg --segments 2 --trials 20", "survival"),
        ("channel 'снимки <b>/%d.png' --keyint 1,4 --profile barannik --trials 2", "runs"),
        ("plan PICTURES --codec jpeg", "for_mean"),
        ("efficiency PICTURES --codec jpeg --codec barannik:qp=30 --max-bpp 2", "codecs"),
    ],
)
def test_each_subcommand_prints_and_writes_json_and_a_page(run, line, key):
    run("fit PICTURES --codec jpeg -o model.json")
    status, out, err = run(f"{line} --json out.json --report out.html")
    assert (status, bool(out)) == (0, True), err
    assert json.loads(Path("out.json").read_bytes(), parse_constant=pytest.fail)[key]
    page = Path("out.html").read_text(encoding="utf-8")
    assert "data:image/svg" in page
    assert "<b>" not in page


def test_a_conversion_is_mentioned_once_for_all_files(run):
    for path in Path("снимки <b>").iterdir():
        Image.open(path).convert("RGB").save(path)
    assert run("stats PICTURES")[2].count("RGB") == 1


def test_json_alone_goes_to_stdout(run, footage):
    _, out, _ = run(f"stats {shlex.quote(str(footage))} --every 5 --frames 3 --json")
    assert [row["name"].rpartition("#")[2] for row in json.loads(out)["pictures"]] == ["0", "5", "10"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("stats flat.png", "it is flat"),
        ("stats missing.png", "missing.png"),
        ("stats flat.png --json flat.png -y", "flat.png"),
        ("stats PICTURES --report flat.png", "-y"),
        ("fit 'снимки <b>/0.png' --codec jpeg", "too few pictures"),
        ("fit PICTURES --codec jpeg --qp 30", "for our coders"),
        ("fit PICTURES --codec jpeg --codec mock", "one --codec"),
        ("predict PICTURES -m flat.png", "not a size model"),
        ("channel PICTURES --codec jpeg --ber 2", "from 0 to 1"),
        ("channel PICTURES --codec jpeg --segments 65", "at most 64"),
        ("channel flat.png --codec jpeg --keyint 4", "our coders"),
        ("plan --sigma 1 --confidence 95", "0.95 means 95%"),
        ("efficiency PICTURES --codec jpeg --max-bpp 1 --needed 2", "from 1 to 1"),
    ],
)
def test_bad_input_gets_one_line(run, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err
