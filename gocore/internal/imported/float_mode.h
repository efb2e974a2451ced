// Go and the generated code take the standard floating-point mode for granted: rounding to nearest,
// subnormal numbers, and no traps. Wherever C meets Go, these keep any other mode on C's side.

#ifndef AMPLNL_FLOAT_MODE_H
#define AMPLNL_FLOAT_MODE_H

#include <fenv.h>
#include <stdbool.h>
#include <stdint.h>

// Reads the control registers, since fegetenv takes a good part of the time of a small call.
static inline bool float_mode_is_standard(void) {
#if defined __x86_64__
    enum { SSE_FLAGS = 0x3f, SSE_STANDARD = 0x1f80, X87_PRECISION = 0x300, X87_STANDARD = 0x7f };
    uint32_t sse;
    uint16_t x87; // which the C library's conversions of numbers go by, but for its precision
    __asm__ volatile("stmxcsr %0; fnstcw %1" : "=m"(sse), "=m"(x87));
    return (sse & ~SSE_FLAGS) == SSE_STANDARD && (x87 & ~X87_PRECISION) == X87_STANDARD;
#elif defined __aarch64__
    uint64_t control;
    __asm__ volatile("mrs %0, fpcr" : "=r"(control));
    return control == 0;
#else
    return false;
#endif
}

// Undoes whatever foreign code has done to the mode of one of Go's threads.
static inline void reset_float_mode(void) {
    if (!float_mode_is_standard()) {
        fesetenv(FE_DFL_ENV);
    }
}

// Makes a call in the standard mode, and leaves the caller's mode as it was.
#define IN_STANDARD_FLOAT_MODE(call)                                                               \
    do {                                                                                           \
        if (float_mode_is_standard()) {                                                            \
            call;                                                                                  \
        } else {                                                                                   \
            fenv_t callers_mode;                                                                   \
            fegetenv(&callers_mode);                                                               \
            fesetenv(FE_DFL_ENV);                                                                  \
            call;                                                                                  \
            fesetenv(&callers_mode);                                                               \
        }                                                                                          \
    } while (0)

#endif
