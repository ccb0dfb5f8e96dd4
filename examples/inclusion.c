/* Algorithm 1 on an inclusion that is not f + dq with a convex q.
 *
 * An elastic string of NODES points is stretched over a round post. The points must stay in the set
 * C outside the unit disc, and are at rest where 0 lies in F(x) = K x - load + N_C(x). The domain of
 * F is not convex, as that of f + dq would be. */

#include <math.h>
#include <scdvi.h>
#include <stdio.h>

enum { NODES = 21, N = 2 * NODES, ENTRIES = 4 * (3 * NODES - 2) };

static const double ENDS[2][2] = {{-2.0, 0.0}, {3.0, -0.5}};

typedef struct {
    int64_t rows[ENTRIES], columns[ENTRIES];
    double pressure[NODES]; /* of the post on each point, at the last approximation step */
} string;

/* Entry i of K x - load. The springs have unit stiffness. */
static double spring_force(const double *x, int i) {
    double before = i >= 2 ? x[i - 2] : ENDS[0][i % 2];
    double after = i < N - 2 ? x[i + 2] : ENDS[1][i % 2];
    return 2 * x[i] - before - after;
}

/* A projected gradient step gives a point of C and a normal there, and so a point of the graph. */
static int approximate(void *data, int64_t n, const double *x, double *x_hat, double *y_hat) {
    string *model = data;
    const double gamma = 2.0;
    for (int i = 0; i < n; i += 2) {
        double z0 = x[i] - spring_force(x, i) / gamma;
        double z1 = x[i + 1] - spring_force(x, i + 1) / gamma;
        double radius = fmin(hypot(z0, z1), 1.0);
        if (radius == 0) return 1; /* no direction to push in: not defined here */
        x_hat[i] = z0 / radius;
        x_hat[i + 1] = z1 / radius;
        model->pressure[i / 2] = gamma * (1 - radius);
    }
    for (int i = 0; i < n; i++)
        y_hat[i] = spring_force(x_hat, i) - model->pressure[i / 2] * x_hat[i];
    return 0;
}

/* The graph's tangent space is A dx = B dy. A free point has K dx = dy. One that touches the post
 * stays on it, which is its first row, and balances along the tangent, which is its second. */
static int subspace(void *data, int64_t n, const double *x_hat, const double *y_hat,
                    double *a, double *b) {
    const string *model = data;
    (void)n, (void)y_hat;
    for (int k = 0; k < ENTRIES; k++) {
        int64_t row = model->rows[k], column = model->columns[k], node = row / 2;
        int is_own = column / 2 == node;
        double pressure = model->pressure[node], stiffness = is_own ? 2 - pressure : -1;
        const double *normal = x_hat + 2 * node, tangent[2] = {-normal[1], normal[0]};
        if (pressure > 0 && row % 2 == 0) {
            a[k] = is_own * normal[column % 2];
        } else {
            double share = pressure > 0 ? tangent[column % 2] : row % 2 == column % 2;
            a[k] = stiffness * share;
            b[k] = is_own * share;
        }
    }
    return 0;
}

static int print_line(void *data, const char *line) {
    (void)data;
    return puts(line) < 0 ? -1 : 0;
}

/* From x alone: how far a point is inside the post, or from a force that the post could balance. */
static double imbalance(const double *x, int i) {
    double radius = hypot(x[i], x[i + 1]), f0 = spring_force(x, i), f1 = spring_force(x, i + 1);
    double inward = (f0 * x[i] + f1 * x[i + 1]) / radius;
    double along = (f1 * x[i] - f0 * x[i + 1]) / radius;
    return hypot(fmin(radius - 1, inward), along);
}

int main(void) {
    string model;
    double x[N];
    int entries = 0;
    for (int row = 0; row < N; row++) {
        for (int column = row / 2 * 2 - 2; column < row / 2 * 2 + 4; column++) {
            if (column < 0 || column >= N) continue;
            model.rows[entries] = row;
            model.columns[entries++] = column;
        }
        /* The start is an arc above the post. */
        double t = (row / 2 + 1.0) / (NODES + 1);
        x[row] = (1 - t) * ENDS[0][row % 2] + t * ENDS[1][row % 2] + row % 2 * 5 * t * (1 - t);
    }

    scdvi_solver *s = NULL;
    int status = scdvi_solver_new(N, &s);
    const int format = SCDVI_TRIPLETS | SCDVI_INDEX_64;
    if (!status) status = scdvi_set_pattern(s, format, ENTRIES, model.rows, model.columns);
    if (!status)
        status = scdvi_set_inclusion_sparse(s, SCDVI_FORM_ADJOINT, approximate, subspace, &model);
    if (!status) status = scdvi_set_log(s, print_line, NULL);
    if (!status) status = scdvi_solve(s, x);
    if (status) fprintf(stderr, "%s: %s\n", scdvi_status_text(status), scdvi_last_error(s));
    scdvi_solver_free(s);

    double worst = 0;
    int touching = 0;
    for (int i = 0; i < N; i += 2) {
        worst = fmax(worst, imbalance(x, i));
        touching += hypot(x[i], x[i + 1]) < 1 + 1e-9;
    }
    printf("%d points touch the post, and the largest imbalance is %.1e\n", touching, worst);
    return status == SCDVI_CONVERGED && touching > 0 && worst < 1e-8 ? 0 : 1;
}
