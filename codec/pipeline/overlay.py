"""A picture of a coded frame: its partitions, block types and vectors."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from codec.errors import SettingsError
from codec.media import Frame, VideoFormat, colour
from codec.media.frame import MAX_PIXELS
from codec.stages.model import Block

Image = NDArray[np.uint8]

LEGEND = "intra is orange, inter blue, skip untinted; vectors are yellow, and a second reference's green"
READABLE_SIDE = 1000
"""Without a given scale, a small frame is enlarged until its longer side reaches this."""
_TINTS = {"intra": (255, 120, 0), "inter": (0, 110, 255)}
_TINT_SHARE = 0.3
_VECTOR_COLOURS = ((255, 255, 0), (0, 255, 120))
_LONGEST_VECTOR = 1 << 12
"""A longer one, which only a plug-in could give, is drawn cut short."""


def draw_blocks(
    frame: Frame, format: VideoFormat, blocks: Sequence[Block], scale: int | None = None
) -> Image:
    """Rows by columns by (R, G, B), with `scale` pixels a side for each of the frame's."""
    scale = scale or -(-READABLE_SIDE // max(format.width, format.height))
    if format.width * format.height * scale**2 > MAX_PIXELS:
        raise SettingsError(f"a scale of {scale} makes a picture of over {MAX_PIXELS} pixels")
    pixels = colour.to_rgb(frame.planes, format)
    pixels = np.dstack([pixels] * 3) if pixels.ndim == 2 else pixels
    image = (pixels - pixels // 4).repeat(scale, 0).repeat(scale, 1)  # dimmed, so that ink shows on white
    for block in blocks:
        _outline(image, block, scale)
    for block in blocks:
        centre = scale * np.array([block.x + block.width / 2, block.y + block.height / 2])
        for vector, ink in zip(block.vectors, _VECTOR_COLOURS, strict=False):
            _line(image, centre, scale * np.clip(vector, -_LONGEST_VECTOR, _LONGEST_VECTOR), ink)
    return image


def _outline(image: Image, block: Block, scale: int) -> None:
    left, top = block.x * scale, block.y * scale
    area = image[top : top + block.height * scale, left : left + block.width * scale]
    if block.kind in _TINTS:
        area[:] = area * (1 - _TINT_SHARE) + np.array(_TINTS[block.kind]) * _TINT_SHARE
    for edge in (area[:1], area[1:, :1]):  # dark on a light ground, and light on a dark one
        edge[:] = np.where(edge.mean(axis=-1, keepdims=True) > 48, edge // 4, edge + (255 - edge) // 2)


def _line(
    image: Image, start: NDArray[np.float64], vector: NDArray[np.float64], ink: tuple[int, ...]
) -> None:
    steps = np.linspace(0, 1, int(np.abs(vector).max()) + 2)
    x, y = np.floor(start[:, None] + vector[:, None] * steps).astype(int)
    inside = (x >= 0) & (x < image.shape[1]) & (y >= 0) & (y < image.shape[0])
    image[y[inside], x[inside]] = ink
