from codec._ext.block.candidates cimport Predictor
from codec._ext.block.model cimport MAX_REFERENCES, SCRATCH, Motion, Vector, log2_of
from codec._ext.block.search.state cimport Search, Site
from codec._ext.block.table cimport magnitude, sample


cdef struct Probe:
    # A motion under refinement, with its predictions, so that a change to one vector costs one fetch.
    Search* search
    const Site* site
    Predictor predictors[MAX_REFERENCES][2]
    Motion motion
    float cost
    sample* fine[3]  # of each slot, and a spare
    sample* guess[2]  # and a spare
    sample room[5][SCRATCH]


cdef void open_probe(Probe* probe, Search* search, const Site* site) noexcept nogil
cdef void start_probe(Probe* probe, const Motion* motion) noexcept nogil
cdef bint try_change(Probe* probe, const Motion* motion, int slot) noexcept nogil
cdef float motion_bits(const Probe* probe, const Motion* motion) noexcept nogil
cdef Vector newton_shift(
    const sample* source, int stride, const sample* guess, int w, int h, double gain
) noexcept nogil
cdef void polish(Probe* probe, int slot, int bits) noexcept nogil


cdef inline int number_bits(int value) noexcept nogil:
    return 2 * log2_of(magnitude(value)) + 3 if value else 1


cdef inline int bits_from(Vector guess, int x, int y) noexcept nogil:
    return number_bits((x - guess.x + 2) >> 2) + number_bits((y - guess.y + 2) >> 2)


cdef inline int vector_bits(const Predictor* predictors, int x, int y) noexcept nogil:
    """About what a vector costs, in quarter samples from the nearer of its two predictors."""
    return min(bits_from(predictors[0].vector, x, y), bits_from(predictors[1].vector, x, y) + 1)
