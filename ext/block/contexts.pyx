"""The chances that a picture starts from, and the price in bits of each chance."""

from libc.math cimport log2, rint
from libc.string cimport memcpy, memset

from codec._ext.block.symbols cimport PRICE_BITS

from codec._ext.block.trained import numbers

cdef float prices[2 << PRICE_BITS]
cdef Chance trained[2][CONTEXTS]  # for key frames, and for the others

COUNT = CONTEXTS


cdef void start_coder(Coder* coder, int mode, Chance* chances) noexcept nogil:
    memset(coder, 0, sizeof(Coder))
    coder.mode, coder.chances, coder.prices = mode, chances, prices


cdef void first_chances(Chance* chances, bint inter) noexcept nogil:
    memcpy(chances, trained[inter], sizeof(trained[0]))


cdef void inherit_chances(Chance* chances, const Chance* parent, bint from_key) noexcept nogil:
    """Take up where a reference left off. Of a key frame's chances only those of levels are any guide."""
    cdef int start = C_LAST_LEVEL if from_key else 0
    memcpy(chances, trained[1], start * sizeof(Chance))
    memcpy(chances + start, parent + start, (CONTEXTS - start) * sizeof(Chance))


cdef void fill_prices() noexcept:
    cdef int i, steps = 1 << PRICE_BITS
    for i in range(steps):
        # Rounded, so that the encoder's choices do not hang on the last digit of a library's logarithm.
        prices[2 * i + 1] = prices[2 * (steps - 1 - i)] = rint(-1024 * log2((i + 0.5) / steps)) / 1024


cdef load(list values):
    """The first chances, in 1024ths: those of key frames, then the others'."""
    cdef int i, chance
    if len(values) != 2 * CONTEXTS:
        raise ImportError(f"chances.txt holds {len(values)} numbers, not {2 * CONTEXTS}: reinstall the codec")
    for i in range(2 * CONTEXTS):
        chance = 65536 // 1024 * int(values[i])
        trained[i // CONTEXTS][i % CONTEXTS] = Chance(chance, chance)


fill_prices()
load(numbers("chances.txt"))
