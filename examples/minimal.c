#include <math.h>
#include <scdvi.h>
#include <stdio.h>

/* Find x >= 0 with f(x) >= 0 and x[i] * f(x)[i] = 0. */
static int f(void *data, int64_t n, const double *x, double *out) {
    (void)data, (void)n;
    out[0] = exp(x[0]) + x[1] - 2;
    out[1] = x[0] + 3 * x[1] + 1;
    return 0;
}

int main(void) {
    double lower[] = {0, 0}, x[] = {1, 1};
    scdvi_solver *s = NULL;
    int status = scdvi_solver_new(2, &s);
    if (status == 0) status = scdvi_set_function(s, f, NULL);
    if (status == 0) status = scdvi_add_box(s, 0, 2, lower, NULL);
    if (status == 0) status = scdvi_solve(s, x);
    if (status == 0) printf("x = (%.6f, %.6f)\n", x[0], x[1]);
    else fprintf(stderr, "%s\n", scdvi_last_error(s));
    scdvi_solver_free(s);
    return status != 0;
}
