"""Searching a picture's rows of CTUs as a wavefront, so that any number of threads decide the same.

This is wavefront parallel processing (WPP; Chi and others, 2012), but for the search alone: each row prices
with probabilities of its own, while the stream is written row after row in one pass, and loses nothing.

Whole rows are kindest to the cache. But where several threads share one picture, they go *by CTU*, and each
takes one that is ready: a thread with a cheap row then does not idle behind a dear one.
"""

cdef enum:
    WAVEFRONT_LAG = 2  # a CTU looks at the one above and to its right
    REPRICING_INTERVAL = 4  # CTUs between updates of the levels' prices
    IMPORT_LEAD = CELL  # a row imports so many lines of the next, as gradients look past a block's edge
    LONGEST_RUN = 4  # of CTUs, before a thread looks for a more urgent row


cdef struct CtuRow:
    Decisions store
    Decisions earlier  # what is left of an earlier trial's, if that is replayed
    RateTables* rates
    Counter ctus_taken, ctus_done
    # These are large, and need no clearing:
    Probability probabilities[CONTEXTS]
    Probability handed_down[CONTEXTS]  # as they stood after the row's second CTU: where the next row starts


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
    cdef bint by_ctu
    cdef SymbolCoder* writer  # null, unless each row is to be written as soon as it is decided
    cdef const Output* outputs  # null, unless the picture is finished once it is deblocked
    cdef Counter rows_taken, bands_deblocked, rows_written
    cdef Counter ctus_done  # in all rows, if threads go by CTU
    cdef Progress progress

    def __cinit__(self):
        start_progress(&self.progress)

    def __dealloc__(self):
        end_progress(&self.progress)

    cdef prepare(self, const SearchTask* task, Pool pool, bint by_ctu):
        """Give each row room for the most that it may decide."""
        cdef size_t ctus = task.picture.ctu_columns
        cdef size_t cu_bytes = ctus * CTU_CUS * sizeof(CodingUnit)
        cdef size_t level_bytes = ctus * CTU_LEVELS * sizeof(int16_t), split_bytes = ctus * CTU_NODES
        cdef size_t row_bytes = cu_bytes + level_bytes + split_bytes + sizeof(RateTables)
        cdef char* room
        cdef int row, rows = task.picture.ctu_rows
        self.task, self.pool, self.by_ctu = task, pool, by_ctu
        self.memory = pool.take(rows * (sizeof(CtuRow) + row_bytes), SPARSE)
        self.rows = <CtuRow*>self.memory.data
        for row in range(rows):
            room = <char*>(self.rows + rows) + row * row_bytes
            memset(self.rows + row, 0, <char*>self.rows[row].probabilities - <char*>(self.rows + row))
            self.rows[row].store.cus = <CodingUnit*>room
            self.rows[row].store.levels = <int16_t*>(room + cu_bytes)
            self.rows[row].store.splits = <uint8_t*>(room + cu_bytes + level_bytes)
            self.rows[row].rates = <RateTables*>(room + cu_bytes + level_bytes + split_bytes)
            if task.earlier_rows:
                self.rows[row].earlier = task.earlier_rows[row]

    cdef void search_next(self, Search* search, int row, int column) noexcept nogil:
        """All that the CTU needs must be done. After a row's last CTU come the filters and the writing."""
        cdef CtuRow* here = self.rows + row
        cdef int columns = search.picture.ctu_columns
        cdef Decisions start = here.store
        cdef Area area = ctu_area(column, row)
        cdef const Probability* first = search.picture.decoded.probabilities
        cdef bint adapts = search.effort.exact or not search.picture.reference_count
        search.store, search.earlier_row = &here.store, &here.earlier
        search.probabilities, search.rates = here.probabilities, here.rates if adapts else &search.fixed_rates
        if row:
            first = self.rows[row - 1].handed_down
        if column == 0:
            memcpy(here.probabilities, first, sizeof(here.probabilities))
            fill_projection(search.picture, row)
            import_lines(
                self.task, search.picture.plane_count, area.y + IMPORT_LEAD if row else 0,
                area.y + IMPORT_LEAD + CTU_SIZE,
            )
        if adapts and column % REPRICING_INTERVAL == 0:
            forget_rates(search.rates)
        start_coder(&search.coder, PRICE, search.picture, here.probabilities)
        decide_ctu(search, &area)
        if adapts:
            search.coder.mode = ADAPT
            code_tree(&search.coder, search.picture, &area, &start)
        if column == min(<int>WAVEFRONT_LAG, columns) - 1:
            memcpy(here.handed_down, here.probabilities, sizeof(here.probabilities))
        advance_count(&self.progress, &here.ctus_done)
        if self.by_ctu:
            advance_count(&self.progress, &self.ctus_done)
        if column == columns - 1:
            self.filter_bands(row)
            if self.writer:
                self.write_row(row)

    cdef inline int needed_above(self, int column) noexcept nogil:
        return min(column + WAVEFRONT_LAG, self.task.picture.ctu_columns)

    cdef void take_rows(self, Search* search) noexcept nogil:
        cdef int row, column
        while True:
            row = take_next(&self.rows_taken, search.picture.ctu_rows)
            if row < 0:
                return
            for column in range(search.picture.ctu_columns):
                if row:
                    await_count(&self.progress, &self.rows[row - 1].ctus_done, self.needed_above(column))
                self.search_next(search, row, column)

    cdef int ready_column(self, int row) noexcept nogil:
        """That of the row's next CTU, if all that it needs is done and no thread has it. Else -1."""
        cdef int column = count_of(&self.rows[row].ctus_done)
        if column == self.task.picture.ctu_columns or count_of(&self.rows[row].ctus_taken) > column:
            return -1
        if row and count_of(&self.rows[row - 1].ctus_done) < self.needed_above(column):
            return -1
        return column

    cdef int most_urgent_row(self) noexcept nogil:
        """Of the ready CTUs, the longest chain waits for the one on the earliest diagonal. -1 for none."""
        cdef int row, column, best = -1, earliest = INT32_MAX
        for row in range(self.task.picture.ctu_rows):
            column = self.ready_column(row)
            if column >= 0 and column + WAVEFRONT_LAG * row < earliest:
                best, earliest = row, column + WAVEFRONT_LAG * row
        return best

    cdef void take_ctus(self, Search* search) noexcept nogil:
        cdef int row, column, done, last_row = search.picture.ctu_rows - 1
        while True:
            done = count_of(&self.ctus_done)
            if count_of(&self.rows[last_row].ctus_taken) == search.picture.ctu_columns:
                return
            row = self.most_urgent_row()
            if row < 0:
                await_count(&self.progress, &self.ctus_done, done + 1)
                continue
            for _ in range(LONGEST_RUN):
                column = self.ready_column(row)
                if column < 0 or take_next(&self.rows[row].ctus_taken, column + 1) < 0:
                    break
                self.search_next(search, row, column)

    cdef void filter_bands(self, int row) noexcept nogil:
        """Deblock what a finished row allows. Where blocks may be copied, nothing until the last."""
        cdef const CurrentPicture* picture = self.task.picture
        cdef bint[3] alf_planes = [self.task.has_alf, self.task.has_alf, self.task.has_alf]
        cdef int band, plane, first = 0 if picture.header.uses_ibc else row, stop = row + 1
        if row == picture.ctu_rows - 1:
            stop = band_count(picture)
        elif picture.header.uses_ibc:
            return
        for band in range(first, stop):
            deblock_band(picture, band, alf_planes, self.task.alf_guide)
            await_count(&self.progress, &self.bands_deblocked, band)
            advance_count(&self.progress, &self.bands_deblocked)
            deblock_seam(picture, band, alf_planes, self.task.alf_guide)
            if self.outputs:
                for plane in range(picture.plane_count):
                    finish_band(picture, plane, band, self.outputs + plane)

    cdef void write_row(self, int row) noexcept nogil:
        await_count(&self.progress, &self.rows_written, row)
        code_row(self.writer, self.task.picture, self.rows[row].store, row)
        advance_count(&self.progress, &self.rows_written)

    def work(self):
        """Search, deblock and write rows until none is left. Any number of threads may call this at once."""
        cdef Memory memory = self.pool.take(sizeof(Search))
        cdef Search* search = <Search*>memory.data
        cdef int i
        search.task, search.picture, search.effort = self.task, self.task.picture, self.task.effort
        search.best, search.next, search.ctus_searched = search.trials, search.trials + 1, 0
        with nogil:
            for i in range(SATD_ENTRIES):
                search.satd_cache[i].ctu = 0
            for i in range(NODE_PLACES * NODE_PLACES):
                search.visits[i // NODE_PLACES][i % NODE_PLACES].ctu = 0
            forget_rates(&search.fixed_rates)
            if self.by_ctu:
                self.take_ctus(search)
            else:
                self.take_rows(search)
