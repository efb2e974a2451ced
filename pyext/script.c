//go:build python

// Follows the engine's scripts (internal/bridge/script.go), so that a small call need not enter
// Go. The GIL is held throughout, and workspaces.c stands in for it where there is none.

#include "extension.h"

#include <math.h>

#include "../gocore/internal/graph/imported/float_mode.h"

// A solver's first few calls are not worth a second workspace.
enum { CALLS_BEFORE_SCRIPT = 16 };
// Where one call needs Go to repair some lanes, those near it are likely to.
enum { CALLS_AFTER_FAILURE = 64 };

#ifdef __x86_64__
#define KERNEL_ABI __attribute__((sysv_abi))
#else
#define KERNEL_ABI
#endif
typedef void KERNEL_ABI run_calls(const void *calls, int64_t count, double *work, double *scratch);
typedef bool KERNEL_ABI copy_block(double *to, const double *from, int64_t count);

// Below this length a loop is done before the C library's functions have chosen their method.
enum { SHORT = 16 };

// Returns the bits of the cell that have changed.
static inline uint64_t take_one(double *cell, const double *from) {
    uint64_t old, new;
    memcpy(&old, cell, sizeof old);
    memcpy(&new, from, sizeof new);
    memcpy(cell, &new, sizeof new);
    return old ^ new;
}

// These return whether any bit of the cells has changed.
static inline bool take(double *cells, const double *from, int32_t length) {
    if (length >= SHORT) {
        const size_t size = sizeof(double) * (size_t)length;
        return memcmp(cells, from, size) != 0 && memcpy(cells, from, size);
    }
    uint64_t changes = 0;
    for (int32_t k = 0; k < length; k++) {
        changes |= take_one(&cells[k], &from[k]);
    }
    return changes != 0;
}

static inline bool take_listed(double *cells, const double *from, const amplnl_step *step) {
    const int32_t *listed = (const int32_t *)step->data;
    uint64_t changes = 0;
    for (int32_t k = 0; k < step->length; k++) {
        changes |= take_one(&cells[listed[k]], &from[listed[k]]);
    }
    return changes != 0;
}

static inline bool copy_finite(const amplnl_scripts *scripts, double *to, const double *from,
                               int32_t length) {
    if (length >= AMPLNL_BLOCK) {
        return ((copy_block *)scripts->copy_finite)(to, from, length);
    }
    bool finite = true;
    for (int32_t k = 0; k < length; k++) {
        finite &= isfinite(to[k] = from[k]) != 0;
    }
    return finite;
}

// Returns false at the first value that is not finite.
static bool follow(const amplnl_scripts *scripts, workspace *space, amplnl_call *call) {
    const amplnl_step *step = (const amplnl_step *)scripts->by_operation[call->operation];
    const double *const sources[] = {
        [AMPLNL_FROM_X] = call->x.data, [AMPLNL_FROM_WEIGHTS] = call->y.data};
    double *const work = space->work;
    uint32_t current = space->current;
    for (;; step++) {
        double *cells = work + step->cell;
        switch (step->kind) {
        case AMPLNL_END:
            space->current = current;
            return true;
        case AMPLNL_TAKE:
            if (take(cells, sources[step->source] + step->offset, step->length)) {
                current &= step->stages;
            }
            break;
        case AMPLNL_TAKE_LISTED:
            if (take_listed(work, call->x.data, step)) {
                current &= step->stages;
            }
            break;
        case AMPLNL_TAKE_OBJ_WEIGHT:
            if (take(cells, &call->obj_weight, 1)) {
                current &= step->stages;
            }
            break;
        case AMPLNL_COPY:
            memcpy(cells, (const double *)call->direction.data + step->offset,
                   sizeof(double) * (size_t)step->length);
            break;
        case AMPLNL_SKIP:
            step += current & step->stages ? step->length : 0;
            break;
        case AMPLNL_FILL:
            if (step->offset > 0) {
                memcpy(cells, (const void *)step->data, sizeof(double) * (size_t)step->offset);
            }
            if (step->length > step->offset) {
                memset(cells + step->offset, 0,
                       sizeof(double) * (size_t)(step->length - step->offset));
            }
            break;
        case AMPLNL_CALL:
            if (step->length > 0) {
                ((run_calls *)scripts->run)((const void *)step->data, step->length, work,
                                            space->scratch);
            }
            current |= step->stages;
            break;
        case AMPLNL_CHECK:
            if (!copy_finite(scripts, cells, cells, step->length)) {
                return false;
            }
            current |= step->stages;
            break;
        case AMPLNL_GIVE:
            if (current & step->stages) {
                memcpy((double *)call->out.data + step->offset, cells,
                       sizeof(double) * (size_t)step->length);
            } else if (!copy_finite(scripts, (double *)call->out.data + step->offset, cells,
                                    step->length)) {
                return false;
            }
            current |= step->stages;
            break;
        case AMPLNL_GIVE_ZEROS:
            memset((double *)call->out.data + step->offset, 0,
                   sizeof(double) * (size_t)step->length);
            break;
        case AMPLNL_GIVE_OBJECTIVE:
            if (!isfinite(call->value = work[step->offset] = *cells)) {
                return false;
            }
            current |= step->stages;
            break;
        default:
            __builtin_unreachable();
        }
    }
}

static __attribute__((cold, noinline)) void ask_for_script(Evaluator *self,
                                                           amplnl_operation operation) {
    lock_state();
    if (!self->closed) {
        recall_workspaces(&self->scripted);
        go.script(self->problem.handle, operation, &self->scripted.scripts);
        offer_workspaces(&self->scripted);
    }
    unlock_state();
}

bool run_script(Evaluator *self, amplnl_call *call) {
    script_state *state = &self->scripted;
    const amplnl_operation operation = call->operation;
    workspace *space = borrow_workspace(state, operation);
    if (space == NULL) {
        if (state->calls[operation] <= CALLS_BEFORE_SCRIPT &&
            state->calls[operation]++ == CALLS_BEFORE_SCRIPT) {
            ask_for_script(self, operation);
        }
        return false;
    }
    const bool lacks_weights = (operation == AMPLNL_HESS_VALUES || operation == AMPLNL_HVP) &&
                               call->y.length < self->problem.constraints;
    bool done = !lacks_weights && vector_mode_is_standard();
    if (space->calls_for_go > 0) {
        space->calls_for_go--;
        done = false;
    } else if (done && !(done = follow(&state->scripts, space, call))) {
        space->current = 0;
        space->calls_for_go = CALLS_AFTER_FAILURE;
    }
    return_workspace(space);
    return done;
}
