/* Sensitivities across ranks, by the library's own calls. The problem is a ring on x >= 0 that is
   not symmetric, built backward from its solution. Of more than two ranks, one holds nothing. */
#include "grid.h"

enum { N = 12, COLUMNS = 2 };

static const double solution[N] = {1, 2, 0, 1, 3, 0.5, 1, 0, 2, 1, 0, 1.5};

typedef struct {
    int first, n;
    double load[N];
    scdvi_solver *solver;
} Ring;

/* The derivative of f[i] by x[j], at the point x. */
static double Entry(const double *x, int i, int j) {
    return j == i ? 4 + 3 * x[i] * x[i] : j == (i + 1) % N ? -2 : j == (i + N - 1) % N ? -0.5 : 0;
}

static double Reaction(const double *x, int i) {
    return 4 * x[i] + pow(x[i], 3) - 2 * x[(i + 1) % N] - 0.5 * x[(i + N - 1) % N];
}

/* Row i of the Jacobian at x, or of its transpose, times v. */
static double Row(const double *x, const double *v, int i, PetscBool transposed) {
    double sum = 0;
    for (int j = 0; j < N; j++) sum += v[j] * (transposed ? Entry(x, j, i) : Entry(x, i, j));
    return sum;
}

static int Gather(const Ring *ring, const double *own, double *all) {
    for (int i = 0; i < N; i++) all[i] = 0;
    for (int i = 0; i < ring->n; i++) all[ring->first + i] = own[i];
    return -(MPI_Allreduce(MPI_IN_PLACE, all, N, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD) != 0);
}

static int Function(void *data, int64_t n, const double *own, double *out) {
    const Ring *ring = data;
    double x[N];
    const int reply = Gather(ring, own, x);
    for (int i = 0; i < n; i++) out[i] = Reaction(x, ring->first + i) - ring->load[ring->first + i];
    return reply;
}

static int Multiply(const Ring *ring, const double *own_x, const double *own_v, double *out,
                    PetscBool transposed) {
    double x[N], v[N];
    if (Gather(ring, own_x, x) || Gather(ring, own_v, v)) return -1;
    for (int i = 0; i < ring->n; i++) out[i] = Row(x, v, ring->first + i, transposed);
    return 0;
}

static int Product(void *data, PETSC_UNUSED int64_t n, const double *x, const double *v,
                   double *out) {
    return Multiply(data, x, v, out, PETSC_FALSE);
}

static int Transpose(void *data, PETSC_UNUSED int64_t n, const double *x, const double *v,
                     double *out) {
    return Multiply(data, x, v, out, PETSC_TRUE);
}

static int DiagonalBlock(void *data, int64_t n, const double *own, double *out) {
    const Ring *ring = data;
    double x[N];
    const int reply = Gather(ring, own, x);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) out[i + n * j] = Entry(x, ring->first + i, ring->first + j);
    return reply;
}

static int Reduce(PETSC_UNUSED void *data, int operation, int64_t count, double *values) {
    const MPI_Op how = operation == SCDVI_SUM ? MPI_SUM : MPI_MAX;
    return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, how, PETSC_COMM_WORLD);
}

static PetscErrorCode RingCreate(Ring *ring) {
    static const double lower[N];
    PetscMPIInt rank, ranks;
    PetscFunctionBeginUser;
    PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
    const int empty = ranks > 2, place = rank - empty, holders = ranks - empty;
    ring->first = N * PetscMax(place, 0) / holders;
    ring->n = N * (place + 1) / holders - ring->first;
    for (int i = 0; i < N; i++) ring->load[i] = Reaction(solution, i) - (solution[i] == 0);
    PetscCallScdvi(NULL, scdvi_solver_new(ring->n, &ring->solver));
    scdvi_solver *s = ring->solver;
    PetscCallScdvi(s, scdvi_set_function(s, Function, ring));
    PetscCallScdvi(s, scdvi_set_jacobian_product(s, Product, Transpose, NULL, ring));
    PetscCallScdvi(s, scdvi_add_box(s, 0, ring->n, lower, NULL));
    PetscCallScdvi(s, scdvi_set_reduction(s, Reduce, NULL));
    PetscFunctionReturn(0);
}

static PetscErrorCode RingSolve(const Ring *ring) {
    double x[N];
    PetscFunctionBeginUser;
    for (int i = 0; i < N; i++) x[i] = 1;
    Expect(scdvi_solve(ring->solver, x) == SCDVI_CONVERGED);
    for (int i = 0; i < ring->n; i++) Expect(fabs(x[i] - solution[ring->first + i]) < 1e-7);
    PetscFunctionReturn(0);
}

