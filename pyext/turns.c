//go:build python

// Admits threads to Ipopt's own code: one at a time where it is not safe for more, and none during
// a fork, which would leave MUMPS locked in the child. A thread steps out for each callback, so it
// never waits for the GIL while others wait for it, and a callback may start another solve.

#include "extension.h"

#include <pthread.h>
#include <stdatomic.h>
#include <time.h>

static pthread_mutex_t door = PTHREAD_MUTEX_INITIALIZER;
static atomic_int threads_inside;
static _Thread_local bool is_inside;

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void before_fork(void) {
    if (is_inside) {
        return; // the library itself is starting a program, as MPI does
    }
    pthread_mutex_lock(&door);
    while (threads_inside > 0) {
        nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
    }
}

static void after_fork(void) {
    if (!is_inside) {
        pthread_mutex_unlock(&door);
    }
}

// Late, so that before_fork runs ahead of the handler with which Ipopt's BLAS stops its threads.
static void watch_forks(void) { pthread_atfork(before_fork, after_fork, after_fork); }

void begin_turn(turn *self) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_forks);
    if (pthread_mutex_trylock(&door) != 0) {
        const double began = seconds_now();
        pthread_mutex_lock(&door);
        self->waited += seconds_now() - began;
    }
    threads_inside++;
    is_inside = true;
    if (!self->alone) {
        pthread_mutex_unlock(&door);
    }
}

void end_turn(turn *self) {
    is_inside = false;
    threads_inside--;
    if (self->alone) {
        pthread_mutex_unlock(&door);
    }
}
