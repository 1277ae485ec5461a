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
    CONTENDERS = 8
    MEMOS = 512
    DEEPEST = 7  # levels of a tree, from 64x64 to 8x8 by halves
    WEIGHT_BLOCK = 16
    NEVER = 1 << 30  # a cost


cdef struct Effort:
    int candidates  # merge candidates to measure
    int references  # to search
    int inter_trials, intra_trials  # predictions that get a full trial
    int steps  # of each vector's refinement
    int halvings  # splits in two, one below another
    int bases  # 0: the usual basis alone; 1: those that look promising; 2: all
    float thrift  # the least gain, in bits per sample, that makes a further trial worth its time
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


cdef struct Hints:
    # What the search of an area found, for the searches of its parts.
    Vector vectors[MAX_REFERENCES]
    float costs[MAX_REFERENCES]  # NEVER for a reference that was not searched
    Motion best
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
    float bits  # of the unit that was chosen


cdef struct Trial:
    Unit unit
    float cost
    float error  # weighted, of the prediction alone
    float luma_change  # in the cost, by the luma residual
    float chroma_cost
    sample prediction[3][SCRATCH]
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


cdef struct Rates:
    # Bits of levels 0 to 4 by context, as the chances stood when `fresh` was last set.
    float levels[LEVEL_SETS * LEVEL_PLACES * LEVEL_CROWDS][5][2]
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
        contenders.units[place], contenders.costs[place] = contenders.units[place - 1], contenders.costs[place - 1]
        place -= 1
    contenders.units[place], contenders.costs[place] = unit[0], cost
