"""Searching a picture's rows of CTUs as a wavefront, so that any number of threads decide the same.

This is wavefront parallel processing (WPP; Chi and others, 2012), but for the search alone: each row prices
with probabilities of its own, while the stream is written row after row in one pass, and loses nothing.

Threads take *runs* of CTUs along the wave's diagonals. Whole rows are kindest to the cache. But where several
threads share one picture, short runs keep a thread with a cheap row from idling behind a dear one.
"""

cdef enum:
    WAVEFRONT_LAG = 2  # a CTU looks at the one above and to its right
    REPRICING_INTERVAL = 4  # CTUs between updates of the levels' prices; a run starts with one
    SHORT_RUN = REPRICING_INTERVAL


cdef struct CtuRow:
    Decisions store
    Decisions earlier  # what is left of an earlier trial's, if that is replayed
    Probability probabilities[CONTEXTS]
    Probability handed_down[CONTEXTS]  # as they stood after the row's second CTU: where the next row starts
    Counter ctus_done


cdef struct Run:
    int row, column  # of its first CTU


cdef void code_row(
    SymbolCoder* coder, const CurrentPicture* picture, Decisions store, int row
) noexcept nogil:
    cdef Area area
    cdef int column
    store.split_count = store.cu_count = 0
    for column in range(picture.ctu_columns):
        area = ctu_area(column, row)
        code_tree(coder, picture, &area, &store)


cdef class Wavefront:
    cdef const SearchTask* task
    cdef Pool pool
    cdef Memory memory
    cdef CtuRow* rows
    cdef Run* runs  # each after all that it needs
    cdef int run_count, run_length
    cdef SymbolCoder* writer  # null, unless each row is to be written as soon as it is decided
    cdef const Output* outputs  # null, unless the picture is finished once it is deblocked
    cdef Counter runs_taken, bands_deblocked, rows_written
    cdef Progress progress

    def __cinit__(self):
        start_progress(&self.progress)

    def __dealloc__(self):
        end_progress(&self.progress)

    cdef prepare(self, const SearchTask* task, Pool pool, bint short_runs):
        """Give each row room for the most that it may decide."""
        cdef size_t ctus = task.picture.ctu_columns
        cdef size_t cu_bytes = ctus * CTU_CUS * sizeof(CodingUnit)
        cdef size_t level_bytes = ctus * CTU_LEVELS * sizeof(int16_t), split_bytes = ctus * CTU_NODES
        cdef size_t row_bytes = cu_bytes + level_bytes + split_bytes
        cdef char* room
        self.run_length = SHORT_RUN if short_runs else ctus
        cdef int row, rows = task.picture.ctu_rows, runs_per_row = (ctus - 1) // self.run_length + 1
        self.task, self.pool = task, pool
        self.memory = pool.take(rows * (sizeof(CtuRow) + runs_per_row * sizeof(Run) + row_bytes), SPARSE)
        self.rows = <CtuRow*>self.memory.data
        self.runs = <Run*>(self.rows + rows)
        self.order_runs(rows, runs_per_row)
        memset(self.rows, 0, rows * sizeof(CtuRow))
        for row in range(rows):
            room = <char*>(self.runs + self.run_count) + row * row_bytes
            self.rows[row].store.cus = <CodingUnit*>room
            self.rows[row].store.levels = <int16_t*>(room + cu_bytes)
            self.rows[row].store.splits = <uint8_t*>(room + cu_bytes + level_bytes)
            if task.earlier_rows:
                self.rows[row].earlier = task.earlier_rows[row]

    cdef order_runs(self, int rows, int runs_per_row):
        cdef int diagonal, row
        for diagonal in range(rows + runs_per_row - 1):
            for row in range(max(diagonal - runs_per_row + 1, 0), min(diagonal + 1, rows)):
                self.runs[self.run_count] = Run(row, (diagonal - row) * self.run_length)
                self.run_count += 1

    cdef void search_run(self, Search* search, Run run) noexcept nogil:
        cdef CtuRow* here = self.rows + run.row
        cdef CtuRow* above = here - 1 if run.row else NULL
        cdef int column, columns = search.picture.ctu_columns
        cdef Decisions start
        cdef Area area
        cdef const Probability* first = search.picture.decoded.probabilities
        cdef bint adapts = search.effort.exact or not search.picture.reference_count
        search.store, search.earlier_row = &here.store, &here.earlier
        search.probabilities = here.probabilities
        if above:
            first = above.handed_down
        await_soon(&self.progress, &here.ctus_done, run.column)
        for column in range(run.column, min(run.column + self.run_length, columns)):
            if above:
                await_soon(&self.progress, &above.ctus_done, min(column + WAVEFRONT_LAG, columns))
            if column == 0:
                memcpy(here.probabilities, first, sizeof(here.probabilities))
            if column % REPRICING_INTERVAL == 0 and (adapts or search.ctus_searched == 0):
                forget_rates(&search.rates)
            start, area = here.store, ctu_area(column, run.row)
            start_coder(&search.coder, PRICE, search.picture, here.probabilities)
            decide_ctu(search, &area)
            if adapts:
                search.coder.mode = ADAPT
                code_tree(&search.coder, search.picture, &area, &start)
            if column == min(<int>WAVEFRONT_LAG, columns) - 1:
                memcpy(here.handed_down, here.probabilities, sizeof(here.probabilities))
            advance_count(&self.progress, &here.ctus_done)

    cdef void filter_bands(self, int row) noexcept nogil:
        """Deblock what a finished row allows. Where blocks may be copied, nothing until the last."""
        cdef const CurrentPicture* picture = self.task.picture
        cdef bint[3] alf_planes = [self.task.has_alf, self.task.has_alf, self.task.has_alf]
        cdef int band, plane, first = 0 if picture.header.uses_ibc else row, stop = row + 1
        if row == picture.ctu_rows - 1:
            stop = band_count(picture)
        elif picture.header.uses_ibc:
            return
        await_soon(&self.progress, &self.bands_deblocked, first)
        for band in range(first, stop):
            deblock_band(picture, band)
            ready_band_for_alf(picture, band, alf_planes, self.task.alf_guide)
            advance_count(&self.progress, &self.bands_deblocked)
            if band and self.outputs:
                for plane in range(picture.plane_count):
                    finish_row(picture, plane, band - 1, self.outputs + plane)

    cdef void write_row(self, int row) noexcept nogil:
        await_soon(&self.progress, &self.rows_written, row)
        code_row(self.writer, self.task.picture, self.rows[row].store, row)
        advance_count(&self.progress, &self.rows_written)

    def work(self):
        """Search, deblock and write rows until none is left. Any number of threads may call this at once."""
        cdef Memory memory = self.pool.take(sizeof(Search))
        cdef Search* search = <Search*>memory.data
        cdef int i
        cdef Run run
        search.task, search.picture, search.effort = self.task, self.task.picture, self.task.effort
        search.best, search.next, search.ctus_searched = search.trials, search.trials + 1, 0
        with nogil:
            for i in range(SATD_ENTRIES):
                search.satd_cache[i].ctu = 0
            for i in range(NODE_PLACES * NODE_PLACES):
                search.visits[i // NODE_PLACES][i % NODE_PLACES].ctu = 0
            while True:
                i = take_next(&self.progress, &self.runs_taken, self.run_count)
                if i < 0:
                    break
                run = self.runs[i]
                self.search_run(search, run)
                if run.column + self.run_length >= search.picture.ctu_columns:
                    self.filter_bands(run.row)
                    if self.writer:
                        self.write_row(run.row)
