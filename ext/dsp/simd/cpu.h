/* The run-time choice between the SIMD kernels and their plain twins. */
#ifndef SMV_CPU_H
#define SMV_CPU_H

#include <stdlib.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GNUC__)
#define SMV_X86 1
#include <immintrin.h>
/* Only functions marked so may use AVX2; the rest of the build runs on any x86-64. */
#define AVX2 __attribute__((target("avx2")))
#define AVX2_INLINE static inline __attribute__((target("avx2"), always_inline))
#else
#define SMV_X86 0
#endif

#if defined(__aarch64__) && defined(__ARM_NEON) && defined(__GNUC__) && !defined(__ARM_BIG_ENDIAN)
#define SMV_ARM 1
#else
#define SMV_ARM 0
#endif

/* True unless the environment says CODEC_SIMD=0. */
static inline int smv_simd_allowed(void)
{
    const char *choice = getenv("CODEC_SIMD");
    return !(choice && !strcmp(choice, "0"));
}

static inline int smv_use_avx2(void)
{
#if SMV_X86
    return __builtin_cpu_supports("avx2") && smv_simd_allowed();
#else
    return 0;
#endif
}

/* NEON is a part of 64-bit ARM, so there is no need to ask the processor. */
static inline int smv_use_neon(void) { return SMV_ARM && smv_simd_allowed(); }

#endif
