/* A flat C face on the AMPL Solver Library, for ctypes. Works with the old and the op-list ASL. */
#include "asl.h"

/* Opens a model; first derivatives only (ASL's faster mode) unless `second_order` is set. */
ASL *bridge_open(char *path, int second_order) {
    ASL *asl = ASL_alloc(second_order ? ASL_read_pfgh : ASL_read_fg);
    want_xpi0 = 1; /* the start, if the file has one */
    FILE *nl = jac0dim(path, (fint)strlen(path));
    int flags = ASL_return_read_err | ASL_allow_CLP;
    if (second_order ? pfgh_read(nl, flags | ASL_findgroups) : fg_read(nl, flags)) return 0;
    return asl;
}

void bridge_close(ASL *asl) { ASL_free(&asl); }

void bridge_sizes(ASL *asl, long *out) {
    out[0] = n_var, out[1] = n_con, out[2] = n_obj, out[3] = nzc;
    out[4] = n_obj > 0 && objtype[0];
}

long bridge_date(void) { return ASLdate_ASL; }

void bridge_jac_structure(ASL *asl, long *row, long *col) {
    for (int i = 0; i < n_con; i++)
        for (cgrad *g = Cgrad[i]; g; g = g->next) row[g->goff] = i, col[g->goff] = g->varno;
}

long bridge_hess_setup(ASL *asl) { return sphsetup(-1, n_obj > 0, n_con > 0, 1); }

/* The lower triangle. */
void bridge_hess_structure(ASL *asl, long *row, long *col) {
    for (int j = 0; j < n_var; j++)
        for (long k = sputinfo->hcolstarts[j]; k < sputinfo->hcolstarts[j + 1]; k++)
            row[k] = j, col[k] = sputinfo->hrownos[k];
}

/* Mirrors _Job in asl.py. A null output is not computed. */
typedef struct {
    real *points, *weights, *y;
    real *obj, *grad, *cons, *jac, *hess, *hvp;
    long point_count, products, rounds_done;
} Job;

/* Runs rounds of a job with no Python in the loop. Returns nonzero if an evaluation fails. */
long bridge_run(ASL *asl, Job *job, long rounds) {
    real *weights = n_obj ? job->weights : 0, *y = n_con ? job->y : 0;
    fint failed = 0;
    for (long next = job->rounds_done % job->point_count; rounds > 0; rounds--) {
        real *x = job->points + next * n_var;
        if (++next == job->point_count) next = 0;
        job->rounds_done++;
        if (job->obj && n_obj) {
            *job->obj = objval(0, x, &failed);
            if (!failed) objgrd(0, x, job->grad, &failed);
        }
        if (job->cons && !failed) {
            conval(x, job->cons, &failed);
            if (!failed) jacval(x, job->jac, &failed);
        }
        if (failed) break;
        if (job->hess) sphes(job->hess, -1, weights, y);
        if (job->products) hvinit(-1, weights, y);
        for (long k = 0; k < job->products; k++)
            hvcomp(job->hvp, job->points + k % job->point_count * n_var, -1, weights, y);
    }
    return failed;
}
