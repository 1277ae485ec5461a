"""Where each symbol's contexts start among the adaptive chances."""

from codec._ext.block.symbols cimport Coder
from codec._ext.block.model cimport Chance

cdef enum:
    SIZES = 7  # classes of a block's area, from 8x8 to 64x64
    CANDIDATES = 8  # for merging
    LIKELY_MODES = 6
    NUMBER = 8  # contexts of a signed number
    LEVEL_SETS = 7  # luma by size (4), chroma by size (2), and untransformed blocks
    LEVEL_PLACES = 5
    LEVEL_CROWDS = 14
    LEVEL_FLAGS = 4  # "above 0" to "above 3", before the escape
    LEVEL_GROUP = 2 * LEVEL_FLAGS  # the flags of both quantisers
    ESCAPE_ORDERS = 8
    LAST_BINS = 10

    C_SPLIT = 0
    C_QUARTERS = C_SPLIT + SIZES * 3 * 2
    C_COLUMNS = C_QUARTERS + SIZES * 3 * 2
    C_SKIP = C_COLUMNS + 3 * 3
    C_INTRA = C_SKIP + SIZES * 3
    C_MERGE = C_INTRA + SIZES * 3
    C_PROJECTED = C_MERGE + SIZES
    C_NUDGED = C_PROJECTED + 2 * 3
    C_WEDGED = C_NUDGED + 2
    C_CANDIDATE = C_WEDGED + SIZES
    C_NUDGE = C_CANDIDATE + 5 * CANDIDATES
    C_PAIR = C_NUDGE + 8
    C_REFERENCE = C_PAIR + SIZES
    C_WARPED = C_REFERENCE + 6 * 4
    C_PRECISION = C_WARPED + 3 * 3
    C_PREDICTOR = C_PRECISION + 2 * 4
    C_DIFFERENCE = C_PREDICTOR + 2
    C_MIRROR = C_DIFFERENCE + 6 * NUMBER
    C_WARP = C_MIRROR + 1
    C_LIKELY = C_WARP + 2 * NUMBER
    C_LIKELY_INDEX = C_LIKELY + 2
    C_CHROMA_MODE = C_LIKELY_INDEX + 3 * LIKELY_MODES
    C_RESIDUAL = C_CHROMA_MODE + 8
    C_PARTS = C_RESIDUAL + SIZES
    C_CODED = C_PARTS + (SIZES + 1) * 3
    C_CHROMA_CODED = C_CODED + 2 * 4 * 3
    C_BASIS = C_CHROMA_CODED + 2 * 3 * 4
    C_QP = C_BASIS + 2 * 4 * 5
    C_HEADER = C_QP + NUMBER
    C_FILTERED = C_HEADER + 18 + 2 * NUMBER
    C_FILTER = C_FILTERED + 3 * 3
    C_LAST = C_FILTER + 4 * NUMBER
    C_LAST_LEVEL = C_LAST + 3 * 4 * 3 * LAST_BINS
    C_ESCAPE = C_LAST_LEVEL + LEVEL_SETS * 2 * LEVEL_FLAGS
    C_LEVEL = C_ESCAPE + ESCAPE_ORDERS * 4
    CONTEXTS = C_LEVEL + LEVEL_SETS * LEVEL_PLACES * LEVEL_CROWDS * LEVEL_GROUP


cdef void start_coder(Coder* coder, int mode, Chance* chances) noexcept nogil
cdef void first_chances(Chance* chances, bint inter) noexcept nogil
cdef void inherit_chances(Chance* chances, const Chance* parent, bint from_key) noexcept nogil
