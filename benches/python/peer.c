/* What overhead.py does from Python, done from C. */

#include <scdvi.h>
#include <string.h>

/* Solves for x >= 0 from zero, `count` times and each with the offset set anew. Returns the status. */
int solve_often(scdvi_solver *s, int64_t count, int64_t n, const double *offset, double *x) {
    int status = 0;
    for (int64_t k = 0; k < count && !status; k++) {
        memset(x, 0, (size_t)n * sizeof *x);
        status = scdvi_set_affine_offset(s, offset);
        if (!status) status = scdvi_solve(s, x);
    }
    return status;
}

scdvi_solver *set_up(int64_t n, const double *matrix, const double *zeros) {
    scdvi_solver *s = NULL;
    if (scdvi_solver_new(n, &s) || scdvi_set_affine_dense(s, matrix, zeros) ||
        scdvi_add_box(s, 0, n, zeros, NULL)) {
        scdvi_solver_free(s);
        return NULL;
    }
    return s;
}

int less_one(void *data, int64_t n, const double *x, double *out) {
    (void)data;
    for (int64_t i = 0; i < n; i++) out[i] = x[i] - 1;
    return 0;
}
