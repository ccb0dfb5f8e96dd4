/* The Cournot-Nash market of section 7 of the paper.
 *
 * Five firms each make three commodities. f is a firm's marginal cost less its marginal revenue.
 * q holds its capacity and its cost of changing from the previous production. The unknowns lie
 * firm after firm. */

#ifndef MARKET_H
#define MARKET_H

#include <math.h>
#include <scdvi.h>
#include <stddef.h>

enum { FIRMS = 5, GOODS = 3, N = FIRMS * GOODS };

/* Tables 1 and 2. */
static const double DELTA[FIRMS] = {1.2, 1.1, 1.0, 0.9, 0.8};
static const double K = 5;
static const double ELASTICITY[GOODS] = {1.0, 0.9, 0.8};
static const double CAPACITY[FIRMS] = {200, 250, 100, 200, 200};
static const double PREVIOUS[FIRMS] = {47.8, 51.1, 51.3, 48.5, 43.5};
static const double BETA[N] = {0.5, 0.5, 20, 1, 1, 1, 2, 2, 2, 0, 0, 0, 0, 0, 0};

/* What the callbacks read, and a host may change between solves: each firm's linear cost b. */
typedef struct {
    double b[FIRMS];
} market;

static const market PUBLISHED = {{9, 7, 3, 4, 2}};

/* The first two derivatives of a function, and its value where that is needed. */
typedef struct {
    double value, slope, curvature;
} jet;

/* The production cost (7.25), with |x| smoothed so that its curvature is finite at 0. */
static jet cost(const market *m, int firm, double x) {
    double power = 1 / DELTA[firm], size = hypot(x, 1e-10);
    double ratio = pow(size / K, power) / size;
    return (jet){.slope = m->b[firm] + ratio * x,
                 .curvature = ratio * (1 + (power - 1) * (x / size) * (x / size))};
}

/* The inverse demand (7.26) at the total supply, continued as a parabola below 0.1. */
static jet price(int good, const double *x) {
    double total = 0;
    for (int firm = 0; firm < FIRMS; firm++) total += x[firm * GOODS + good];

    double power = 1 / ELASTICITY[good], at = fmax(total, 0.1), beyond = total - at;
    double value = pow(1000.0 * FIRMS / at, power);
    double slope = -power * value / at, curvature = -(power + 1) * slope / at;
    return (jet){value + beyond * (slope + beyond * curvature / 2), slope + beyond * curvature,
                 curvature};
}

static int marginal_loss(void *data, int64_t n, const double *x, double *f) {
    for (int good = 0; good < GOODS; good++) {
        jet p = price(good, x);
        for (int i = good; i < n; i += GOODS)
            f[i] = cost(data, i / GOODS, x[i]).slope - p.value - x[i] * p.slope;
    }
    return 0;
}

/* Firms meet only through the totals, so the Jacobian is a diagonal plus U V^T of rank GOODS. */
static int jacobian(void *data, int64_t n, const double *x, double *diagonal, double *u, double *v) {
    for (int good = 0; good < GOODS; good++) {
        jet p = price(good, x);
        for (int i = good; i < n; i += GOODS) {
            diagonal[i] = cost(data, i / GOODS, x[i]).curvature - p.slope;
            u[i + n * good] = -p.slope - x[i] * p.curvature;
            v[i + n * good] = 1;
        }
    }
    return 0;
}

/* Nonzero if a call fails, which scdvi_last_error then explains. */
static int set_up_market(scdvi_solver *s, market *m) {
    int32_t diagonal[N];
    double usage[N], previous[N];
    for (int i = 0; i < N; i++) {
        diagonal[i] = i;
        usage[i] = 1;
        previous[i] = PREVIOUS[i / GOODS];
    }
    return scdvi_set_function(s, marginal_loss, m) ||
           scdvi_set_pattern(s, SCDVI_TRIPLETS | SCDVI_INDEX_32, N, diagonal, diagonal) ||
           scdvi_set_jacobian_low_rank(s, GOODS, jacobian, m) ||
           /* One block for each firm, with one row: usage . x <= capacity. */
           scdvi_add_polyhedron(s, 0, FIRMS, GOODS, 1, usage, NULL, CAPACITY, BETA, previous,
                                NULL, NULL);
}

#endif
