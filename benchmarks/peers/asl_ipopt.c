/* ASL's derivatives as the callbacks of Ipopt's C interface, which is what the ipopt command runs.
   The user data is a model from bridge_open. Ipopt minimises, and takes 0 for a failure. */
#include "asl.h"

static real sense(ASL *asl) { return n_obj && objtype[0] ? -1 : 1; }

/* Fills the start and the bounds. ASL keeps each pair of bounds together. */
void solve_data(ASL *asl, real *x, real *lb, real *ub, real *cl, real *cu) {
    for (int j = 0; j < n_var; j++)
        x[j] = X0 ? X0[j] : 0, lb[j] = LUv[2 * j], ub[j] = LUv[2 * j + 1];
    for (int i = 0; i < n_con; i++) cl[i] = LUrhs[2 * i], cu[i] = LUrhs[2 * i + 1];
}

int solve_obj(int n, real *x, int is_new, real *value, ASL *asl) {
    fint error = 0;
    *value = n_obj ? sense(asl) * objval(0, x, &error) : 0;
    return error == 0;
}

int solve_grad(int n, real *x, int is_new, real *gradient, ASL *asl) {
    fint error = 0;
    memset(gradient, 0, n * sizeof *gradient);
    if (n_obj) objgrd(0, x, gradient, &error);
    if (sense(asl) < 0)
        for (int j = 0; j < n; j++) gradient[j] = -gradient[j];
    return error == 0;
}

int solve_cons(int n, real *x, int is_new, int m, real *values, ASL *asl) {
    fint error = 0;
    if (m) conval(x, values, &error);
    return error == 0;
}

/* Without `values`, this and the next are asked for their structure. */
int solve_jac(int n, real *x, int is_new, int m, int count, int *row, int *col, real *values,
              ASL *asl) {
    fint error = 0;
    if (!values)
        for (int i = 0; i < m; i++)
            for (cgrad *g = Cgrad[i]; g; g = g->next) row[g->goff] = i, col[g->goff] = g->varno;
    else if (m)
        jacval(x, values, &error);
    return error == 0;
}

/* ASL's Hessian is at the point of its last values, so a new x needs those first. */
int solve_hess(int n, real *x, int is_new, real weight, int m, real *y, int is_new_y, int count,
               int *row, int *col, real *values, ASL *asl) {
    if (!values) {
        for (int j = 0; j < n; j++)
            for (long k = sputinfo->hcolstarts[j]; k < sputinfo->hcolstarts[j + 1]; k++)
                row[k] = j, col[k] = sputinfo->hrownos[k];
        return 1;
    }
    real *scratch = calloc(n_obj + m + 1, sizeof *scratch), *weights = scratch + m;
    /* A truth value is a bool from Ipopt 3.14 on, so only its low byte is defined. */
    int ok = !(is_new & 0xff) ||
             (solve_obj(n, x, 1, scratch, asl) && solve_cons(n, x, 1, m, scratch, asl));
    weights[0] = sense(asl) * weight;
    if (ok) sphes(values, -1, n_obj ? weights : 0, m ? y : 0);
    free(scratch);
    return ok;
}
