"""The syntax before a picture's trees, and after them: its header, and its Wiener filters."""

from codec._ext.block.contexts cimport (
    C_FILTER, C_FILTERED, C_HEADER, NUMBER, first_chances, inherit_chances,
)
from codec._ext.block.fades cimport GAIN_LIMIT, OFFSET_LIMIT
from codec._ext.block.model cimport MAX_QP, WIENER_CLASSES, Fade, Frame, Header
from codec._ext.block.symbols cimport HEADERS, flag, index, signed_number, uniform
from codec._ext.block.table cimport WIENER_TAPS, clip

cdef enum:  # contexts, from C_HEADER
    VARYING, FINEST
    FILTERED = FINEST + 3
    FRESH = FILTERED + 4
    DONOR = FRESH + 2
    EVERYWHERE = DONOR + 3
    SAME_FILTER = EVERYWHERE + 2
    FADED = SAME_FILTER + 1
    CHROMA_OFFSET = FADED + 2
    FADE = CHROMA_OFFSET + NUMBER

cdef enum:
    CHROMA_OFFSET_LIMIT = 63
    PRECISIONS = 4  # eighths, quarters, halves and whole samples


cdef void start_chances(Coder* coder, const Scene* scene) noexcept nogil:
    cdef const Frame* parent
    if scene.frame.header.parent < 0:
        first_chances(coder.chances, scene.reference_count > 0)
    else:
        parent = scene.references[scene.frame.header.parent]
        inherit_chances(coder.chances, parent.chances, not parent.distances[0])
    coder.last_qp, coder.last_group = scene.frame.header.qp, -1


cdef void code_fade(Coder* coder, Fade* fade, bint after_one) noexcept nogil:
    if flag(coder, HEADERS, C_HEADER + FADED + after_one, fade.gain != 0 or fade.offset != 0):
        fade.gain = signed_number(coder, HEADERS, C_HEADER + FADE, NUMBER, fade.gain, GAIN_LIMIT)
        fade.offset = signed_number(coder, HEADERS, C_HEADER + FADE, NUMBER, fade.offset, OFFSET_LIMIT)


cdef void code_header(Coder* coder, const Scene* scene) noexcept nogil:
    cdef Header* header = &scene.frame.header
    cdef int usual = scene.references[0].header.chroma_offset if scene.reference_count else 0
    cdef int i, change
    cdef bint faded = False
    header.qp = uniform(coder, HEADERS, header.qp, MAX_QP + 1)
    if scene.tools.inherit and scene.reference_count:
        header.parent = uniform(coder, HEADERS, header.parent, min(scene.reference_count, 2))
    else:
        header.parent = -1
    start_chances(coder, scene)
    header.varying_qp = flag(coder, HEADERS, C_HEADER + VARYING, header.varying_qp)
    header.finest = 1 + index(coder, HEADERS, C_HEADER + FINEST, header.finest - 1, PRECISIONS)
    change = signed_number(
        coder, HEADERS, C_HEADER + CHROMA_OFFSET, NUMBER, header.chroma_offset - usual,
        2 * CHROMA_OFFSET_LIMIT + 1,
    )
    header.chroma_offset = clip(usual + change, -CHROMA_OFFSET_LIMIT, CHROMA_OFFSET_LIMIT)
    for i in range(scene.reference_count if scene.tools.fades else 0):
        code_fade(coder, &header.fades[i], faded)
        faded = header.fades[i].gain != 0 or header.fades[i].offset != 0


cdef void code_wiener(Coder* coder, Wiener* wiener, bint chroma) noexcept nogil:
    """Which filter each class uses, numbered as they first appear, and then the filters."""
    cdef int i, tap, context, count = 1
    for i in range(1, 1 if chroma else WIENER_CLASSES):
        if flag(coder, HEADERS, C_HEADER + SAME_FILTER, wiener.choice[i] == wiener.choice[i - 1]):
            wiener.choice[i] = wiener.choice[i - 1]
        else:
            wiener.choice[i] = uniform(coder, HEADERS, wiener.choice[i], count + 1)
            count = max(count, wiener.choice[i] + 1)
    wiener.count = count
    for i in range(count):
        for tap in range(WIENER_TAPS):
            context = C_FILTER + NUMBER * (2 * chroma + (tap >= 4))
            wiener.filters[i][tap] = signed_number(
                coder, HEADERS, context, NUMBER, wiener.filters[i][tap], COEFFICIENT_LIMIT
            )


cdef void code_filtered_trees(Coder* coder, const Scene* scene, int plane) noexcept nogil:
    cdef unsigned char* flags = scene.filtered
    cdef int tree, near, bit = 1 << plane, trees = scene.tree_columns * scene.tree_rows
    cdef bint everywhere = True
    for tree in range(trees):
        everywhere &= flags[tree] >> plane
    everywhere = flag(coder, HEADERS, C_HEADER + EVERYWHERE + (plane > 0), everywhere)
    for tree in range(trees):
        near = (tree > 0 and flags[tree - 1] & bit != 0)
        near += tree >= scene.tree_columns and flags[tree - scene.tree_columns] & bit != 0
        if everywhere or flag(coder, HEADERS, C_FILTERED + 3 * plane + near, flags[tree] >> plane & 1):
            flags[tree] |= bit


cdef void code_filtering(Coder* coder, const Scene* scene) noexcept nogil:
    """A plane's filters are new or a reference's. One that goes unfiltered hands on its first reference's."""
    cdef Header* header = &scene.frame.header
    cdef int plane, context, count = scene.reference_count
    for plane in range(scene.plane_count if scene.tools.wiener else 0):
        context = C_HEADER + FILTERED + (1 + header.filtered[0] + header.filtered[plane - 1] if plane else 0)
        header.filtered[plane] = flag(coder, HEADERS, context, header.filtered[plane])
        if not header.filtered[plane]:
            header.donors[plane] = 0 if count else -1
        elif not count or flag(coder, HEADERS, C_HEADER + FRESH + (plane > 0), header.donors[plane] < 0):
            header.donors[plane] = -1
            code_wiener(coder, &header.wieners[plane], plane > 0)
        else:
            header.donors[plane] = index(coder, HEADERS, C_HEADER + DONOR, header.donors[plane], count)
        if header.donors[plane] >= 0:
            header.wieners[plane] = scene.references[header.donors[plane]].header.wieners[plane]
        if header.filtered[plane]:
            code_filtered_trees(coder, scene, plane)
