"""The bounds that spare the encoder a measurement, against the measurements themselves."""

import numpy as np
import pytest

from codec.quality import bounds
from codec.quality.base import squared_errors
from codec.quality.measure import measure_pictures, ssim_map

SHAPE = (3, 136, 72)


def pairs():
    """Flat and busy pictures, from black to white, with errors of each kind that the metrics punish."""
    random = np.random.default_rng(3)
    y, x = np.indices(SHAPE[1:])
    for level in (0, 2, 9, 120, 255):
        for source in (np.full(SHAPE, level), level + random.normal(0, 30, SHAPE)):
            for size in (1, 4, 40):
                errors = [
                    random.normal(0, size, SHAPE),
                    random.normal(0, size, SHAPE[1:]),
                    size,
                    size * (-1) ** (x + y),
                    size * 5 * (x < 3),
                    size * 5 * (x >= SHAPE[2] - 3) * (-1) ** y,
                    size * 5 * (y == 32),
                    size * ((x + y) % 8 == 0),
                ]
                for error in errors:
                    yield [each.round().clip(0, 255).astype(np.uint8) for each in (source, source + error)]


def test_no_row_loses_more_than_its_bound():
    ratios = []
    for source, decoded in pairs():
        losses = 1 - ssim_map(source, decoded).mean(axis=1, dtype=np.float64)
        bound = bounds.greatest_row_losses(source, decoded)
        assert (losses <= bound + 2e-4).all()
        ratios.append(losses.sum() / (bound.sum() + 1e-3))
    assert max(ratios) > 0.5  # the cases come near it


def test_vqm_stays_under_its_bound():
    for source, decoded in pairs():
        error = max(squared_errors(source, decoded)[1:])
        assert measure_pictures(source, decoded).vqm <= bounds.greatest_vqm(error)
    assert bounds.greatest_vqm(255**2 / 10**3.5) < 20


@pytest.mark.parametrize("limit", [95, 115, 124])
def test_ssim_is_proved_only_where_it_holds(limit):
    proofs = 0
    for source, decoded in pairs():
        if bounds.ssim_exceeds(source, decoded, limit):
            proofs += 1
            assert measure_pictures(source, decoded).ssim > limit
    assert proofs > 10
