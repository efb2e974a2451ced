// Calls every exported routine. Reads records of x, y and obj_weight, and writes all as doubles.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
__attribute__((constructor)) static void pass_bytes_unchanged(void) {
    _setmode(0, _O_BINARY);
    _setmode(1, _O_BINARY);
}
#endif

void nl_sizes(int *n, int *m, int *jac_nnz, int *hess_nnz, int *work_len);
void nl_start(double *x0, double *y0);
void nl_bounds(double *lb, double *ub, double *cl, double *cu);
void nl_jac_structure(int *rows, int *cols);
void nl_hess_structure(int *rows, int *cols);
int nl_obj(const double *x, double *f, double *work);
int nl_obj_grad(const double *x, double *f, double *g, double *work);
int nl_cons(const double *x, double *c, double *work);
int nl_cons_jac(const double *x, double *c, double *values, double *work);
int nl_hess(const double *x, const double *y, double obj_weight, double *values, double *work);

enum { GUARD = 64 };
static const double UNTOUCHED = -7.25e77;

static double *fill(double *array, int count, double value) {
    for (int i = 0; i < count + GUARD; i++) array[i] = i < count ? value : UNTOUCHED;
    return array;
}

static double *doubles(int count) { return fill(malloc((count + GUARD) * sizeof(double)), count, UNTOUCHED); }

static void check_guard(const double *array, int count) {
    for (int i = count; i < count + GUARD; i++) {
        if (array[i] != UNTOUCHED) abort();
    }
}

static void put(double value) { fwrite(&value, sizeof value, 1, stdout); }

static void put_all(double *array, int count) {
    check_guard(array, count);
    fwrite(array, sizeof *array, count, stdout);
    fill(array, count, UNTOUCHED);
}

static void put_structure(void (*structure)(int *, int *), int count) {
    int *both = calloc(2 * count + 1, sizeof *both);
    structure(both, both + count);
    for (int i = 0; i < 2 * count; i++) put(both[i]);
}

int main(void) {
    int n, m, jac_nnz, hess_nnz, work_len;
    nl_sizes(&n, &m, &jac_nnz, &hess_nnz, &work_len);
    put(n), put(m), put(jac_nnz), put(hess_nnz);
    double *g = doubles(n), *ub = doubles(n), *c = doubles(m), *cu = doubles(m), *x = doubles(n + m + 1), f;
    double *jac = doubles(jac_nnz), *hess = doubles(hess_nnz), *work = doubles(work_len);
    nl_start(g, c);
    put_all(g, n), put_all(c, m);
    nl_bounds(g, ub, c, cu);
    put_all(g, n), put_all(ub, n), put_all(c, m), put_all(cu, m);
    put_structure(nl_jac_structure, jac_nnz);
    put_structure(nl_hess_structure, hess_nnz);

    for (int record = 0; fread(x, (n + m + 1) * sizeof *x, 1, stdin) == 1; record++) {
        // No call may depend on what the work array holds.
#define DIRTY (check_guard(work, work_len), fill(work, work_len, record % 2 ? 3e33 : NAN))
        put(nl_obj(x, &f, DIRTY)), put(f);
        put(nl_obj_grad(x, &f, g, DIRTY)), put(f), put_all(g, n);
        put(nl_cons(x, c, DIRTY)), put_all(c, m);
        put(nl_cons_jac(x, c, jac, DIRTY)), put_all(c, m), put_all(jac, jac_nnz);
        put(nl_hess(x, x + n, x[n + m], hess, DIRTY)), put_all(hess, hess_nnz);
    }
    check_guard(work, work_len);
    return 0;
}
