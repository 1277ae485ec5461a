"""Searching a picture's rows of trees as a wavefront, so that any number of threads decide the same."""

from libc.stdint cimport int16_t, uint8_t
from libc.string cimport memcpy, memset
from posix.unistd cimport usleep

from codec._ext.block.contexts cimport CONTEXTS, start_coder
from codec._ext.block.model cimport TREE_LEVELS, TREE_NODES, TREE_UNITS, Area, Scene, Unit
from codec._ext.block.partition cimport tree_area
from codec._ext.block.search.state cimport MEMOS
from codec._ext.block.search.tree cimport search_tree
from codec._ext.block.symbols cimport LEARN, PRICE
from codec._ext.block.syntax.tree cimport code_tree


cdef extern from * nogil:
    int __ATOMIC_SEQ_CST
    int __atomic_load_n(int*, int)
    int __atomic_fetch_add(int*, int, int)

cdef enum:
    LAG = 2  # a tree looks at the one above and to its right
    REPRICING = 4  # trees between updates of the levels' prices
    NAP = 30  # microseconds


cdef class Wavefront:
    cdef prepare(self, const Brief* brief, Pool pool):
        cdef const Scene* scene = brief.scene
        cdef size_t trees = scene.tree_columns
        cdef size_t units = trees * TREE_UNITS * sizeof(Unit), levels = trees * TREE_LEVELS * sizeof(int16_t)
        cdef size_t size = units + levels + trees * TREE_NODES + CONTEXTS * sizeof(Chance)
        cdef char* room
        cdef int row
        self.brief, self.pool = brief, pool
        self.memory = pool.take(scene.tree_rows * (sizeof(Row) + size))
        self.rows = <Row*>self.memory.data
        for row in range(scene.tree_rows):
            room = <char*>(self.rows + scene.tree_rows) + row * size
            self.rows[row] = Row(
                Decisions(<uint8_t*>(room + units + levels), <Unit*>room, <int16_t*>(room + units), 0, 0, 0),
                <Chance*>(room + units + levels + trees * TREE_NODES), 0,
            )

    cdef void search_row(self, Search* search, int row) noexcept nogil:
        cdef Row* here = self.rows + row
        cdef int column, columns = search.scene.tree_columns
        cdef Decisions tree
        cdef Area area
        cdef const Chance* first = here[-1].chances if row else search.scene.frame.chances
        cdef bint learns = not search.effort.hasty or not search.scene.reference_count
        search.store = &here.store
        for column in range(columns):
            while row and __atomic_load_n(&here[-1].done, __ATOMIC_SEQ_CST) < min(column + LAG, columns):
                usleep(NAP)
            if column == 0:
                memcpy(search.chances, first, sizeof(search.chances))
            if column % REPRICING == 0 and (learns or search.tree == 0):
                memset(search.rates.fresh_levels, 0, sizeof(search.rates.fresh_levels))
                memset(search.rates.fresh_lasts, 0, sizeof(search.rates.fresh_lasts))
            tree, area = here.store, tree_area(column, row)
            start_coder(&search.coder, PRICE, search.chances)
            search_tree(search, &area)
            search.coder.mode = LEARN
            if learns:
                code_tree(&search.coder, search.scene, &area, &tree)
            if column == min(LAG, columns) - 1:
                memcpy(here.chances, search.chances, sizeof(search.chances))
            __atomic_fetch_add(&here.done, 1, __ATOMIC_SEQ_CST)

    def work(self):
        """Search rows until none is left. Any number of threads may call this at once."""
        cdef Memory memory = self.pool.take(sizeof(Search))
        cdef Search* search = <Search*>memory.data
        cdef int row
        search.brief, search.scene, search.effort = self.brief, self.brief.scene, self.brief.effort
        search.best, search.next, search.tree = search.trials, search.trials + 1, 0
        with nogil:
            for row in range(MEMOS):
                search.memos[row].tree = 0
            while True:
                row = __atomic_fetch_add(&self.taken, 1, __ATOMIC_SEQ_CST)
                if row >= search.scene.tree_rows:
                    break
                self.search_row(search, row)
