/* The kernel table of the block coder and the look-ahead. ext/dsp/plain/ fills every slot and documents
 * it; the files in avx2/ or neon/ then replace the slots with bit-identical twins.
 *
 * Samples have 10 bits in 16. A block's sides are powers of two from 4 to 64. A pointer that comes without
 * a stride is to scratch memory, whose rows are STRIDE apart. */
#ifndef SMV_KERNELS_H
#define SMV_KERNELS_H

#include <stdint.h>

#include "dsp/simd/cpu.h"

enum {
    PEAK = 1023,
    MAX_SIDE = 64,
    MID_GREY = 512,
    CELL_ROW = 8,       /* an array with a value for each cell of 8x8 has rows this long */
    STRIDE = 80,        /* room for a block of 64 and a margin, in whole vectors */
    FINE_BITS = 3,      /* extra precision of a prediction before it is averaged */
    TAP_BITS = 8,       /* interpolation taps sum to 1 << TAP_BITS */
    MASK_BITS = 6,      /* a blend's weights are in 64ths */
    ANGLE_BITS = 6,     /* an intra angle is a slope in 64ths */
    WEIGHT_BITS = 12,   /* of fraction in the weights of a matrix mode or a convolution */
    LOG_BITS = 8,       /* of fraction in a logarithm */
    STATES = 8,         /* of dependent quantisation */
    TEMPLATE_SHARE = 5, /* in 16ths: what a level's context template passes on */
    TEMPLATE_TABLE = 128,
    TEMPLATE_ROWS = 33,
    HIDDEN = 32,        /* units of the advisor's network */
    NETWORK_CHANNELS = 24, /* of a hidden layer of the network filter */
    BDOF_BITS = 5,      /* bi-directional optical flow is in 32nds of a sample */
    BDOF_LIMIT = 31,
    BDOF_SUM_BITS = 6,  /* dropped from a cell's sums, so that a window of them fits 32 bits */
    ALF_TAPS = 12,
    ALF_BITS = 7,
    ALF_NEAR_TAPS = 4,
    ALF_PRODUCTS = 91, /* among the taps and the error: 13 * 14 / 2 */
    CALM_ACTIVITY = 64, /* the most in the first of five classes; each further limit is 11/4 of the last */
};

typedef int16_t sample;

/* The state machine of dependent quantisation, by state and by the parity of the level. Odd states use
 * quantiser 1. The second table runs it backward. */
static const uint8_t NEXT_STATE[STATES][2] = {{0, 2}, {7, 5}, {1, 3}, {6, 4}, {2, 0}, {5, 7}, {3, 1}, {4, 6}};
static const uint8_t PREVIOUS_STATE[STATES][2] = {{0, 4}, {2, 6}, {4, 0}, {6, 2}, {7, 3}, {5, 1}, {3, 7}, {1, 5}};

/* Where the adaptive loop filter (ALF) looks: the first half of the taps in its own plane, the rest in the guide. */
typedef struct {
    const sample *plane, *guide;
    int stride;
    int offsets[ALF_TAPS];
    int16_t limits[3]; /* of the near taps, of the rest of the first half, and of the second half */
} AlfTaps;

/* One coefficient, for the trellis that keeps the contexts of each path. */
typedef struct {
    float changes[4];     /* by branch: its cost without the price that depends on the path */
    int16_t templates[4]; /* by branch: what its level adds to a template */
    const float *prices;  /* of the four branches, under the first class of templates */
    int row, live_rows;   /* its own, and how many rows later coefficients may look at */
} PathStep;

typedef struct {
    int (*sad)(const sample *a, int a_stride, const sample *b, int b_stride, int w, int h);
    int64_t (*sse)(const sample *a, int a_stride, const sample *b, int b_stride, int w, int h);
    int (*satd)(const sample *a, int a_stride, const sample *b, int b_stride, int w, int h);
    int (*satd_cells)(uint16_t *sums, const sample *a, int a_stride, const sample *b, int b_stride, int w, int h);
    void (*cell_errors)(int32_t *energies, int32_t *sums, const sample *a, int a_stride, const sample *b, int w,
                        int h);
    void (*grid_errors)(int16_t *sums, const sample *a, int a_stride, const sample *b, int w, int h);
    void (*sad_cross)(int32_t *sums, const sample *a, const sample *b, int stride);
    void (*gradients)(int64_t *sums, const sample *source, int stride, const sample *guess, int w, int h);

    void (*copy)(sample *to, int to_stride, const sample *a, int a_stride, int w, int h);
    void (*subtract)(sample *to, const sample *a, int a_stride, const sample *b, int w, int h);
    void (*add)(sample *to, int to_stride, const sample *a, int a_stride, const sample *b, int w, int h);
    void (*average)(sample *to, int to_stride, const sample *a, const sample *b, int w, int h);
    void (*blend)(sample *to, int to_stride, const sample *b, const sample *mask, int mask_stride, int w,
                  int h);
    void (*transpose)(sample *to, int to_stride, const sample *a, int a_stride, int w, int h);
    void (*narrow)(uint8_t *to, const sample *row, int count);

    void (*interpolate)(sample *to, const sample *from, int stride, int w, int h, const int16_t *across,
                        const int16_t *down, int taps);
    void (*interpolate_roughly)(sample *to, const sample *from, int stride, int w, int h, const int16_t *across,
                                const int16_t *down);
    void (*planar)(sample *to, int to_stride, const sample *above, const sample *left, const sample *weights, int w,
                   int h, int dc);
    void (*angular)(sample *to, int to_stride, const sample *edge, int w, int h, int angle,
                    const int16_t *filters);
    void (*matrix)(sample *to, int to_stride, const sample *inputs, int count, const int16_t *weights, int w,
                   int h);
    void (*bdof)(sample *to, int to_stride, const sample *a, const sample *b, int w, int h, int damping);

    void (*transform)(sample *to, const sample *from, const int16_t *across, const int16_t *down,
                      int in_w, int in_h, int out_w, int out_h, int shift_across, int shift_down);
    int (*last_above)(const sample *coefficients, const int16_t *ranks, int w, int h, int threshold);
    void (*excess)(int32_t *sums, const sample *coefficients, const int16_t *floors, int w, int h, int scale);
    void (*trellis)(uint16_t *choices, float *totals, const float *branches, const float *starts, int count);
    void (*trellis_paths)(uint16_t *choices, float *totals, const PathStep *steps, const float *starts,
                          const int16_t *class_offsets, int count);
    void (*hidden_layer)(float *hidden, const float *weights, const float *inputs, int count);

    void (*deblock)(sample *edge, int stride, int vertical, const int16_t *limits, const int16_t *flatness);
    void (*alf_classify)(uint8_t *classes, const sample *plane, int stride, int w, int h);
    void (*alf_filter)(sample *to, const AlfTaps *taps, int offset, const int16_t *const *filters, int blocks);
    void (*alf_features)(sample *to, const AlfTaps *taps, int offset, const sample *source);
    void (*alf_correlate)(int32_t *sums, const sample *features, const uint8_t *order);
    void (*convolution)(sample *to, const sample *rows, int stride, int w, int inputs, const int16_t *weights,
                        int outputs, const int16_t *bounds);
} Kernels;

void smv_install_avx2(Kernels *table);
void smv_install_neon(Kernels *table);

#endif
