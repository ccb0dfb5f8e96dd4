/* A host that keeps its own linear algebra: a stiffening string, pressed down on a bump.
 *
 * The Jacobian is tridiagonal. The library sees only its products, and hands every Newton system
 * to the host's elimination, which works on all unknowns whichever of them touch the bump. */

#include <math.h>
#include <scdvi.h>
#include <stdio.h>

enum { N = 500 };

static const double COUPLING = (N + 1.0) * (N + 1.0), LOAD = 20;

typedef struct {
    double pivot[N];
    double link[N]; /* the entry between unknowns i - 1 and i */
} Factors;

static double neighbors(int64_t n, const double *v, int64_t i) {
    return (i > 0 ? v[i - 1] : 0) + (i < n - 1 ? v[i + 1] : 0);
}

static double stiffness(double x) { return 2 * COUPLING + 3 * x * x; }

static int force(void *data, int64_t n, const double *x, double *f) {
    (void)data;
    for (int64_t i = 0; i < n; i++)
        f[i] = COUPLING * (2 * x[i] - neighbors(n, x, i)) + x[i] * x[i] * x[i] + LOAD;
    return 0;
}

static int product(void *data, int64_t n, const double *x, const double *v, double *out) {
    (void)data;
    for (int64_t i = 0; i < n; i++) out[i] = stiffness(x[i]) * v[i] - COUPLING * neighbors(n, v, i);
    return 0;
}

static int diagonal(void *data, int64_t n, const double *x, double *out) {
    (void)data;
    for (int64_t i = 0; i < n; i++) out[i] = stiffness(x[i]);
    return 0;
}

/* Factors the Jacobian plus D, with a row of the identity for each unknown that is held. */
static int set_up(void *data, int64_t n, const double *x, const double *g, const double *metric,
                  double shift) {
    Factors *a = data;
    for (int64_t i = 0; i < n; i++) {
        a->pivot[i] = g[i] != 0 ? stiffness(x[i]) + metric[i] * (shift + (1 - g[i]) / g[i]) : 1;
        a->link[i] = i > 0 && g[i] != 0 && g[i - 1] != 0 ? -COUPLING : 0;
        if (i > 0) a->pivot[i] -= a->link[i] * a->link[i] / a->pivot[i - 1];
        if (a->pivot[i] == 0) return 1; /* singular: the library comes back with a larger shift */
    }
    return 0;
}

static int solve(void *data, int64_t n, const double *rhs, double tolerance, double *out) {
    const Factors *a = data;
    (void)tolerance;
    for (int64_t i = 0; i < n; i++)
        out[i] = (rhs[i] - (i > 0 ? a->link[i] * out[i - 1] : 0)) / a->pivot[i];
    for (int64_t i = n - 2; i >= 0; i--) out[i] -= a->link[i + 1] * out[i + 1] / a->pivot[i];
    return 0;
}

int main(void) {
    static Factors factors;
    static double bump[N], x[N], f[N];
    for (int i = 0; i < N; i++) bump[i] = -0.5 - 4 * pow((i + 1.0) / (N + 1) - 0.5, 2);

    scdvi_solver *s = NULL;
    int status = scdvi_solver_new(N, &s);
    if (!status) status = scdvi_set_function(s, force, NULL);
    if (!status) status = scdvi_add_box(s, 0, N, bump, NULL);
    if (!status) status = scdvi_set_jacobian_product(s, product, NULL, diagonal, NULL);
    if (!status) status = scdvi_set_linear_solver(s, set_up, solve, &factors);
    if (!status) status = scdvi_solve(s, x);
    if (status) fprintf(stderr, "%s\n", scdvi_last_error(s));
    scdvi_solver_free(s);
    if (status) return 1;

    /* Each point either rests on the bump and is pushed against it, or is in balance above it. */
    force(NULL, N, x, f);
    int touching = 0;
    double worst = 0;
    for (int i = 0; i < N; i++) {
        touching += x[i] == bump[i];
        worst = fmax(worst, fabs(fmin(x[i] - bump[i], f[i] / LOAD)));
    }
    printf("%d of %d points touch the bump; the residual is %.1e\n", touching, N, worst);
    return touching > 0 && worst < 1e-6 ? 0 : 1;
}
