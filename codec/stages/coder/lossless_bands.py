"""The lossless coder's work on one band of rows: it lays out the layers that the sample loop reads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from codec._ext.lossless import samples
from codec._ext.lossless.samples import (
    CB_RESIDUAL,
    EARLIER_MISSES,
    LAYERS,
    LUMA_RESIDUAL,
    MARGIN,
    MISSES,
    RESIDUAL,
    SAMPLES,
    SPREAD,
    TEMPORAL,
)
from codec.media.frame import Plane, VideoFormat
from codec.stages.protocols import Symbols

_Place = tuple[int, int]
_Tap = tuple[int, _Place, _Place | None]

C, W, E, N, S = (0, 0), (-1, 0), (1, 0), (0, -1), (0, 1)
NW, NE, SW, SE = (-1, -1), (1, -1), (-1, 1), (1, 1)
WW, EE, NN, SS = (-2, 0), (2, 0), (0, -2), (0, 2)
NWW, NEE, NNW, NNE = (-2, -1), (2, -1), (-1, -2), (1, -2)


def _taps(layer: int, *pairs: tuple[_Place, _Place | None]) -> list[_Tap]:
    """An input is one value less another, or None. Differences learn faster than the values would."""
    return [(layer, first, second) for first, second in pairs]


_RECENT = (W, N), (W, NW), (WW, W)  # these read the row being coded, so they must come first
_CROSS = (W, C), (N, C), (E, C), (S, C)
_CORNERS = (NW, C), (NE, C), (SW, C), (SE, C)
_COMMON = [
    *_taps(RESIDUAL, *_RECENT, (N, NW), (NE, N), (NN, N)),
    *_taps(TEMPORAL, *_CROSS, *_CORNERS, (WW, W), (NN, N)),
    *_taps(SPREAD, (C, None), *_CROSS),
]
_LEVEL = (RESIDUAL, N, None)
_NOTHING = (RESIDUAL, N, N)
_TAPS = (
    [
        *_COMMON,
        *_taps(RESIDUAL, (NWW, NW), (NEE, NE), (NNW, NW), (NNE, NE)),
        *_taps(TEMPORAL, (EE, E), (SS, S)),
        *_taps(SPREAD, *_CORNERS),
    ],
    [
        *_COMMON,
        *_taps(RESIDUAL, (NWW, NW), (NEE, NE)),
        *_taps(SPREAD, *_CORNERS[:2]),
        *_taps(LUMA_RESIDUAL, *_CROSS, *_CORNERS[:2]),
    ],
    [*_COMMON, *_taps(LUMA_RESIDUAL, *_CROSS), *_taps(CB_RESIDUAL, *_CROSS, *_CORNERS[:2])],
)
"""The predictor's inputs for Y, Cb and Cr, but for the last."""

_INSIDE = np.s_[MARGIN:-MARGIN, MARGIN:-MARGIN]


@dataclass(frozen=True, eq=False)
class Strip:
    """One plane's part of a band."""

    samples: Plane
    """Read by an encoder, filled by a decoder."""
    first: Plane
    second: Plane
    """The two motion-compensated predictions."""
    copies: Symbols
    """Per 8x8 block: 0 if it is coded, or which prediction it equals."""
    model: bytearray


def _place(layer: Plane, values: Plane) -> None:
    """Fill a layer; in the margin, edge values repeat."""
    layer[_INSIDE] = values
    layer[:MARGIN], layer[-MARGIN:] = layer[MARGIN], layer[-MARGIN - 1]
    layer[:, :MARGIN], layer[:, -MARGIN:] = layer[:, MARGIN, None], layer[:, -MARGIN - 1, None]


def _at_chroma_size(layer: Plane, shape: tuple[int, ...], format: VideoFormat) -> Plane:
    """The mean of the luma values under each chroma sample."""
    x_shift, y_shift = format.chroma_shift
    total = sum(
        layer[MARGIN + y :: 1 << y_shift, MARGIN + x :: 1 << x_shift][: shape[0], : shape[1]]
        for y in (0, y_shift)
        for x in (0, x_shift)
    )
    return np.right_shift(total + 2, 2)


def code_band(strips: Sequence[Strip], format: VideoFormat, predicted: bool, data: bytes | None) -> bytes:
    """Decode `data` into the strips; or, if it is None, return their code."""
    band = samples.Band(data)
    done: list[Plane] = []
    for strip, taps in zip(strips, _TAPS, strict=False):
        shape = strip.samples.shape
        layers = np.zeros((LAYERS, *(side + 2 * MARGIN for side in shape)), np.int16)
        if data is None:
            layers[SAMPLES][_INSIDE] = strip.samples
        _place(layers[TEMPORAL], (strip.first + strip.second + 1) >> 1)
        _place(layers[SPREAD], strip.first - strip.second)
        if len(done) == 0:
            layers[EARLIER_MISSES] = np.abs(layers[SPREAD]) << 3
        elif len(done) == 1:
            _place(layers[LUMA_RESIDUAL], _at_chroma_size(done[0][RESIDUAL], shape, format))
            layers[EARLIER_MISSES][_INSIDE] = _at_chroma_size(done[0][MISSES], shape, format)
        else:
            layers[LUMA_RESIDUAL], layers[EARLIER_MISSES] = done[1][LUMA_RESIDUAL], done[1][MISSES]
            _place(layers[CB_RESIDUAL], done[1][RESIDUAL][_INSIDE])
        # With no reference the residual is the picture itself, whose level would swamp the other inputs.
        band.code(layers, [*taps, _LEVEL if predicted else _NOTHING], strip.copies, strip.model, format.depth)
        if data is not None:
            strip.samples[:] = layers[SAMPLES][_INSIDE]
        done.append(layers)
    return band.finish()
