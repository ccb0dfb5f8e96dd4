/* Spheres fall into a box and heap up, with Coulomb friction.
 *
 *     pile [--compare] [PICTURE.svg]
 *
 * The unknowns are the velocities v at the end of a time step, so f(v) = M (v - v_old) - h weight.
 * The map gives the relative velocity at each contact, and changes with the contacts in every step.
 * Each solve starts from the impulses of the step before. --compare first solves each step from
 * zero impulses too, and prints what that costs. */

#include <math.h>
#include <scdvi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SPHERES = 48, WALLS = 5, N = 6 * SPHERES, MOST_CONTACTS = 16 * SPHERES, STEPS = 200 };
static const double STEP = 0.01, GRAVITY = 9.81, FRICTION = 0.3, HALF_WIDTH = 0.2, DENSITY = 2500;
static const double MARGIN = 0.02; /* Bodies that are nearer than this may touch within a step. */

static double center[SPHERES][3], radius[SPHERES], inertia[N], velocity[N], load[N];

/* A contact is known by its sphere and the other body: an earlier sphere, or SPHERES + a wall. */
static struct contact {
    int sphere, other;
    double frame[3][3]; /* The normal and two tangents. */
} contact[MOST_CONTACTS];
static int contacts;
static double last_multiplier[SPHERES][SPHERES + WALLS][3]; /* In the frame of the world. */

/* The map, in triplets. */
static int32_t rows[36 * MOST_CONTACTS], columns[36 * MOST_CONTACTS], entries;
static double values[36 * MOST_CONTACTS], offset[3 * MOST_CONTACTS];

static scdvi_solver *solver;
static struct totals {
    double iterations, seconds, residual;
} warm, cold;

static void require(int code) {
    if (code == 0) return;
    fprintf(stderr, "pile: %s\n", scdvi_last_error(solver));
    exit(1);
}

static double dot(const double *a, const double *b) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static void cross(const double *a, const double *b, double *out) {
    for (int k = 0; k < 3; k++)
        out[k] = a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3];
}

static double normalize(double *a) {
    double length = sqrt(dot(a, a));
    for (int k = 0; k < 3; k++) a[k] /= length;
    return length;
}

/* Adds the velocity of a sphere's surface at the newest contact to the outputs of that contact. */
static void add_body(int sphere, double sign) {
    double(*frame)[3] = contact[contacts].frame, lever[3];
    for (int i = 0; i < 3; i++) {
        cross(frame[i], frame[0], lever);
        for (int k = 0; k < (i == 0 ? 3 : 6); k++, entries++) {
            rows[entries] = 3 * contacts + i;
            columns[entries] = 6 * sphere + k;
            values[entries] = k < 3 ? sign * frame[i][k] : radius[sphere] * lever[k - 3];
        }
    }
}

static void add_contact(int sphere, int other, const double *normal, double gap) {
    if (gap > MARGIN || contacts == MOST_CONTACTS) return;
    struct contact *c = &contact[contacts];
    *c = (struct contact){sphere, other, {{normal[0], normal[1], normal[2]}}};
    cross(normal, fabs(normal[0]) < 0.7 ? (double[]){1, 0, 0} : (double[]){0, 1, 0}, c->frame[1]);
    normalize(c->frame[1]);
    cross(normal, c->frame[1], c->frame[2]);
    add_body(sphere, 1);
    if (other < SPHERES) add_body(other, -1);
    offset[3 * contacts++] = fmax(gap, 0) / STEP; /* The gap may close within the step. */
}

static void find_contacts(void) {
    static const double walls[WALLS][3] = {{0, 0, 1}, {1, 0, 0}, {-1, 0, 0}, {0, 1, 0}, {0, -1, 0}};
    contacts = entries = 0;
    for (int s = 0; s < SPHERES; s++) {
        for (int w = 0; w < WALLS; w++) {
            double distance = dot(walls[w], center[s]) + (w ? HALF_WIDTH : 0);
            add_contact(s, SPHERES + w, walls[w], distance - radius[s]);
        }
        for (int other = 0; other < s; other++) {
            double normal[3];
            for (int k = 0; k < 3; k++) normal[k] = center[s][k] - center[other][k];
            double distance = normalize(normal);
            add_contact(s, other, normal, distance - radius[s] - radius[other]);
        }
    }
}

