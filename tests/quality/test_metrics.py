"""The per-frame metrics of GOST R 54830 against plain NumPy, SciPy and scikit-image."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.fft import dctn
from scipy.ndimage import gaussian_filter
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from codec.errors import InputError
from codec.media.frame import VideoFormat
from codec.quality import PSNR_CEILING, Reference, Scores, plane_psnr, squared_error
from codec.quality.align import thumbnail
from codec.quality.base import to_rgb
from codec.quality.bounds import greatest_row_losses
from codec.quality.measure import ssim_map
from codec.quality.vqm import QM, vqm_as_printed

FORMATS = [
    VideoFormat(64, 48),
    VideoFormat(37, 21, range="full"),
    VideoFormat(50, 19, "422", 10, matrix=1),
    VideoFormat(33, 40, "444", 10, matrix=9, range="full"),
    VideoFormat(45, 17, "444"),
    VideoFormat(27, 30, "grey"),
    VideoFormat(9, 600),
    VideoFormat(3, 2),
    VideoFormat(1, 1),
]


def damaged_pair(format, noise=6):
    random = np.random.default_rng(format.width)
    source, decoded = [], []
    for shape in format.plane_shapes:
        plane = (gaussian_filter(random.normal(size=shape), 1.5) + 0.5) * format.peak
        error = random.normal(0, noise * format.peak / 255, shape)
        source.append(plane.clip(0, format.peak).astype(format.dtype))
        decoded.append((plane + error).clip(0, format.peak).astype(format.dtype))
    return tuple(source), tuple(decoded)


def plain_rgb(planes, format):
    step, full = 2 ** (format.depth - 8), format.range == "full"
    y = planes[0] / format.peak if full else (planes[0] / step - 16) / 219
    cb = cr = 0
    if format.chroma != "grey":
        across, down = format.chroma_shift
        wide = [
            p.repeat(2**down, 0).repeat(2**across, 1)[: format.height, : format.width] for p in planes[1:]
        ]
        cb, cr = ((p - 128.0 * step) / (format.peak if full else 224 * step) for p in wide)
    matrix = 1 if format.matrix == 2 and format.height > 576 else format.matrix
    kr, kb = {1: (0.2126, 0.0722), 2: (0.299, 0.114), 9: (0.2627, 0.0593)}[matrix]
    r, b = y + 2 * (1 - kr) * cr, y + 2 * (1 - kb) * cb
    g = (y - kr * r - kb * b) / (1 - kr - kb)
    return np.floor(255 * np.stack([r, g, b]) + 0.5 + 1e-9).clip(0, 255)


def plain_ycc(rgb):
    r, g, b = rgb.astype(float)
    cb = -0.168736 * r - 0.331264 * g + 0.5 * b + 128
    return np.stack([0.299 * r + 0.587 * g + 0.114 * b, cb, 0.5 * r - 0.418688 * g - 0.081312 * b + 128])


def plain_ssim(x, y):
    def blur(picture):
        cut = {"sigma": 1.5, "radius": 5, "mode": "constant"}
        return gaussian_filter(picture, **cut) / gaussian_filter(np.ones_like(picture), **cut)

    mx, my = blur(x), blur(y)
    spread, shared = blur(x * x) - mx**2 + blur(y * y) - my**2, blur(x * y) - mx * my
    return (2 * mx * my + 2.55**2) / (mx**2 + my**2 + 2.55**2) * (2 * shared + 7.65**2) / (spread + 7.65**2)


def plain_vqm(x, y, printed=False):
    def levels(ycc):
        ycc = np.pad(ycc, ((0, 0), (0, -ycc.shape[1] % 8), (0, -ycc.shape[2] % 8)), "edge") - 128 * printed
        for channel, row, column in np.ndindex(3, ycc.shape[1] // 8, ycc.shape[2] // 8):
            f = dctn(ycc[channel, 8 * row :, 8 * column :][:8, :8], norm="ortho").round(9)
            dc = max(abs(f[0, 0]), 1)
            level = f / dc * (dc / 1024) ** 0.65 / QM
            yield np.floor(level) if printed else level

    difference = np.abs(np.array(list(levels(x))) - list(levels(y)))
    return 1000 * difference.mean() + 5 * difference.max()


@pytest.mark.parametrize("format", FORMATS)
def test_scores_match_plain_formulas(format):
    source, decoded = damaged_pair(format)
    a, b = plain_rgb(source, format), plain_rgb(decoded, format)
    assert np.array_equal(to_rgb(source, format), a)
    x, y = plain_ycc(a), plain_ycc(b)
    errors = [((a - b) ** 2).mean(), *((x - y) ** 2).mean(axis=(1, 2))]
    psnr = [min(100, 10 * np.log10(255**2 / max(error, 1e-20))) for error in errors]
    ssim = plain_ssim(x[0], y[0])

    reference = Reference(source, format)
    scores = reference.measure(decoded)
    assert [scores.psnr_rgb, scores.psnr_y, scores.psnr_cb, scores.psnr_cr] == pytest.approx(psnr, abs=1e-6)
    assert scores.psnr == reference.psnr(decoded) == pytest.approx(min(psnr), abs=1e-6)
    assert scores.ssim_mean == pytest.approx(100 * ssim.mean(), abs=1e-3)
    assert scores.ssim == pytest.approx(100 * ssim.mean() + 25 * ssim.max(), abs=1e-3)
    assert scores.vqm == pytest.approx(plain_vqm(x, y), rel=1e-4)
    assert vqm_as_printed(reference.rgb, to_rgb(decoded, format)) == pytest.approx(plain_vqm(x, y, True))


def test_scores_match_scikit_image_away_from_the_border():
    a, b = (to_rgb(planes, FORMATS[0]) for planes in damaged_pair(FORMATS[0], noise=20))
    options = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": 255}
    expected = structural_similarity(plain_ycc(a)[0], plain_ycc(b)[0], **options)
    assert ssim_map(a, b)[5:-5, 5:-5].mean() == pytest.approx(expected, abs=1e-5)
    assert plane_psnr(a, b) == pytest.approx(peak_signal_noise_ratio(a, b))


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("noise", [3, 3000])
def test_avx2_and_plain_kernels_give_the_same_bits(format, noise, monkeypatch):
    source, decoded = damaged_pair(format, noise)

    def everything():
        reference = Reference(source, format)
        scores = ssim_map(reference.rgb, to_rgb(decoded, format))
        losses = (
            greatest_row_losses(reference.rgb, to_rgb(decoded, format)).tobytes()
            if format.height > 10
            else b""
        )
        return reference.measure(decoded), scores.tobytes(), squared_error(source[0], decoded[0]), losses

    fast = everything()
    monkeypatch.setenv("CODEC_SIMD", "0")
    assert everything() == fast


def test_a_thumbnail_holds_the_means_of_whole_cells():
    rgb = np.random.default_rng(0).integers(0, 256, (3, 100, 131), np.uint8)
    expected = rgb[1, :99, :129].reshape(33, 3, 43, 3).mean(axis=(1, 3))
    assert thumbnail(rgb) == pytest.approx(expected.ravel())


def test_identical_frames_score_the_ceiling():
    source, _ = damaged_pair(FORMATS[1])
    assert Reference(source, FORMATS[1]).measure(source) == Scores(100, 125, 100, 0, 100, 100, 100, 100)
    assert plane_psnr(source[0], source[0]) == PSNR_CEILING


@pytest.mark.parametrize("simd", ["0", "1"])
def test_largest_errors_do_not_overflow(simd, monkeypatch):
    monkeypatch.setenv("CODEC_SIMD", simd)
    black, white = np.zeros((300, 400), np.uint8), np.full((300, 400), 255, np.uint8)
    assert squared_error(black, white) == 255**2 * black.size
    assert squared_error(black.astype(np.uint16), white * np.uint16(257)) == 65535**2 * black.size
    assert Reference((black,), VideoFormat(400, 300, "grey", range="full")).psnr((white,)) == pytest.approx(0)


def test_rgb_source_is_measured_untouched():
    red = tuple(np.full((8, 8), level, np.uint8) for level in (0, 0, 255))  # G, B, R
    reference = Reference(red, VideoFormat(8, 8, "444", matrix=0, range="full"))
    coded = (np.full((8, 8), 81, np.uint8), np.full((4, 4), 90, np.uint8), np.full((4, 4), 240, np.uint8))
    # Limited-range BT.601 red comes back as (254, 0, 0).
    assert reference.measure(coded, VideoFormat(8, 8)).psnr_rgb == pytest.approx(10 * np.log10(3 * 255**2))


def test_untagged_frame_takes_the_tags_of_its_source():
    tagged = VideoFormat(16, 16, matrix=1, range="full")
    source, _ = damaged_pair(tagged)
    assert Reference(source, tagged).psnr(source, VideoFormat(16, 16)) == PSNR_CEILING
    assert Reference(source, tagged).psnr(source, replace(tagged, range="limited")) < 35


@pytest.mark.parametrize(
    ("psnr", "ssim", "ssim_mean", "vqm", "classes"),
    [
        (35.01, 95.01, 95.01, 20, ("I", "I")),
        (35, 120, 99, 0, ("II", "II")),
        (40, 120, 95, 0, ("I", "II")),
        (40, 95, 79.9, 0, ("II", None)),
        (40, 120, 99, 30, ("II", "II")),
        (40, 120, 99, 500, ("III", "III")),
        (30, 120, 99, 0, ("III", "III")),
        (25, 90, 80, 0, ("III", "III")),
        (24.99, 120, 99, 0, (None, None)),
    ],
)
def test_class_limits(psnr, ssim, ssim_mean, vqm, classes):
    scores = Scores(psnr, ssim, ssim_mean, vqm, psnr, psnr, psnr, psnr)
    assert (scores.gost_class, scores.strict_class) == classes


def test_wrong_planes_are_refused():
    source, decoded = damaged_pair(FORMATS[0])
    with pytest.raises(InputError, match="needs uint8 planes"):
        Reference(source, FORMATS[0]).measure(decoded[:1])
    with pytest.raises(InputError, match="64x48 and 37x21"):
        Reference(source, FORMATS[0]).measure(damaged_pair(FORMATS[1])[0], FORMATS[1])
    with pytest.raises(InputError, match="differ in shape"):
        squared_error(source[0], source[1])


@pytest.mark.parametrize("matrix", [1, 6, 9])
@pytest.mark.parametrize("range_", ["limited", "full"])
def test_the_conversion_in_integers_equals_the_plain_one(matrix, range_, monkeypatch):
    """Every pair of chroma values, each with four lumas."""
    format = VideoFormat(512, 512, matrix=matrix, range=range_)
    luma = np.random.default_rng(matrix).integers(256, size=(512, 512))
    planes = tuple(each.astype(np.uint8) for each in (luma, *np.indices((256, 256))))
    fast = to_rgb(planes, format)
    monkeypatch.setenv("CODEC_SIMD", "0")
    assert np.array_equal(fast, to_rgb(planes, format))
