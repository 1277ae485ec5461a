"""Watches a search and notes what its steps gain and how long they take, to train the advisor.

Only some nodes are noted. Half of those also take steps that the advisor would not, chosen at random, so that
it can learn of gains that it has been missing. A gain counts only as far as it reaches the whole CTU: not at
all within a split that loses, and by no more than the margin of one that wins.

No encoder loads this module.
"""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport log2f
from libc.stdint cimport uint16_t
from posix.time cimport CLOCK_THREAD_CPUTIME_ID, clock_gettime, timespec

from codec._ext.arrays cimport readable, writable
from codec._ext.block.encoder.advice cimport STEPS, TRY_QUAD_SPLIT, Features, Observer

import numpy as np

include "replay.pxi"

cdef enum:
    MOST_OPEN_NODES = 16
    STEP_ODDS = 5  # one in so many steps of an exploring node is forced
    SPLIT_ODDS = 7


cdef struct Entry:
    Features features
    float step, log_min_gain, gain, nanoseconds


cdef struct NotedNode:
    bint noted, exploring
    int first_within  # the first entry made within the present step
    long long started
    int entries[<int>STEPS]
    int entry_count


cdef struct Notes:
    Observer observer  # first, so that the search's pointer is one to the whole
    Entry* entries
    int count, capacity
    unsigned int seed
    NotedNode open_nodes[MOST_OPEN_NODES]
    int depth
    long long clock_time  # of reading the clock once
    bint exploring  # within a node that explores, no other does


cdef inline unsigned int random_number(Notes* notes) noexcept nogil:
    notes.seed = notes.seed * 1664525U + 1013904223U
    return notes.seed >> 16


cdef inline long long nanoseconds() noexcept nogil:
    """The thread's own time, so that other work on the machine does not count."""
    cdef timespec now
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now)
    return now.tv_sec * 1000000000LL + now.tv_nsec


cdef inline NotedNode* innermost(Notes* notes) noexcept nogil:
    return &notes.open_nodes[notes.depth - 1]


cdef bint open_node(Observer* observer, int samples) noexcept nogil:
    """Large nodes are few, so they are noted more often."""
    cdef Notes* notes = <Notes*>observer
    notes.depth += 1
    cdef NotedNode* node = innermost(notes)
    node.entry_count = 0
    node.noted = <int>(random_number(notes) % 256) < 32 + samples // 8
    node.exploring = node.noted and not notes.exploring and random_number(notes) % 2
    notes.exploring |= node.exploring
    return node.noted


cdef bint forces(Observer* observer, int step) noexcept nogil:
    cdef Notes* notes = <Notes*>observer
    cdef int odds = STEP_ODDS if step < TRY_QUAD_SPLIT else SPLIT_ODDS
    return innermost(notes).exploring and random_number(notes) % odds == 0


cdef void begin_step(
    Observer* observer, int step, const Features* features, float log_min_gain
) noexcept nogil:
    cdef Notes* notes = <Notes*>observer
    cdef NotedNode* node = innermost(notes)
    if node.noted and notes.count < notes.capacity:
        notes.entries[notes.count] = Entry(features[0], step, log_min_gain, 0, 0)
        node.entries[node.entry_count] = notes.count
        node.entry_count += 1
        notes.count += 1
        node.started = nanoseconds()
    node.first_within = notes.count


cdef void end_step(Observer* observer, int step, float gain) noexcept nogil:
    cdef Notes* notes = <Notes*>observer
    cdef NotedNode* node = innermost(notes)
    cdef Entry* entry
    cdef int i
    if node.entry_count:
        entry = notes.entries + node.entries[node.entry_count - 1]
        if entry.step == step:
            entry.gain, entry.nanoseconds = gain, max(nanoseconds() - node.started - notes.clock_time, 0)
    for i in range(node.first_within, notes.count):
        notes.entries[i].gain = min(notes.entries[i].gain, gain)


cdef void close_node(Observer* observer, float whole_cost, float split_cost) noexcept nogil:
    """A gain for the node as one CU counts only as far as no split does better."""
    cdef Notes* notes = <Notes*>observer
    cdef NotedNode* node = innermost(notes)
    cdef Entry* entry
    cdef int i
    for i in range(node.entry_count):
        entry = notes.entries + node.entries[i]
        if <int>entry.step < TRY_QUAD_SPLIT:
            entry.gain = min(whole_cost + entry.gain, split_cost) - min(whole_cost, split_cost)
    if node.exploring:
        notes.exploring = False
    notes.depth -= 1


cdef class Journal:
    """The notes on one picture's search. Give it to `Encoding.observe`."""

    cdef Notes notes
    cdef object table

    def __init__(self, int capacity, unsigned int seed):
        cdef int columns = sizeof(Entry) // sizeof(float)
        self.table = np.empty((capacity, columns), np.float32)
        self.notes.observer = Observer(open_node, forces, begin_step, end_step, close_node)
        self.notes.entries = <Entry*>writable(self.table, capacity * columns, sizeof(float))
        self.notes.capacity, self.notes.seed = capacity, seed
        self.notes.clock_time = int(np.median(np.diff([nanoseconds() for _ in range(32)])))

    def observer(self):
        return PyCapsule_New(&self.notes, b"Observer", NULL)

    def entries(self):
        """A row per step taken: the features, then the step, log2 of `min_gain`, the gain and the time."""
        return self.table[:self.notes.count].copy()