/* How far the velocities and the multipliers are from the balance of momentum and Coulomb's law. */
static double residual(const double *v, const double *multiplier) {
    static double momentum[N], motion[3 * MOST_CONTACTS];
    for (int i = 0; i < N; i++) momentum[i] = inertia[i] * v[i] + load[i];
    memcpy(motion, offset, sizeof motion);
    for (int k = 0; k < entries; k++) {
        motion[rows[k]] += values[k] * v[columns[k]];
        momentum[columns[k]] += values[k] * multiplier[rows[k]];
    }
    double sum = 0;
    for (int i = 0; i < N; i++) sum += momentum[i] * momentum[i];
    for (int c = 0; c < contacts; c++) {
        const double *u = motion + 3 * c, *m = multiplier + 3 * c;
        double z[3] = {-m[0] - u[0] - FRICTION * hypot(u[1], u[2]), -m[1] - u[1], -m[2] - u[2]};
        double slip = hypot(z[1], z[2]);
        if (slip > FRICTION * z[0]) { /* Projects on the cone. */
            z[0] = fmax(0, (z[0] + FRICTION * slip) / (1 + FRICTION * FRICTION));
            for (int i = 1; i < 3; i++) z[i] *= z[0] > 0 ? FRICTION * z[0] / slip : 0;
        }
        for (int i = 0; i < 3; i++) sum += (z[i] + m[i]) * (z[i] + m[i]);
    }
    return sqrt(sum);
}

static double statistic(const char *name) {
    double value;
    require(scdvi_get_statistic(solver, name, &value));
    return value;
}

/* The multipliers are minus the impulses. */
static void solve(double *v, double *multiplier, struct totals *totals) {
    require(scdvi_solve(solver, v));
    require(scdvi_get_multipliers(solver, multiplier));
    totals->iterations += statistic("iterations");
    totals->seconds += statistic("seconds");
    totals->residual = fmax(totals->residual, residual(v, multiplier));
}

static void take_step(int compares) {
    static double mu[MOST_CONTACTS], multiplier[3 * MOST_CONTACTS];
    for (int i = 0; i < N; i++) load[i] = inertia[i] * ((i % 6 == 2) * STEP * GRAVITY - velocity[i]);
    find_contacts();
    for (int c = 0; c < contacts; c++) {
        const double *last = last_multiplier[contact[c].sphere][contact[c].other];
        for (int i = 0; i < 3; i++) multiplier[3 * c + i] = dot(contact[c].frame[i], last);
        mu[c] = FRICTION;
    }
    require(scdvi_set_affine_offset(solver, load));
    require(scdvi_set_map(solver, 3 * contacts, SCDVI_TRIPLETS | SCDVI_INDEX_32, entries, rows,
                          columns, values, offset));
    require(scdvi_add_coulomb(solver, N, contacts, 3, mu));
    if (compares) {
        static double v[N], unused[3 * MOST_CONTACTS];
        solve(memcpy(v, velocity, sizeof v), unused, &cold);
    }
    require(scdvi_set_multipliers(solver, multiplier));
    solve(velocity, multiplier, &warm);

    memset(last_multiplier, 0, sizeof last_multiplier);
    for (int c = 0; c < contacts; c++) {
        double *last = last_multiplier[contact[c].sphere][contact[c].other];
        for (int i = 0; i < 3; i++)
            for (int k = 0; k < 3; k++) last[k] += multiplier[3 * c + i] * contact[c].frame[i][k];
    }
    for (int s = 0; s < SPHERES; s++)
        for (int k = 0; k < 3; k++) center[s][k] += STEP * velocity[6 * s + k];
}

