/* The kernel table of the block coder. ext/block/kernel/ fills every slot and documents it; the AVX2
 * files beside this one then replace the slots with bit-identical twins.
 *
 * Samples have 10 bits in 16. A block's sides are powers of two from 4 to 64. A pointer that comes without
 * a stride is to scratch memory, whose rows are STRIDE apart. */
#ifndef SMV_BLOCK_KERNELS_H
#define SMV_BLOCK_KERNELS_H

#include <stdint.h>

#include "simd/cpu.h"

enum {
    PEAK = 1023,
    MID_GREY = 512,
    STRIDE = 80,        /* room for a block of 64 and a margin, in whole vectors */
    FINE_BITS = 3,      /* extra precision of a prediction before it is averaged */
    TAP_BITS = 8,       /* interpolation taps sum to 1 << TAP_BITS */
    MASK_BITS = 6,      /* a blend's weights are in 64ths */
    ANGLE_BITS = 6,     /* an intra angle is a slope in 64ths */
    LOG_BITS = 8,       /* of fraction in a logarithm */
    STATES = 8,         /* of dependent quantisation */
    FLOW_BITS = 5,      /* optical flow is in 32nds of a sample */
    FLOW_LIMIT = 31,
    FLOW_SUM_BITS = 6,  /* dropped from a cell's sums, so that a window of them fits 32 bits */
    WIENER_TAPS = 12,
    WIENER_BITS = 7,
    WIENER_PRODUCTS = 91, /* among the taps and the error: 13 * 14 / 2 */
    CALM_ACTIVITY = 64, /* the most in the first of five classes; each further limit is 11/4 of the last */
};

typedef int16_t sample;

/* Where a Wiener filter looks: the first half of the taps in its own plane, the rest in the guide. */
typedef struct {
    const sample *plane, *guide;
    int stride;
    int offsets[WIENER_TAPS];
    int16_t limits[WIENER_TAPS];
} Taps;

typedef struct {
    int (*sad)(const sample *a, int a_stride, const sample *b, int b_stride, int w, int h);
    int64_t (*sse)(const sample *a, int a_stride, const sample *b, int b_stride, int w, int h);
    int (*satd)(const sample *a, int a_stride, const sample *b, int b_stride, int w, int h);
    void (*slopes)(int64_t *sums, const sample *source, int stride, const sample *guess, int w, int h);

    void (*copy)(sample *to, int to_stride, const sample *a, int a_stride, int w, int h);
    void (*subtract)(sample *to, const sample *a, int a_stride, const sample *b, int w, int h);
    void (*add)(sample *to, int to_stride, const sample *a, int a_stride, const sample *b, int w, int h);
    void (*average)(sample *to, int to_stride, const sample *a, const sample *b, int w, int h);
    void (*blend)(sample *to, int to_stride, const sample *b, const sample *mask, int mask_stride, int w,
                  int h);
    void (*transpose)(sample *to, int to_stride, const sample *a, int a_stride, int w, int h);

    void (*interpolate)(sample *to, const sample *from, int stride, int w, int h, const int16_t *across,
                        const int16_t *down, int taps);
    void (*angular)(sample *to, int to_stride, const sample *edge, int w, int h, int angle,
                    const int16_t *filters);
    void (*flow)(sample *to, int to_stride, const sample *a, const sample *b, int w, int h, int damping);

    void (*transform)(sample *to, const sample *from, const int16_t *across, const int16_t *down,
                      int in_w, int in_h, int out_w, int out_h, int shift_across, int shift_down);
    int (*last_above)(const sample *coefficients, const int16_t *ranks, int w, int h, int threshold);
    void (*excess)(int32_t *sums, const sample *coefficients, const int16_t *floors, int w, int h, int scale);
    void (*trellis)(uint16_t *choices, float *totals, const float *branches, const float *starts, int count);

    void (*deblock)(sample *edge, int stride, int vertical, const int16_t *limits, const int16_t *flatness);
    void (*classify)(uint8_t *classes, const sample *plane, int stride, int w, int h);
    void (*wiener)(sample *to, const Taps *taps, int offset, const int16_t *const *filters, int blocks);
    void (*features)(sample *to, const Taps *taps, int offset, const sample *source);
    void (*correlate)(int32_t *sums, const sample *features, const uint8_t *order);
} Kernels;

void smv_avx2_measures(Kernels *table);
void smv_avx2_blocks(Kernels *table);
void smv_avx2_prediction(Kernels *table);
void smv_avx2_flow(Kernels *table);
void smv_avx2_residual(Kernels *table);
void smv_avx2_deblock(Kernels *table);
void smv_avx2_wiener(Kernels *table);

#endif
