// Go and the generated code take the standard floating-point mode for granted: rounding to nearest,
// subnormal numbers, and no traps. Wherever C meets Go, these keep any other mode on C's side.

#ifndef AMPLNL_FLOAT_MODE_H
#define AMPLNL_FLOAT_MODE_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __x86_64__

// The control registers themselves: fegetenv takes a good part of the time of a small call, and the
// standard mode of MinGW's fesetenv leaves out SSE.
typedef struct {
    uint32_t sse;
    uint16_t x87; // which the C library's conversions of numbers go by, but for its precision
} float_mode;

enum { SSE_FLAGS = 0x3f, SSE_STANDARD = 0x1f80, X87_PRECISION = 0x300, X87_STANDARD = 0x7f };

static inline float_mode get_float_mode(void) {
    float_mode mode;
    __asm__ volatile("stmxcsr %0; fnstcw %1" : "=m"(mode.sse), "=m"(mode.x87));
    return mode;
}

// An x87 flag that stayed up would trap as soon as the mode allowed it to.
static inline void set_float_mode(float_mode mode) {
    __asm__ volatile("ldmxcsr %0; fnclex; fldcw %1" : : "m"(mode.sse), "m"(mode.x87) : "memory");
}

static inline void set_standard_float_mode(void) {
    const uint16_t precision = get_float_mode().x87 & X87_PRECISION;
    set_float_mode((float_mode){SSE_STANDARD, X87_STANDARD | precision});
}

static inline bool float_mode_is_standard(void) {
    const float_mode mode = get_float_mode();
    return (mode.sse & ~SSE_FLAGS) == SSE_STANDARD && (mode.x87 & ~X87_PRECISION) == X87_STANDARD;
}

// All that generated code goes by. The x87's mode takes longer to read than many a kernel to run.
static inline bool vector_mode_is_standard(void) {
    uint32_t sse;
    __asm__ volatile("stmxcsr %0" : "=m"(sse));
    return (sse & ~SSE_FLAGS) == SSE_STANDARD;
}

#else

#include <fenv.h>

typedef fenv_t float_mode;

static inline float_mode get_float_mode(void) {
    float_mode mode;
    fegetenv(&mode);
    return mode;
}

static inline void set_float_mode(float_mode mode) { fesetenv(&mode); }
static inline void set_standard_float_mode(void) { fesetenv(FE_DFL_ENV); }

static inline bool float_mode_is_standard(void) {
#ifdef __aarch64__
    uint64_t control;
    __asm__ volatile("mrs %0, fpcr" : "=r"(control));
    return control == 0;
#else
    return false;
#endif
}

static inline bool vector_mode_is_standard(void) { return float_mode_is_standard(); }

#endif

// Undoes whatever foreign code has done to the mode of one of Go's threads.
static inline void reset_float_mode(void) {
    if (!float_mode_is_standard()) {
        set_standard_float_mode();
    }
}

// Makes a call in the standard mode, and leaves the caller's mode as it was.
#define IN_STANDARD_FLOAT_MODE(call)                                                               \
    do {                                                                                           \
        if (float_mode_is_standard()) {                                                            \
            call;                                                                                  \
        } else {                                                                                   \
            const float_mode callers_mode = get_float_mode();                                      \
            set_standard_float_mode();                                                             \
            call;                                                                                  \
            set_float_mode(callers_mode);                                                          \
        }                                                                                          \
    } while (0)

#endif
