"""Filtering a picture in bands, each as soon as its CTUs are there and while they are in the cache.

Intra prediction needs the last line of the row above unfiltered, so band n runs from the middle of CTU row
n - 1 to the middle of row n. A picture has one band more than it has rows. The edge between two bands is a
*seam*. Seams are left until both their bands are deblocked, so that bands can go in any order. ALF's bands
lie a little higher than those of deblocking, each around one seam.
"""

cdef enum:
    BAND_LAG = CTU_SIZE // 2
    SEAM_REACH = CELL  # the lines that it changes on either side
    FINISHED_LAG = BAND_LAG + SEAM_REACH + CELL  # ALF looks at the lines below


cdef inline int band_count(const CurrentPicture* picture) noexcept nogil:
    return picture.ctu_rows + 1


cdef inline int band_start(const CurrentPicture* picture, int band, int lag) noexcept nogil:
    """In luma lines."""
    return clip(band * CTU_SIZE - lag, 0, picture.rows * CELL)


cdef void deblock_band(
    const CurrentPicture* picture, int band, const bint* alf_planes, const Plane* guide
) noexcept nogil:
    """All but its seams. Its two rows of CTUs must be done. `alf_planes` says which may be filtered."""
    cdef int top = band_start(picture, band, BAND_LAG) // CELL
    cdef int bottom = band_start(picture, band + 1, BAND_LAG) // CELL
    cdef const Plane* chroma = &picture.planes[1]
    if picture.tools.deblock:
        deblock_rows(picture, False, 1, 1, top, bottom)
        if picture.plane_count > 1:
            deblock_rows(picture, True, 1 << chroma.shift_x, 1 << chroma.shift_y, top, bottom)
    top = band_start(picture, band, BAND_LAG - SEAM_REACH)
    ready_for_alf(picture, top, band_start(picture, band + 1, BAND_LAG + SEAM_REACH), alf_planes, guide)


cdef void deblock_seam(
    const CurrentPicture* picture, int band, const bint* alf_planes, const Plane* guide
) noexcept nogil:
    """The one above a band, once that band and the one before it are deblocked."""
    cdef int row = band_start(picture, band, BAND_LAG) // CELL
    if picture.tools.deblock and 0 < row < picture.rows:
        deblock_across(picture, False, 1, row)
        if picture.plane_count > 1:
            deblock_across(picture, True, 1 << picture.planes[1].shift_x, row)
    cdef int top = band_start(picture, band, BAND_LAG + SEAM_REACH)
    ready_for_alf(picture, top, band_start(picture, band, BAND_LAG - SEAM_REACH), alf_planes, guide)


cdef void ready_for_alf(
    const CurrentPicture* picture, int top, int bottom, const bint* planes, const Plane* guide
) noexcept nogil:
    """Give deblocked lines a margin, and bring them to chroma's grid as its guide."""
    cdef int i
    cdef const Plane* plane
    for i in range(picture.plane_count):
        plane = &picture.planes[i]
        if planes[i]:
            extend_rows(plane, ALF_REACH, top >> plane.shift_y, bottom >> plane.shift_y)
    if picture.plane_count > 1 and (planes[1] or planes[2]):
        downsample(
            sample_at(guide, 0, top), guide.stride, sample_at(picture.planes, 0, top),
            picture.planes[0].stride, guide.w, (bottom - top) >> guide.shift_y, guide.shift_x, guide.shift_y,
        )
        extend_rows(guide, ALF_REACH, top >> guide.shift_y, bottom >> guide.shift_y)


cdef void apply_alf_band(
    const CurrentPicture* picture, int plane, int band, const Plane* guide
) noexcept nogil:
    """The band's seam must be deblocked."""
    cdef int top = band_start(picture, band, FINISHED_LAG), between_rows = band_start(picture, band, 0)
    cdef int bottom = band_start(picture, band + 1, FINISHED_LAG)
    if top < between_rows:
        apply_alf(picture, plane, top, between_rows, guide)
    if between_rows < bottom:
        apply_alf(picture, plane, between_rows, bottom, guide)


cdef void finish_band(
    const CurrentPicture* picture, int index, int band, const Output* output
) noexcept nogil:
    """Give a plane's band its border, and export it, once the filters are done with it."""
    cdef const Plane* plane = &picture.decoded.planes[index]
    cdef int top = band_start(picture, band, FINISHED_LAG) >> plane.shift_y
    cdef int bottom = band_start(picture, band + 1, FINISHED_LAG) >> plane.shift_y
    extend_rows(plane, BORDER, top, bottom)
    export_rows(output, plane, top, bottom)
