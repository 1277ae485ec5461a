from itertools import islice
from pathlib import Path

import pytest

from codec.media import Frame, VideoFormat, create_video, open_video

SAMPLE = Path(__file__).parents[2] / "samples" / "realshort.mp4"

PLUGIN = """
import os, pathlib, time
import numpy as np
from codec.stages.model import MotionField
from codec.stages.registry import register

@register("motion", "{name}")
class Still:
    fault: str = "none"
    gate: str = ""

    def search(self, current, reference):
        if self.fault == "crash":
            os._exit(7)
        if self.fault == "raise":
            raise RuntimeError("out of luck")
        if self.gate and not os.path.exists(self.gate):
            pathlib.Path(self.gate + ".reached").touch()
            deadline = time.time() + 60
            while not os.path.exists(self.gate) and time.time() < deadline:
                time.sleep(0.05)
        rows, columns = (-(-side // 16) for side in current.luma.shape)
        return MotionField(np.zeros((rows, columns, 2), np.int16), 16)
"""


@pytest.fixture(scope="session")
def footage():
    """Writes a corner of the sample to a file."""
    with open_video(SAMPLE) as video:
        source = [frame.planes for frame in islice(video, 36)]

    def write(path, frames=8, width=64, height=64, rate=25, corner=96):
        format = VideoFormat(width, height, frame_rate=rate)
        with create_video(path, format) as video:
            for index in range(frames):
                parts = zip(
                    source[index % len(source)],
                    format.plane_shapes,
                    (corner, corner // 2, corner // 2),
                    strict=True,
                )
                video.write(
                    Frame(tuple(plane[at : at + h, at : at + w].copy() for plane, (h, w), at in parts))
                )
        return path

    return write


@pytest.fixture
def small_clip(footage, tmp_path):
    return footage(tmp_path / "клип 1.y4m")


@pytest.fixture
def still_plugin(tmp_path, request):
    """A motion stage that can fail, crash or wait for a file. Returns its file and its name."""
    name = "s" + request.node.name[-30:]
    path = tmp_path / "still.py"
    path.write_text(PLUGIN.format(name=name))
    return path, name
