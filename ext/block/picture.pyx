"""The objects that own a picture's memory while it is coded, and afterwards while it is a reference."""

from libc.stdint cimport uint8_t
from libc.string cimport memset

from codec._ext.block.contexts cimport CONTEXTS, first_chances
from codec._ext.block.fades cimport fade_plane
from codec._ext.block.model cimport BORDER, CELL, MAX_REFERENCES, TREE, Cell, Chance, Fade, Vector
from codec._ext.block.planes cimport export_samples, extend_edges, import_samples, new_samples

cdef enum:
    FURTHEST = 1024  # frames; a reference further off counts as this far
    BLANK_SIZE = 6  # log2 of the sides of the blank cell before the grid


cdef class Layout:
    """What all pictures of a stream share. Their coded size is rounded up to whole cells."""

    def __init__(self, shapes, chroma_shift, int depth, tools=None):
        self.pool, self.shapes, self.depth = Pool(), tuple(shapes), depth
        if tools is not None:
            self.tools = tools
        self.h, self.w = [(side + CELL - 1) // CELL * CELL for side in shapes[0]]
        self.shift_x, self.shift_y = chroma_shift

    cdef Samples blank(self, int plane):
        return new_samples(self.pool, self.w, self.h, plane and self.shift_x, plane and self.shift_y)

    cdef list imported(self, planes):
        if tuple([plane.shape for plane in planes]) != self.shapes:
            raise ValueError("the planes do not have the stream's shapes")
        return [
            import_samples(
                self.pool, plane, self.depth, self.w, self.h, i and self.shift_x, i and self.shift_y
            )
            for i, plane in enumerate(planes)
        ]


cdef class Reference:
    """A decoded picture as the coder keeps it. Made from bare planes, it stands in for a lost one."""

    def __init__(self, Layout layout not None, planes=None):
        cdef size_t cells = 1 + (layout.w // CELL) * (layout.h // CELL)
        self.memory = layout.pool.take(cells * sizeof(Cell) + CONTEXTS * sizeof(Chance))
        cdef Cell* blank = <Cell*>self.memory.data
        memset(blank, 0, (1 if planes is None else cells) * sizeof(Cell))
        blank.log_w = blank.log_h = BLANK_SIZE
        self.frame.cells, self.frame.chances = blank + 1, <Chance*>(blank + cells)
        if planes is not None:
            first_chances(self.frame.chances, False)
            self.samples = layout.imported(planes)
            for i, samples in enumerate(self.samples):
                self.frame.planes[i] = (<Samples>samples).plane


cdef class Canvas:
    """A picture being encoded or decoded. Each reference comes with its distance in frames, past positive."""

    def __init__(self, Layout layout not None, references, distances):
        cdef Scene* scene = &self.scene
        cdef int i
        if len(references) > MAX_REFERENCES:
            raise ValueError("too many references")
        self.layout, self.result, self.references = layout, Reference(layout), list(references)
        scene.tools, scene.frame = layout.tools, &self.result.frame
        scene.plane_count, scene.reference_count = len(layout.shapes), len(references)
        scene.columns, scene.rows = layout.w // CELL, layout.h // CELL
        scene.tree_columns, scene.tree_rows = (layout.w + TREE - 1) // TREE, (layout.h + TREE - 1) // TREE
        for i in range(scene.reference_count):
            scene.references[i] = &(<Reference?>references[i]).frame
            scene.frame.distances[i] = min(max(distances[i], -FURTHEST), FURTHEST) or 1
        self.work = [layout.blank(i) for i in range(scene.plane_count)]
        self.result.samples = list(self.work)
        for i in range(scene.plane_count):
            scene.planes[i] = scene.frame.planes[i] = (<Samples>self.work[i]).plane
        cdef size_t vectors = 2 * scene.columns * scene.rows, trees = scene.tree_columns * scene.tree_rows
        self.memory = layout.pool.take(vectors * sizeof(Vector) + trees)
        scene.projected = <Vector*>self.memory.data
        scene.filtered = <uint8_t*>(scene.projected + vectors)
        memset(scene.filtered, 0, trees)
        self.guide = layout.blank(1)

    cdef apply_fades(self):
        """Once the header is known, put a faded copy in the place of each reference that it fades."""
        cdef Scene* scene = &self.scene
        cdef const Fade* fades = scene.frame.header.fades
        cdef Samples samples
        cdef int i, plane
        for i in range(scene.reference_count):
            if not (fades[i].gain or fades[i].offset):
                continue
            self.faded[i] = scene.references[i][0]
            for plane in range(scene.plane_count):
                samples = self.layout.blank(plane)
                with nogil:
                    fade_plane(&samples.plane, &self.faded[i].planes[plane], fades[i], plane)
                self.references.append(samples)
                self.faded[i].planes[plane] = samples.plane
            scene.references[i] = &self.faded[i]

    cdef prepare_filtering(self, int plane):
        """The Wiener filter cannot work in place, so the result gets a plane of its own."""
        cdef Samples samples = self.layout.blank(plane)
        self.result.samples[plane] = samples
        self.scene.frame.planes[plane] = samples.plane

    cdef undo_filtering(self, int plane):
        self.result.samples[plane] = self.work[plane]
        self.scene.frame.planes[plane] = self.scene.planes[plane]

    cdef tuple finish(self):
        """The picture's planes as arrays, and the picture as a reference."""
        cdef int i
        cdef Plane* planes = self.scene.frame.planes
        with nogil:
            for i in range(self.scene.plane_count):
                extend_edges(planes + i, BORDER)
        arrays = [
            export_samples(planes + i, shape, self.layout.depth) for i, shape in enumerate(self.layout.shapes)
        ]
        return tuple(arrays), self.result
