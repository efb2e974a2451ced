// What crosses between the C half of the extension and the Go half. Nothing here knows Python.
//
// Every pointer is to C memory. Go uses it until the reply is no longer AMPLNL_PENDING.
#ifndef AMPLNL_ABI_H
#define AMPLNL_ABI_H

#include <stdbool.h>
#include <stdint.h>

// An array, with its length in items.
typedef struct {
    void *data;
    int64_t length;
} amplnl_span;

// A compiled problem, with what C needs to know of it to check arguments.
typedef struct {
    int64_t handle; // 0 for none
    int64_t variables, constraints, logical;
    int64_t cost; // about the number of operations in one evaluation
} amplnl_problem;

typedef enum {
    AMPLNL_DONE,
    AMPLNL_FAILED,  // the JSON describes an exception
    AMPLNL_PENDING, // the work goes on in a goroutine: look at signals, then resume
} amplnl_status;

// How a call ended. The caller zeroes it beforehand.
typedef struct {
    amplnl_status status;
    uintptr_t job;
    // JSON, then the raw arrays that it refers to. The caller frees it.
    char *message;
    int64_t json_size, arrays_size;
} amplnl_reply;

typedef enum {
    AMPLNL_OBJ,
    AMPLNL_OBJ_GRAD,
    AMPLNL_CONS,
    AMPLNL_CON,
    AMPLNL_CON_GRAD,
    AMPLNL_JAC_VALUES,
    AMPLNL_HESS_VALUES,
    AMPLNL_HVP,
    AMPLNL_JVP,
    AMPLNL_VJP,
    AMPLNL_LOGICAL,
    AMPLNL_JAC_NNZ,
    AMPLNL_HESS_NNZ,
    AMPLNL_JAC_STRUCTURE, // 32-bit rows go to `out`, and columns to `direction`
    AMPLNL_HESS_STRUCTURE,
    AMPLNL_BATCH_OBJ,
    AMPLNL_BATCH_OBJ_GRAD,
    AMPLNL_BATCH_CONS,
    AMPLNL_BATCH_JAC_VALUES,
    AMPLNL_OPERATIONS,
} amplnl_operation;

// One evaluation: the hot interface, which allocates nothing unless it fails.
typedef struct {
    int64_t handle;
    amplnl_operation operation;
    amplnl_span x, direction, y, out;
    amplnl_span objs; // of a batch
    int64_t points, row;
    double obj_weight;

    double value;  // the result, where it is one number
    int64_t count; // the result of AMPLNL_JAC_NNZ and AMPLNL_HESS_NNZ
    amplnl_reply reply;
} amplnl_call;

// The engine's scripts. internal/bridge/script.go says what each field and each kind of step means.
typedef enum {
    AMPLNL_END,
    AMPLNL_TAKE,
    AMPLNL_TAKE_LISTED,
    AMPLNL_TAKE_OBJ_WEIGHT,
    AMPLNL_COPY,
    AMPLNL_SKIP,
    AMPLNL_CHECK,
    AMPLNL_GIVE,
    AMPLNL_GIVE_ZEROS,
    AMPLNL_GIVE_OBJECTIVE,
    // These two and AMPLNL_SKIP spell out the steps that run stages.
    AMPLNL_FILL, // set the cells to the `offset` values at `data`, followed by zeros
    AMPLNL_CALL, // make the `length` calls at `data`; the stages are then current
} amplnl_step_kind;
typedef enum { AMPLNL_FROM_X, AMPLNL_FROM_WEIGHTS } amplnl_source;
enum { AMPLNL_BLOCK = 8 }; // the least that copy_finite takes

typedef struct {
    amplnl_step_kind kind;
    amplnl_source source;
    int32_t cell, offset, length;
    uint32_t stages;
    uintptr_t data;
} amplnl_step;

// Addresses in Go's memory, which hold until the problem is closed or another script is asked for.
typedef struct {
    uintptr_t run, copy_finite, work, scratch;
    int64_t work_length, scratch_length;
    uintptr_t by_operation[AMPLNL_OPERATIONS]; // the first step, or 0
} amplnl_scripts;

// A step in the life of a sparse symmetric linear system; see internal/sparse/ldl.
typedef enum {
    AMPLNL_LDL_ANALYSE,
    AMPLNL_LDL_BEGIN, // a factorisation
    AMPLNL_LDL_CONTINUE,
    AMPLNL_LDL_SOLVE,
    AMPLNL_LDL_FREE,
} amplnl_ldl_operation;
typedef enum { AMPLNL_LDL_FACTORISED, AMPLNL_LDL_PAUSED, AMPLNL_LDL_NOT_FINITE } amplnl_ldl_progress;

typedef struct {
    uintptr_t handle; // 0 asks for a new one
    amplnl_ldl_operation operation;
    int64_t problem; // the handle of the one whose KKT matrix this is, or 0
    int32_t order, base;
    amplnl_span rows, columns;
    amplnl_span values; // of the matrix, which Go uses until it is factorised; or right-hand sides
    double threshold, zero_tolerance;
    int64_t max_bytes;

    amplnl_ldl_progress progress;
    int64_t negative, zero; // eigenvalues
    amplnl_reply reply;
} amplnl_ldl_call;

// Anything else: the cold interface. Its parts are a method's name, JSON, then raw inputs.
typedef struct {
    amplnl_problem problem; // the one asked or, where there is none, the one made
    int64_t other;          // the handle of a second problem, or 0
    amplnl_span *parts;
    int64_t part_count;
    amplnl_reply reply;
} amplnl_request;

#endif
