"""What the encoder's search works with. Every cost is in bits: rate, plus squared error times a weight."""

from libc.stdint cimport int16_t, uint16_t, uint64_t

from codec._ext.block.contexts cimport CANDIDATES, CONTEXTS, LEVEL_CROWDS, LEVEL_PLACES, LEVEL_SETS
from codec._ext.block.model cimport (
    MAX_REFERENCES, SCRATCH, TREE_LEVELS, TREE_NODES, TREE_UNITS, Area, Chance, Decisions, Motion, Plane,
    Scene, Unit, Vector,
)
from codec._ext.block.symbols cimport Coder
from codec._ext.block.table cimport sample

cdef enum:
    BLOCK_LEVELS = 1024
    COEFFICIENTS = 32 * 80  # the samples that hold a block's coefficients
    SMALL = 8  # steps; the prices of smaller coefficients are kept in tables
    CONTENDERS = 8
    MEMOS = 512
    DEEPEST = 7  # levels of a tree, from 64x64 to 8x8 by halves
    WEIGHT_BLOCK = 16

cdef extern from *:
    const float NEVER "1e30f"  # a cost

cdef enum Step:  # of an area's search, after its merge candidates
    TRY_NUDGES, TRY_VECTORS, TRY_WARPS, TRY_WEDGES, TRY_BASES, TRY_PARTS, TRY_INTRA
    FIRST_SPLIT
    STEPS = FIRST_SPLIT + 3

cdef enum:  # where each kind of the advisor's features starts
    MERGE_FEATURES = 18
    BEST_FEATURES = MERGE_FEATURES + 3
    SPLIT_GAIN_FEATURE = BEST_FEATURES + 19
    STEP_FEATURES = SPLIT_GAIN_FEATURE + 1  # whether each step has been taken
    FEATURES = STEP_FEATURES + STEPS


cdef struct Entry:
    float features[FEATURES]
    float step, thrift, gain, nanoseconds


cdef struct Journal:
    Entry* entries
    int count, capacity
    unsigned int seed
    void* explorer  # the site that takes some steps at random; those within it must not


cdef struct Effort:
    int candidates  # merge candidates to measure
    int inter_trials, intra_trials  # predictions that get a full trial
    int steps  # of each vector's refinement
    int halvings  # splits in two, one below another
    bint exact  # whether trials are quantised, or only estimated
    float thrift  # log2 of the least gain, in bits per microsecond, that makes a step worth its time
    bint hasty  # fewer intra modes, sparser statistics, and prices that stand still within a picture
    bint residual


cdef struct Seeds:
    # The motion stage's field for one reference, in quarter samples.
    const int16_t* vectors
    int columns, rows, block


cdef struct Brief:
    # What every row of one picture's search is given.
    const Scene* scene
    Plane source[3]
    Effort effort
    Seeds seeds[MAX_REFERENCES]
    const float* weights  # of squared error, per WEIGHT_BLOCK
    int weight_columns
    float usual_weight, chroma_weight
    Journal* journal  # null, unless the advisor is being trained


cdef struct Hints:
    # What the search of an area found, for the searches of its parts.
    Vector vectors[MAX_REFERENCES]
    float costs[MAX_REFERENCES]  # NEVER for a reference that was not searched
    float density  # the cost per sample
    float shares[4]  # of the squared error, by quarter
    bint known, intra


cdef struct Site:
    # The area being decided.
    Area area
    int qp
    float weights[3]
    float rough_weight  # of a Hadamard sum
    const sample* source[3]
    Motion candidates[CANDIDATES]
    Hints hints
    float errors[CANDIDATES]  # the rough cost of each candidate's error, or NEVER
    Unit bare  # the best prediction without a residual
    float bare_cost
    float rough  # the least rough cost so far
    # The advisor's:
    float features[FEATURES]
    float hidden[32]
    float luma_error
    bint stale, moved, noted, exploring
    long long started
    int entries[<int>STEPS]
    int entry_count


cdef struct Trial:
    Unit unit
    float cost
    float error  # weighted, of the prediction alone
    float luma_change  # in the cost, by the luma residual
    float chroma_cost
    float estimate  # the cost before the levels were settled
    bint transformed[6]
    sample prediction[3][SCRATCH]
    sample coefficients[6][COEFFICIENTS]
    int16_t levels[6 * BLOCK_LEVELS]


cdef struct Contenders:
    # Predictions in rising order of their rough cost.
    Unit units[CONTENDERS]
    float costs[CONTENDERS]
    int count


cdef struct Memo:
    # The Hadamard sums that one motion leaves in the cells of the present tree.
    Motion motion
    int tree
    uint64_t known
    uint16_t sums[TREE_UNITS]


cdef struct Prices:
    # Bits in one group of contexts.
    float small[SMALL][4]  # by a coefficient's whole steps, then by branch
    float flags[2]  # before an escape, by quantiser


cdef struct Rates:
    # As the chances stood when `fresh` was last set.
    Prices levels[LEVEL_SETS * LEVEL_PLACES * LEVEL_CROWDS]
    Prices last_levels[LEVEL_SETS][2]  # at DC, and elsewhere
    float lasts[3 * 16][3][32]
    bint fresh_levels[LEVEL_SETS]
    bint fresh_lasts[3 * 16]


cdef struct Kept:
    # The best way so far to code an area, while another is tried.
    sample samples[3][SCRATCH]
    Unit units[TREE_UNITS]
    int16_t levels[TREE_LEVELS]
    unsigned char splits[TREE_NODES]
    int split_count, unit_count, level_count


cdef struct Search:
    # One thread's workspace.
    const Brief* brief
    const Scene* scene
    Effort effort
    Coder coder
    Decisions* store
    int tree
    Trial* best
    Trial* next
    Trial trials[2]
    Chance chances[CONTEXTS]
    Rates rates
    Memo memos[MEMOS]
    Kept kept[DEEPEST]


cdef inline float spent(Search* search) noexcept nogil:
    """The bits priced since the last call."""
    cdef float bits = search.coder.bits
    search.coder.bits = 0
    return bits


cdef inline float least_chroma_cost(const Search* search) noexcept nogil:
    """Another trial's chroma is unlikely to cost much less than the best one's."""
    return search.best.chroma_cost * <float>0.85


cdef inline void accept(Search* search) noexcept nogil:
    """Make the next trial the best one, if it is."""
    if search.next.cost < search.best.cost:
        search.best, search.next = search.next, search.best


cdef inline void contend(Contenders* contenders, const Unit* unit, float cost) noexcept nogil:
    cdef int place = min(contenders.count, CONTENDERS - 1)
    if contenders.count == CONTENDERS and cost >= contenders.costs[place]:
        return
    contenders.count = place + 1
    while place and cost < contenders.costs[place - 1]:
        contenders.units[place] = contenders.units[place - 1]
        contenders.costs[place] = contenders.costs[place - 1]
        place -= 1
    contenders.units[place], contenders.costs[place] = unit[0], cost
