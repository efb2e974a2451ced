//go:build python

// Go's entry points, wrapped so that Go and the process around it do not disturb each other.

#include "extension.h"

#include <sys/resource.h>

#include "../gocore/internal/imported/float_mode.h"
#include "_cgo_export.h"

static fenv_t loaders_mode;
static struct rlimit open_files;
static bool knows_open_files;

// The priority puts this before the constructor that starts Go. A thread inherits its mode, so all
// of Go's then have the standard one.
__attribute__((constructor(101))) static void before_go_starts(void) {
    knows_open_files = getrlimit(RLIMIT_NOFILE, &open_files) == 0;
    fegetenv(&loaders_mode);
    fesetenv(FE_DFL_ENV);
}

// Go raises the limit on open files as it starts. That breaks programs that use select, here and in
// child processes.
static void finish_loading(void) {
    amplnlAwaitStart();
    if (knows_open_files) {
        setrlimit(RLIMIT_NOFILE, &open_files);
    }
    fesetenv(&loaders_mode);
}

static void evaluate(amplnl_call *call) { IN_STANDARD_FLOAT_MODE(amplnlEvaluate(call)); }
static void request(amplnl_request *asked) { IN_STANDARD_FLOAT_MODE(amplnlRequest(asked)); }
static void close_problem(int64_t handle) { IN_STANDARD_FLOAT_MODE(amplnlClose(handle)); }
static void release(int64_t handle) { IN_STANDARD_FLOAT_MODE(amplnlRelease(handle)); }

static void script(int64_t handle, amplnl_operation operation, amplnl_scripts *made) {
    IN_STANDARD_FLOAT_MODE(amplnlScript(handle, operation, made));
}

static void resume(amplnl_reply *reply, amplnl_problem *made, bool cancel) {
    IN_STANDARD_FLOAT_MODE(amplnlResume(reply, made, cancel));
}

const entry_points amplnl_entry_points = {
    finish_loading, evaluate, script, request, resume, close_problem, release,
};
