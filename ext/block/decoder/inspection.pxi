"""Noting what a picture's payload holds: each CU's decisions and bits, and the prediction.

The bits come from a second walk over each CTU, which counts instead of reading. So plain decoding pays
nothing for them, and they are known under any entropy stage.
"""


cdef packed struct CuRecord:
    int16_t x, y, w, h
    uint8_t kind, inter_mode, chroma_mode, transform_split
    uint8_t modes[4]
    float bits

cdef packed struct CellRecord:
    int32_t cu  # its number in coding order
    Vector vectors[2]
    int8_t references[2]
    uint8_t qp, affine


cdef class Inspection:
    """Give it to a `Decoding`, and then read its arrays."""

    cdef SymbolCoder coder
    cdef BinCounts counts
    cdef Probability probabilities[CONTEXTS]
    cdef float cu_bits[CTU_CUS]
    cdef Plane prediction_planes[3]
    cdef list held
    cdef CuRecord* cu_records
    cdef CellRecord* cell_records
    cdef readonly int cu_count
    cdef readonly object cus, cells, context_bits
    cdef readonly tuple prediction, reconstruction

    cdef start(self, WorkingPicture working):
        """Once the header is read."""
        cdef CurrentPicture* picture = &working.current
        cdef int plane, cells = picture.rows * picture.columns
        self.cus, self.cells = bytearray(cells * sizeof(CuRecord)), bytearray(cells * sizeof(CellRecord))
        self.cu_records, self.cell_records = <CuRecord*><char*>self.cus, <CellRecord*><char*>self.cells
        self.context_bits = bytearray(CONTEXTS * sizeof(double))
        self.held = [working.layout.blank(plane) for plane in range(picture.plane_count)]
        for plane in range(picture.plane_count):
            self.prediction_planes[plane] = (<Samples>self.held[plane]).plane
        picture.prediction = self.prediction_planes
        self.counts.bits, self.counts.cu_bits = <double*><char*>self.context_bits, self.cu_bits
        self.counts.last_context = C_VARYING_QP  # the header's first bits have no context
        start_coder(&self.coder, COUNT, picture, self.probabilities)
        self.coder.counts = &self.counts
        code_header(&self.coder, picture)
        self.coder.bits = 0

    cdef void note_ctu(self, const CurrentPicture* picture, const Area* area, Decisions store) noexcept nogil:
        cdef int i
        store.split_count = store.cu_count = 0
        code_tree(&self.coder, picture, area, &store)
        for i in range(store.cu_count):
            self.note_cu(picture, store.cus + i, self.cu_bits[i])

    cdef void note_cu(self, const CurrentPicture* picture, const CodingUnit* cu, float bits) noexcept nogil:
        cdef CuRecord* record = self.cu_records + self.cu_count
        cdef CellRecord* noted
        cdef const Cell* cell
        cdef int row, column, quarter
        record.x, record.y, record.w, record.h = cu.area.x, cu.area.y, cu.area.w, cu.area.h
        record.kind, record.inter_mode, record.chroma_mode = cu.kind, cu.inter_mode, cu.chroma_mode
        record.transform_split, record.bits = cu.transform_split, bits
        for quarter in range(4):
            record.modes[quarter] = cell_at(picture, cu.area.x, cu.area.y).modes[quarter]
        for row in range(cu.area.y // CELL, (cu.area.y + cu.area.h) // CELL):
            for column in range(cu.area.x // CELL, (cu.area.x + cu.area.w) // CELL):
                cell = cell_at(picture, column * CELL, row * CELL)
                noted = self.cell_records + row * picture.columns + column
                noted.cu, noted.qp, noted.affine = self.cu_count, cell.qp, is_affine(&cell.motion)
                memcpy(noted.vectors, cell.motion.vectors, sizeof(noted.vectors))
                memcpy(noted.references, cell.motion.references, sizeof(noted.references))
        self.cu_count += 1

    cdef finish(self, WorkingPicture working):
        """Once ALF's syntax is read, and before any loop filter runs."""
        code_alf(&self.coder, &working.current)
        self.prediction = working.layout.exported(self.prediction_planes, BIT_DEPTH)
        self.reconstruction = working.layout.exported(working.current.planes, BIT_DEPTH)
