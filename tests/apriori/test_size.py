"""The size model, on codecs whose law is known."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from codec import CodecWarning, InputError
from codec.lab.apriori import Jpeg, SizeModel, Still, fit, predict, stats

pytestmark = pytest.mark.filterwarnings("ignore:.*unlike those")


def textures(count, seed):
    random = np.random.default_rng(seed)
    for number in range(count):
        field = gaussian_filter(random.normal(size=(96, 96)), random.uniform(1, 3))
        luma = random.uniform(90, 160) + random.uniform(12, 25) * field / field.std()
        yield Still.from_array(luma.clip(0, 255).astype(np.uint8), f"{seed}/{number}")


def sized(law):
    def encode(picture):
        return bytes(round(law(stats([picture]).pictures[0]) * picture.luma.size / 8))

    return SimpleNamespace(name="known", encode=encode)


@pytest.mark.parametrize(
    ("form", "law", "coefficients"),
    [
        ("original", lambda p: p.S**-0.7 * (9 - 0.1 * p.mu), {"a": 9, "b": -0.1, "p": -0.7}),
        ("gradient", lambda p: 0.8 * p.gradient**0.6, {"a": 0.8, "p": 0.6}),
    ],
)
def test_a_known_law_is_found_chosen_and_used(form, law, coefficients, tmp_path):
    model = fit(textures(12, 0), sized(law))
    assert model.form == form
    assert model.laws[form].coefficients == pytest.approx(coefficients, rel=0.01)
    model.save(tmp_path / "model.json")
    assert SizeModel.load(tmp_path / "model.json") == model
    for prediction in predict(textures(5, 1), model).pictures:
        assert prediction.bpp == pytest.approx(law(prediction), rel=0.01)


def test_intervals_cover_new_pictures_as_often_as_stated():
    random = np.random.default_rng(4)
    codec = sized(lambda p: p.gradient**0.5 * random.lognormal(0, 0.1))
    model = fit(textures(150, 2), codec, form="gradient")
    pictures = list(textures(300, 3))
    real = [8 * len(codec.encode(picture)) / picture.luma.size for picture in pictures]
    for confidence in (None, 0.5):
        found = predict(pictures, model, confidence=confidence).pictures
        covered = np.mean([p.low <= bpp <= p.high for p, bpp in zip(found, real, strict=True)])
        assert covered == pytest.approx(confidence or 0.95, abs=0.06 if confidence else 0.04)


def test_frames_of_a_clip_do_not_vouch_for_each_other():
    pictures = list(textures(6, 5))
    once = fit([*pictures, *(replace(p, clip=None) for p in textures(2, 6))], Jpeg())
    clips = [replace(p, clip=p.name) for p in [*pictures, *textures(2, 6)] for _ in range(10)]
    repeated = fit(clips, Jpeg())
    assert repeated.laws["gradient"].margin == pytest.approx(once.laws["gradient"].margin)
    with pytest.warns(CodecWarning, match="same scenes"):
        assert fit(clips[:30], Jpeg()).held_out == "pictures"


def test_too_few_alike_or_flat_pictures_get_a_message():
    pictures = list(textures(8, 7))
    flat = Still.from_array(np.zeros((96, 96), np.uint8))
    with pytest.raises(InputError, match="at least 8 usable ones, and got 7"):
        fit(pictures[:7], Jpeg())
    with pytest.raises(InputError, match="all alike"):
        fit(pictures[:1] * 9, Jpeg())
    with pytest.raises(InputError, match="flat"):
        fit([flat] * 9, Jpeg())
    with pytest.raises(InputError, match="flat"):
        predict([flat], fit(pictures, Jpeg()))


def test_a_picture_unlike_the_fitted_ones_is_marked_or_refused():
    model = fit(textures(12, 0), sized(lambda p: 9 - 0.1 * p.mu))
    ramp = Still.from_array((150 + np.add.outer(np.arange(96), np.arange(96)) // 8).astype(np.uint8))
    with pytest.warns(CodecWarning, match="1 of 1 pictures are unlike"):
        assert predict([ramp], model, form="gradient").pictures[0].extrapolated
    with pytest.raises(InputError, match="gives no size"):
        predict([ramp], model, form="original")


def test_a_bad_model_file_is_named(tmp_path):
    path = tmp_path / "model.json"
    fit(textures(8, 0), Jpeg()).save(path)
    good = json.loads(path.read_text())
    for text in ["", "[]", "{}", *(json.dumps(good | {key: "x"}) for key in ("form", "laws", "pictures"))]:
        path.write_text(text)
        with pytest.raises(InputError, match="is not a size model"):
            SizeModel.load(path)
    path.write_text(json.dumps(good | {"version": 2}))
    with pytest.raises(InputError, match="version 2"):
        SizeModel.load(path)
