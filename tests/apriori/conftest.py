import warnings
from pathlib import Path

import pytest

from codec import CodecWarning
from codec.lab.apriori import read_pictures


@pytest.fixture(scope="session")
def footage():
    return Path(__file__).parents[2] / "samples/realshort.mp4"


@pytest.fixture(scope="session")
def frames(footage):
    with warnings.catch_warnings(action="ignore", category=CodecWarning):  # the clip has sound
        return list(read_pictures(footage, frames=4, every=9))
