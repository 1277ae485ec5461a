"""An entropy coder as a plug-in: --plugin examples/gamma.py --set entropy=gamma"""

import numpy as np

from codec.stages import Symbols, register


@register("entropy", "gamma")
class Gamma:
    """Each value that is not zero, and the gap before it, in Elias's gamma code.

    All lengths come first, in unary, and then all remaining bits, so that neither side needs a loop.
    """

    def encode(self, symbols: Symbols) -> bytes:
        places = np.flatnonzero(symbols)
        values = symbols.ravel()[places].astype(np.int64)
        numbers = np.concatenate([np.diff(places, prepend=-1), 2 * np.abs(values) - (values > 0)])
        lengths = np.frexp(numbers)[1][:, None] - 1  # the bits below the leading one
        bit = np.arange(33)
        unary = (bit == lengths)[bit <= lengths]
        rest = (numbers[:, None] >> bit & 1)[bit < lengths]
        return len(places).to_bytes(4) + np.packbits(np.concatenate([unary, rest])).tobytes()

    def decode(self, data: bytes, shape: tuple[int, ...]) -> Symbols:
        count = int.from_bytes(data[:4])
        bits = np.unpackbits(np.frombuffer(data[4:], np.uint8))
        lengths = np.diff(np.flatnonzero(bits)[: 2 * count], prepend=-1) - 1
        digits = np.zeros((2 * count, 33), np.int64)
        digits[np.arange(33) < lengths[:, None]] = bits[lengths.sum() + 2 * count :][: lengths.sum()]
        gaps, folded = ((digits << np.arange(33)).sum(axis=1) + (1 << lengths)).reshape(2, count)
        symbols = np.zeros(shape, np.int32)
        symbols.flat[gaps.cumsum() - 1] = np.where(folded % 2, (folded + 1) // 2, -folded // 2)
        return symbols
