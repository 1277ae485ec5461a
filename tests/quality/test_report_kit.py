"""Users' text stays text in JSON, CSV and pages."""

import csv
import json
import os
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from codec.lab.report import Cell, Page, csv_text, json_text, write_json


def test_json_is_strict():
    value = {
        "a": [np.float32("nan"), -np.inf, np.int64(3)],
        2: Fraction(1, 4),
        "rows": iter([{"b": "x\ny"}] * 2),
    }
    value |= {"none": iter([]), "path": Path(os.fsdecode(b"\xff.y4m")), "deep": {"c": np.eye(1)}}
    assert json.loads(json_text(value).encode(), parse_constant=pytest.fail) == {
        "a": [None, None, 3],
        "2": 0.25,
        "rows": [{"b": "x\ny"}] * 2,
        "none": [],
        "path": "\\xff.y4m",
        "deep": {"c": [[1]]},
    }


def test_a_failed_write_keeps_the_earlier_file(tmp_path):
    write_json(tmp_path / "a.json", [1])
    with pytest.raises(TypeError):
        write_json(tmp_path / "a.json", {"fine": 1, "not": object()})
    assert [json.loads(path.read_text()) for path in tmp_path.iterdir()] == [[1]]


def test_csv_disarms_formulas_but_not_numbers():
    text = csv_text(["@name"], [["=1+1"], [" +2"], ['a,"b'], [-1.5], [float("nan")]])
    assert [row[0] for row in csv.reader(text.splitlines())] == [
        "'@name",
        "'=1+1",
        "' +2",
        'a,"b',
        "-1.5",
        "",
    ]


def test_every_block_escapes_its_text():
    text = "<script>$\\frac$"
    page = Page(text, subtitle=text, lang="ru")
    for block in (page.heading, page.paragraph, page.note, page.code):
        block(text)
    page.verdict(text, text, text)
    page.bullets([text])
    page.facts([(text, text)])
    page.table([text, text], [[text, Cell(-12345.678, 1)]], text)
    page.images([(np.zeros((2, 2), np.uint8), text)])
    with page.plot(text) as axes:
        axes.plot([1, 2], label=text)
        axes.set_xticks([0, 1], [text, text])
    html = page.html()
    assert "<script" not in html
    assert html.count("&lt;script&gt;") == 21
    assert "−12\u202f345,7" in html
