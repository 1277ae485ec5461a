"""Which steps of an area's search are worth their time.

Most of an encoder's speed comes from not trying things. A small network, trained by tools/train_block.py,
judges whether a step will gain enough bits per microsecond, and the preset's thrift says what is enough.
The judgement never looks at a clock. For training alone, a journal records what steps really gained and
took, some of them forced at random.
"""

from libc.string cimport memcpy
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

from codec._ext.block.search.features cimport describe_costs, describe_prediction, describe_site, squash
from codec._ext.block.search.state cimport (
    FEATURES, FIRST_SPLIT, SPLIT_GAIN_FEATURE, STEP_FEATURES, STEPS, TRY_BASES, TRY_PARTS, Entry, Journal,
)

from codec._ext.block.trained import numbers

cdef enum:
    HIDDEN = 32


cdef struct Network:
    float first[FEATURES + 1][HIDDEN]  # the last row is the bias
    float second[<int>STEPS][HIDDEN + 1]


cdef Network network

SHAPE = (FEATURES, HIDDEN, STEPS)
ENTRY_SIZE = sizeof(Entry)


cdef inline unsigned int dice(Journal* journal) noexcept nogil:
    journal.seed = journal.seed * 1664525U + 1013904223U
    return journal.seed >> 16


cdef inline long long nanoseconds() noexcept nogil:
    cdef timespec now
    clock_gettime(CLOCK_MONOTONIC, &now)
    return now.tv_sec * 1000000000LL + now.tv_nsec


cdef void open_advice(Search* search, Site* site) noexcept nogil:
    cdef Journal* journal = search.brief.journal
    describe_site(search, site)
    site.stale, site.moved, site.entry_count = True, True, 0
    site.noted = journal != NULL and dice(journal) % 256 < 32 + site.area.w * site.area.h // 8
    site.exploring = site.noted and not journal.explorer and dice(journal) % 2
    if site.exploring:
        journal.explorer = site


cdef inline void add_feature(float* hidden, int feature, float value) noexcept nogil:
    cdef int k
    for k in range(HIDDEN):
        hidden[k] += value * network.first[feature][k]


cdef void refresh(const Search* search, Site* site) noexcept nogil:
    cdef float hidden[HIDDEN]
    cdef int i
    if site.moved:
        describe_prediction(search, site)
    describe_costs(search, site)
    memcpy(hidden, network.first[FEATURES], sizeof(hidden))
    for i in range(FEATURES):
        add_feature(hidden, i, site.features[i])
    memcpy(site.hidden, hidden, sizeof(hidden))
    site.stale = site.moved = False


cdef float promise(Search* search, Site* site, int step) noexcept nogil:
    """Positive if the step is worth taking; the more so, the larger."""
    cdef float[4] sums = [0, 0, 0, 0]
    cdef int i, k
    if site.stale:
        refresh(search, site)
    if site.exploring and dice(search.brief.journal) % (5 if step < FIRST_SPLIT else 7) == 0:
        return 100
    for i in range(HIDDEN // 4):
        for k in range(4):
            sums[k] += network.second[step][4 * i + k] * max(site.hidden[4 * i + k], <float>0)
    cdef float worth = network.second[step][HIDDEN] + sums[0] + sums[1] + sums[2] + sums[3]
    return worth - search.effort.thrift


cdef void begin_step(Search* search, Site* site, int step) noexcept nogil:
    cdef Journal* journal = search.brief.journal
    if site.noted and journal.count < journal.capacity:
        memcpy(journal.entries[journal.count].features, site.features, sizeof(site.features))
        journal.entries[journal.count].step, journal.entries[journal.count].gain = step, 0
        journal.entries[journal.count].thrift = search.effort.thrift
        site.entries[site.entry_count] = journal.count
        site.entry_count += 1
        journal.count += 1
        site.started = nanoseconds()


cdef void end_step(Search* search, Site* site, int step, float gain) noexcept nogil:
    cdef Entry* entry
    cdef float change
    if site.entry_count:
        entry = search.brief.journal.entries + site.entries[site.entry_count - 1]
        if entry.step == step:
            entry.gain, entry.nanoseconds = gain, nanoseconds() - site.started
    site.features[STEP_FEATURES + step] = 1
    add_feature(site.hidden, STEP_FEATURES + step, 1)
    if step < FIRST_SPLIT:
        site.stale |= gain > 0
        site.moved |= gain > 0 and step != TRY_BASES and step != TRY_PARTS
    elif gain > 0:
        change = max(squash(gain) - site.features[SPLIT_GAIN_FEATURE], <float>0)
        site.features[SPLIT_GAIN_FEATURE] += change
        add_feature(site.hidden, SPLIT_GAIN_FEATURE, change)


cdef void close_advice(Search* search, const Site* site, float whole, float split) noexcept nogil:
    """A gain for the area as one unit counts only as far as no split does better."""
    cdef Entry* entry
    cdef int i
    if site.exploring:
        search.brief.journal.explorer = NULL
    for i in range(site.entry_count):
        entry = search.brief.journal.entries + site.entries[i]
        if <int>entry.step < FIRST_SPLIT:
            entry.gain = min(whole + entry.gain, split) - min(whole, split)


def load(values):
    """Use other weights: the first layer by feature, then the second by step."""
    cdef int i
    if len(values) == sizeof(Network) // sizeof(float):
        for i, value in enumerate(values):
            (<float*>&network)[i] = float(value)


load(numbers("advisor.txt"))
