"""What the advisor is asked and told, and how the tool that trains it watches a search."""

from codec._ext.dsp.table cimport HIDDEN

cdef enum Step:  # of a node's search, after its merge candidates
    TRY_MMVD, TRY_VECTORS, TRY_AFFINE, TRY_GPM, TRY_MTS, TRY_TRANSFORM_SPLIT, TRY_INTRA
    TRY_QUAD_SPLIT, TRY_HORIZONTAL_SPLIT, TRY_VERTICAL_SPLIT, TRY_TERNARY_HORIZONTAL, TRY_TERNARY_VERTICAL
    STEPS


cdef struct Features:
    # The network's inputs, in the order of the rows of its weights. Costs are on a logarithmic scale.
    # The node, the picture and the neighbours:
    float size, aspect, binary_depth
    float key_frame, reference_distance, future_reference
    float left_height, above_width, neighbour_depth  # against the node's own sides
    float skipped_neighbours, intra_neighbours, amvp_neighbours, affine_neighbour
    float parent_intra, parent_cost, min_gain, parent_has_vectors, inverse_lambda
    float parent_sends_motion, parent_affine, parent_slack, last_part, revisit
    float reference_depth  # of the block at the same place in the first reference, against the node's own
    float seed_spread  # how much the motion stage's vectors differ within the node
    # What each split would gain by choosing among the merge candidates:
    float merge_gain_quad, merge_gain_horizontal, merge_gain_vertical
    float merge_margin  # of the best candidate over the next
    # The best coding so far:
    float slack, relative_slack  # by how much it is under the node's allowance
    float seed_gap  # between its motion and the motion stage's
    float mode_slant  # from -1 for a horizontal intra mode to 1 for a vertical one
    float cost, luma_error, residual_gain, chroma_cost, side_bits
    float is_skip, is_intra, is_bi, is_affine
    float gradient_x, gradient_y
    float shift_gain, shift_gain_quad, shift_gain_horizontal, shift_gain_vertical
    float error_tilt_down, error_tilt_across, error_peak, level_count
    # The search so far:
    float split_gain
    float split_margins[3]  # how far the quad and each binary split fell short, or won, as a part of the cost
    float steps_taken[<int>STEPS]

cdef enum:
    FEATURES = 56 + <int>STEPS  # the kernel wants an even count


cdef struct Network:
    float first[FEATURES + 1][HIDDEN]  # the last row is the bias
    float second[<int>STEPS][HIDDEN + 1]  # and here the last column


cdef struct Advice:
    # The advisor's view of one node.
    Features features
    float hidden[HIDDEN]
    float luma_error
    bint costs_changed, prediction_changed  # since `hidden` was computed
    bint observed


cdef struct Observer:
    # Nodes open and close like brackets, and each call is about the innermost open one.
    bint (*open_node)(Observer*, int samples) noexcept nogil  # whether it notes this one's steps
    bint (*forces)(Observer*, int step) noexcept nogil
    void (*begin_step)(Observer*, int step, const Features*, float log_min_gain) noexcept nogil
    void (*end_step)(Observer*, int step, float gain) noexcept nogil
    void (*close_node)(Observer*, float whole_cost, float split_cost) noexcept nogil