/* Each answer is zero where x is held, and elsewhere its product cancels the input. */
static PetscErrorCode CheckDerivatives(const Ring *ring, PetscBool adjoint, double tolerance) {
    double in[N * COLUMNS], out[N * COLUMNS], all[N];
    const int n = ring->n;
    PetscFunctionBeginUser;
    for (int column = 0; column < COLUMNS; column++)
        for (int i = 0; i < n; i++) in[i + n * column] = cos((ring->first + i) * (column + 1));
    Expect((adjoint ? scdvi_sensitivity_adjoint : scdvi_sensitivity)(ring->solver, COLUMNS, in,
                                                                     out) == SCDVI_OK);
    for (int column = 0; column < COLUMNS; column++) {
        Expect(Gather(ring, out + n * column, all) == 0);
        for (int i = 0, k = ring->first; i < n; i++, k++) {
            if (solution[k] == 0) Expect(all[k] == 0);
            else Expect(fabs(Row(solution, all, k, adjoint) + in[i + n * column]) < tolerance);
        }
    }
    PetscFunctionReturn(0);
}

PetscErrorCode SensitivitiesSolveTheirSystems(PETSC_UNUSED Grid *grid) {
    Ring ring;
    double vector[N] = {0};
    PetscFunctionBeginUser;
    PetscCall(RingCreate(&ring));
    scdvi_solver *s = ring.solver;
    PetscCall(RingSolve(&ring));
    PetscCall(CheckDerivatives(&ring, PETSC_FALSE, 1e-7));
    PetscCall(CheckDerivatives(&ring, PETSC_TRUE, 1e-7));
    PetscCallScdvi(s, scdvi_get_active_set(s, vector));
    for (int i = 0; i < ring.n; i++) Expect(vector[i] == (solution[ring.first + i] > 0));

    /* Without the host's products there are only differences of f, which have no transpose. */
    for (int has_block = 0; has_block < 2; has_block++) {
        PetscCallScdvi(s, has_block ? scdvi_set_jacobian_dense(s, DiagonalBlock, &ring)
                                    : scdvi_set_jacobian_product(s, NULL, NULL, NULL, NULL));
        PetscCall(RingSolve(&ring));
        Expect(scdvi_sensitivity_adjoint(s, 1, vector, vector) == SCDVI_ERROR_STATE);
        Expect(strstr(scdvi_last_error(s), "transpose"));
        PetscCall(CheckDerivatives(&ring, PETSC_FALSE, 1e-5));
    }
    scdvi_solver_free(s);
    PetscFunctionReturn(0);
}

PetscErrorCode SensitivitiesEndAlikeOnAllRanks(Grid *grid) {
    Ring ring;
    double df[N] = {0}, dx[N];
    PetscFunctionBeginUser;
    PetscCall(RingCreate(&ring));
    scdvi_solver *s = ring.solver;
    PetscCall(RingSolve(&ring));
    df[0] = grid->is_last_rank ? NAN : 1;
    Expect(scdvi_sensitivity(s, 1, df, dx) < 0);
    Expect(strstr(scdvi_last_error(s), grid->is_last_rank ? "df[0]" : "another process"));
    PetscCall(CheckDerivatives(&ring, PETSC_FALSE, 1e-7));

    /* The last rank holds this unknown, which now lies on its bound with no multiplier. */
    ring.load[10] = Reaction(solution, 10);
    df[0] = 1;
    PetscCall(RingSolve(&ring));
    Expect(scdvi_sensitivity(s, 1, df, dx) == SCDVI_KINK);
    Expect(strstr(scdvi_last_error(s), grid->is_last_rank ? "in unknown" : "another process"));
    scdvi_solver_free(s);
    PetscFunctionReturn(0);
}

/* Affine data couples no ranks, so only the last one sees that its matrix is singular. */
PetscErrorCode OneSingularRankLeavesNoDerivative(Grid *grid) {
    const double regular[] = {2, 0, 1, 1}, singular[] = {1, 1, 1, 1}, offset[] = {-2, -2};
    const double df[] = {1, 1};
    double x[] = {0, 0}, dx[2];
    scdvi_solver *s;
    PetscFunctionBeginUser;
    PetscCallScdvi(NULL, scdvi_solver_new(2, &s));
    PetscCallScdvi(s, scdvi_set_reduction(s, Reduce, NULL));
    PetscCallScdvi(s, scdvi_set_affine_dense(s, grid->is_last_rank ? singular : regular, offset));
    Expect(scdvi_solve(s, x) == SCDVI_CONVERGED);
    Expect(scdvi_sensitivity(s, 1, df, dx) == SCDVI_ERROR_NOT_ISOLATED);

    PetscCallScdvi(s, scdvi_set_affine_dense(s, regular, offset));
    Expect(scdvi_solve(s, x) == SCDVI_CONVERGED);
    Expect(scdvi_sensitivity_adjoint(s, 1, df, dx) == SCDVI_OK);
    Expect(fabs(2 * dx[0] + 1) < 1e-9 && fabs(dx[0] + dx[1] + 1) < 1e-9);
    scdvi_solver_free(s);
    PetscFunctionReturn(0);
}