/* Layers of three by three, with uneven sizes and places. Returns the weight of all. */
static double place_spheres(void) {
    static int32_t diagonal[N];
    double weight = 0;
    for (int s = 0; s < SPHERES; s++) {
        radius[s] = 0.048 + 0.007 * sin(7.0 * s);
        center[s][0] = 0.125 * (s % 3 - 1) + 0.007 * sin(3.0 * s * s);
        center[s][1] = 0.125 * (s / 3 % 3 - 1) + 0.007 * cos(5.0 * s * s);
        center[s][2] = 0.06 + 0.112 * (s / 9);
        double mass = DENSITY * 4.18879 * pow(radius[s], 3);
        for (int k = 0; k < 6; k++) {
            inertia[6 * s + k] = k < 3 ? mass : 0.4 * mass * radius[s] * radius[s];
            diagonal[6 * s + k] = 6 * s + k;
        }
        weight += mass * GRAVITY;
    }
    require(scdvi_set_pattern(solver, SCDVI_TRIPLETS | SCDVI_INDEX_32, N, diagonal, diagonal));
    require(scdvi_set_affine_sparse(solver, inertia, velocity));
    return weight;
}

static int by_depth(const void *a, const void *b) {
    double near = center[*(const int *)a][1], far = center[*(const int *)b][1];
    return (near < far) - (near > far);
}

/* A view from the front, with a line as wide as the force through each contact. */
static int draw(const char *path, double weight) {
    FILE *file = fopen(path, "w");
    if (!file) return perror(path), 1;
    int order[SPHERES];
    for (int s = 0; s < SPHERES; s++) order[s] = s;
    qsort(order, SPHERES, sizeof *order, by_depth);
    fprintf(file, "<svg xmlns='http://www.w3.org/2000/svg' viewBox='-220 -440 440 460'>\n"
                  "<g transform='scale(1000 -1000)' stroke='#334' stroke-width='0.001'>\n"
                  "<path d='M%g 0.42V0H%gV0.42' fill='white'/>\n", -HALF_WIDTH, HALF_WIDTH);
    for (int *s = order; s < order + SPHERES; s++)
        fprintf(file, "<circle cx='%.4f' cy='%.4f' r='%.4f' fill='#cde' fill-opacity='0.8'/>\n",
                center[*s][0], center[*s][2], radius[*s]);
    for (struct contact *c = contact; c < contact + contacts; c++) {
        double force = -dot(c->frame[0], last_multiplier[c->sphere][c->other]) / STEP;
        double reach = radius[c->sphere] + (c->other < SPHERES ? radius[c->other] : 0);
        if (force > 0)
            fprintf(file, "<path d='M%.4f %.4fl%.4f %.4f' stroke='#c21' stroke-width='%.5f'/>\n",
                    center[c->sphere][0], center[c->sphere][2], -reach * c->frame[0][0],
                    -reach * c->frame[0][2], 0.07 * force / weight);
    }
    fprintf(file, "</g></svg>\n");
    return fclose(file) != 0;
}

static void report(const char *start, struct totals totals) {
    printf("%s: %.0f iterations in %.4f s, largest residual %.2e\n", start, totals.iterations,
           totals.seconds, totals.residual);
}

int main(int count, char **arguments) {
    int compares = count > 1 && strcmp(arguments[1], "--compare") == 0;
    require(scdvi_solver_new(N, &solver));
    require(scdvi_set_option(solver, "absolute_tolerance", "1e-8"));
    double weight = place_spheres();

    printf("step  contacts  iterations  kinetic energy  support/weight\n");
    for (int step = 1; step <= STEPS; step++) {
        take_step(compares);
        if (step % 20) continue;
        double energy = 0, support = 0;
        for (int i = 0; i < N; i++) energy += inertia[i] * velocity[i] * velocity[i] / 2;
        for (int s = 0; s < SPHERES; s++)
            for (int w = 0; w < WALLS; w++) support -= last_multiplier[s][SPHERES + w][2] / STEP;
        printf("%4d  %8d  %10.0f  %14.3e  %14.6f\n", step, contacts, statistic("iterations"),
               energy, support / weight);
    }
    if (compares) report("from zero", cold);
    report("from the last impulses", warm);
    scdvi_solver_free(solver);
    return count > 1 + compares ? draw(arguments[1 + compares], weight) : 0;
}
