"""The block coder's data: what is decided for a block, and what a picture keeps of it."""

from libc.stdint cimport int8_t, int16_t, int32_t, uint8_t, uint16_t

from codec._ext.block.table cimport sample

cdef extern from *:
    int leading_zeros "__builtin_clz"(unsigned int) noexcept nogil

cdef enum:
    DEPTH = 10  # 8-bit video is coded at 10 bits too: rounding noise then does not pile up along references
    TREE = 64  # the side of the square that a partition tree covers
    CELL = 8  # the smallest block, and the grid on which decisions are kept
    GROUP = 32  # blocks within such a square share a quantiser
    BORDER = 40  # samples repeated around a reference picture
    SCRATCH = 64 * 80  # the samples of a scratch block
    MAX_REFERENCES = 4
    MAX_KEPT = 32  # a transform of 64 keeps only its lower frequencies
    VECTOR_BITS = 4  # vectors are in 16ths of a luma sample
    VECTOR_LIMIT = 16383
    WARP_BITS = 5  # a warp is in 32nds of a vector unit per sample
    QP_STEPS = 2  # per unit of H.264's scale
    QP_DELTA = 2 * QP_STEPS  # the step between the quantisers of a picture's blocks
    MAX_QP = 63 * QP_STEPS
    WIENER_CLASSES = 25
    TREE_UNITS = 64  # the most that one tree holds
    TREE_NODES = 2 * TREE_UNITS
    TREE_LEVELS = 3 * 64 * 64

cdef enum Split:
    WHOLE, QUARTERS, ROWS, COLUMNS

cdef enum Kind:
    INTRA, INTER, SKIP

cdef enum Source:  # of an inter block's motion
    SENT, MERGED, NUDGED, PROJECTED, WEDGED

cdef enum:  # intra modes; those from 2 to 66 are directions, from down-left round to up-right
    PLANAR = 0
    FLAT = 1
    HORIZONTAL = 18
    DIAGONAL = 34
    VERTICAL = 50
    MODES = 67

cdef enum ChromaMode:
    AS_LUMA, FROM_LUMA, FROM_LUMA_ABOVE, FROM_LUMA_LEFT, CHROMA_PLANAR, CHROMA_VERTICAL, CHROMA_HORIZONTAL
    CHROMA_FLAT, CHROMA_MODES

cdef enum Basis:  # a pair of transforms, across and down
    COSINES, SINES, FLIPPED_ACROSS, FLIPPED_DOWN, FLIPPED_BOTH, IDENTITY, BASES

cdef enum:  # bits of Cell.flags
    LEFT_EDGE = 1  # of a transform block
    TOP_EDGE = 2
    OWN_MOTION = 4  # the cells of this block may move differently
    HAS_LUMA = 8  # levels that are not zero
    HAS_CHROMA = 16


cdef struct Tools:
    # The switches that the decoder must know.
    bint rectangles, transform_split, bases, from_luma, temporal, nudge, wedges, warp, flow
    bint overlap, fades, deblock, wiener, inherit


cdef struct Vector:
    int16_t x, y


cdef struct Motion:
    Vector vectors[2]  # at the centre of the block
    int8_t references[2]  # the second is -1 for a single prediction
    uint8_t unused[2]  # motions are compared as bytes
    int8_t warps[2][4]  # dx/dx, dx/dy, dy/dx, dy/dy


cdef struct Cell:
    Motion motion
    uint8_t kind, log_w, log_h, qp, flags, source
    uint8_t modes[4]  # of its four quarters
    uint8_t unused[2]


cdef struct Area:
    int x, y, w, h
    int above, left  # how many decoded samples lie above and to the left, past the area's own sides
    int halvings  # splits in two that led here


cdef struct Levels:
    int32_t offset  # into Decisions.levels
    uint16_t count  # in scan order, up to the last that is not zero
    uint8_t basis


cdef struct Unit:
    # A leaf of the partition tree.
    Area area
    uint8_t kind, qp
    uint8_t parts  # how the luma residual is split
    uint8_t modes[4]  # per part
    uint8_t chroma_mode
    uint8_t source, candidate, nudge
    uint8_t wedge, other_candidate
    uint8_t precision
    uint8_t predictors[2]
    Motion motion
    Motion other  # beyond the wedge's line
    Levels levels[6]  # four parts of luma, then Cb and Cr


cdef struct Decisions:
    # Trees in coding order: each node's split, and each leaf's unit.
    uint8_t* splits
    Unit* units
    int16_t* levels
    int split_count, unit_count, level_count


cdef struct Plane:
    sample* data
    int stride, w, h
    int shift_x, shift_y


cdef struct Chance:
    uint16_t fast, slow


cdef struct Wiener:
    # The filters of one plane. Classes share filters; there are none if the count is 0.
    int count
    uint8_t choice[WIENER_CLASSES]
    int16_t filters[WIENER_CLASSES][12]


cdef struct Fade:
    # A change of brightness since a reference; zeros are none.
    int gain  # in 128ths, about mid-grey
    int offset  # of luma


cdef struct Header:
    int qp, chroma_offset
    int finest  # log2 of the finest step of any vector
    int parent  # the reference whose chances this picture starts from, or -1
    bint varying_qp
    Fade fades[MAX_REFERENCES]
    bint filtered[3]
    int donors[3]  # the reference whose filters each plane takes, or -1
    Wiener wieners[3]


cdef struct Frame:
    # What a picture leaves to those that refer to it.
    Plane planes[3]
    Cell* cells
    Chance* chances
    Header header
    int distances[MAX_REFERENCES]  # to its references, in frames; positive to the past


cdef struct Scene:
    # The picture being coded, and all that it may look at.
    Tools tools
    Frame* frame
    Plane planes[3]  # before the Wiener filter
    const Frame* references[MAX_REFERENCES]
    int reference_count, plane_count
    int columns, rows  # of cells
    int tree_columns, tree_rows
    int scales[MAX_REFERENCES][MAX_REFERENCES]  # 256ths that turn a vector to one reference into another's
    Vector* projected  # per cell, the expected vectors to the first two references
    uint8_t* filtered  # per tree, a bit for each plane that the Wiener filter works on


cdef inline int log2_of(int value) noexcept nogil:
    return 31 - leading_zeros(value)


cdef inline sample* sample_at(const Plane* plane, int x, int y) noexcept nogil:
    """The sample of any plane at luma position (x, y)."""
    return plane.data + <Py_ssize_t>(y >> plane.shift_y) * plane.stride + (x >> plane.shift_x)


cdef inline Cell* cell_at(const Scene* scene, int x, int y) noexcept nogil:
    return scene.frame.cells + (y >> 3) * scene.columns + (x >> 3)


cdef inline bint is_pair(const Motion* motion) noexcept nogil:
    return motion.references[1] >= 0


cdef inline bint warps_slot(const Motion* motion, int slot) noexcept nogil:
    return (<const int32_t*>motion.warps[slot])[0] != 0


cdef inline bint is_warped(const Motion* motion) noexcept nogil:
    return warps_slot(motion, 0) or warps_slot(motion, 1)


cdef inline bint has_luma(const Unit* unit) noexcept nogil:
    return unit.levels[0].count | unit.levels[1].count | unit.levels[2].count | unit.levels[3].count != 0


cdef inline bint has_chroma(const Unit* unit) noexcept nogil:
    return unit.levels[4].count | unit.levels[5].count != 0
