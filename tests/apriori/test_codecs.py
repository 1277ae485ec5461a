"""The adapters, and their names."""

import io

import numpy as np
import pytest
from PIL import Image

from codec import Settings, SettingsError, StreamError, VideoFormat
from codec.lab.apriori import Jpeg, Jpeg2000, Still, picture_codec
from codec.lab.apriori.jpeg import _largest_ratio


@pytest.mark.parametrize("name", ["jpeg:q=1", "jpeg2000:psnr=45", "barannik:qp=4", "mock:blur=0,noise=0"])
@pytest.mark.parametrize(
    ("chroma", "depth"), [("420", 8), ("422", 10), ("444", 8), ("grey", 8), ("grey", 10)]
)
def test_every_format_comes_back_in_strips(frames, name, chroma, depth):
    format = VideoFormat(51, 37, chroma, depth)
    luma = frames[0].luma[90:, 90:].astype(format.dtype) << (depth - 8)
    picture = Still(tuple(luma[:rows, :columns] for rows, columns in format.plane_shapes), format)
    coder = picture_codec(name)
    parts = [coder.decode(coder.encode(strip), strip.format) for strip in picture.strips(2)]
    for plane, *halves in zip(picture.planes, *parts, strict=True):
        assert np.abs(np.vstack(halves) - plane.astype(int)).mean() < 3 * picture.level


@pytest.mark.parametrize("coder", [Jpeg(), Jpeg2000(ratio=10)], ids=lambda coder: coder.name)
def test_another_library_reads_the_files(frames, coder):
    picture = Still.from_array(frames[0].luma)
    data = coder.encode(picture)
    theirs = np.asarray(Image.open(io.BytesIO(data)).convert("L"), int)
    assert np.abs(coder.decode(data, picture.format)[0] - theirs).max() <= 2
    with pytest.raises(StreamError):
        coder.decode(data[:20], picture.format)


def test_jpeg2000_reaches_its_psnr_and_little_more(frames):
    coder = Jpeg2000(psnr=33)
    error = coder.decode(coder.encode(frames[0]), frames[0].format)[0] - frames[0].luma.astype(float)
    assert 33 <= 10 * np.log10(255**2 / np.mean(error**2)) < 33.4


@pytest.mark.parametrize("last", [0, 1, 15, 16, 17, 700, 4096])
def test_the_search_ends_near_the_last_good_ratio(last):
    assert (
        max(last, 1) * 0.98 <= _largest_ratio(lambda ratio: 0.01 if ratio <= last else -0.01) <= max(last, 1)
    )


def test_names_carry_settings_and_can_be_read_back():
    coder = picture_codec("smv:qp=31.5,entropy=huffman", Settings(profile="barannik", preset="fast"))
    assert coder.name == "barannik:qp=31.5,preset=fast,entropy=huffman"
    assert picture_codec(coder.name).name == coder.name


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("gif", "choose from jpeg, jpeg2000"),
        ("jpeg:quality=80", "it takes q"),
        ("jpeg:q=80", "from 1 to 31"),
        ("jpeg:q=fine", "whole number"),
        ("jpeg:5", "KEY=VALUE"),
        ("jpeg2000:psnr=30,ratio=8", "not both"),
        ("mock:noise=nan", "0 or more"),
        ("barannik:coder=none", "no coder stage"),
    ],
)
def test_bad_names_are_explained(name, message):
    with pytest.raises(SettingsError, match=message):
        picture_codec(name)
