// Helps tests to play a host that has its own floating-point mode, and is a library of imported
// functions that changes the mode. For x86-64.

#define _GNU_SOURCE // for feenableexcept

#include <fenv.h>
#include <fpu_control.h>
#include <xmmintrin.h>

#include "../gocore/internal/imported/abi.h"

enum { FLAGS = 0x3f, SUBNORMALS_ARE_ZERO = 0x8040 };

void upward(void) { fesetround(FE_UPWARD); }
void toward_zero(void) { fesetround(FE_TOWARDZERO); }
void flushing(void) { _mm_setcsr(_mm_getcsr() | SUBNORMALS_ARE_ZERO); }
void trapping(void) { feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW); }
void standard(void) { fesetenv(FE_DFL_ENV); }

unsigned mode(void) {
    fpu_control_t x87;
    _FPU_GETCW(x87);
    return (_mm_getcsr() & ~FLAGS) << 15 | x87;
}

#ifdef UNTIDY
__attribute__((constructor)) static void as_with_fast_math(void) { flushing(); }

static double half(struct call *call) {
    volatile double result = call->reals[0] / 2;
    flushing();
    return result;
}

void funcadd_ASL(struct host *host) {
    host->add("half", half, 0, 1, NULL, host);
    upward();
}
#endif
