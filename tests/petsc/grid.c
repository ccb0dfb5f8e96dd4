#include "grid.h"

static const double h = 1.0 / (SIDE + 1);

static PetscInt stencil(PetscInt k, PetscInt *columns, double *values) {
    const PetscInt i = k % SIDE, j = k / SIDE, neighbors[] = {k, k - 1, k + 1, k - SIDE, k + SIDE};
    const int exists[] = {1, i > 0, i < SIDE - 1, j > 0, j < SIDE - 1};
    PetscInt count = 0;
    for (int d = 0; d < 5; d++)
        if (exists[d]) columns[count] = neighbors[d], values[count++] = (d ? -1 : 4) / (h * h);
    return count;
}

static double load(Kind kind, PetscInt k) {
    return kind == TORSION ? 5 : 20 * sin(2 * PETSC_PI * h * (k % SIDE + 1)) * h * (k / SIDE + 1);
}

static double distance(PetscInt k) {
    const PetscInt i = k % SIDE, j = k / SIDE;
    return h * PetscMin(PetscMin(i + 1, SIDE - i), PetscMin(j + 1, SIDE - j));
}

static PetscErrorCode AddTerms(scdvi_solver *solver, PetscInt n, const PetscReal *lower,
                               const PetscReal *upper, void *kind) {
    double weights[SIZE];
    PetscFunctionBeginUser;
    for (PetscInt i = 0; i < n; i++) weights[i] = 5;
    if (*(Kind *)kind == TORSION) PetscCallScdvi(solver, scdvi_add_box(solver, 0, n, lower, upper));
    if (*(Kind *)kind == L1)
        PetscCallScdvi(solver, scdvi_add_l1(solver, 0, n, weights, NULL, lower, upper));
    if (*(Kind *)kind == NORMS)
        PetscCallScdvi(solver, scdvi_add_norm(solver, 0, n / 2, 2, weights, NULL));
    PetscFunctionReturn(0);
}

/* The whole problem on this rank, as affine data with the library's own factorization. */
static PetscErrorCode SolveSerially(Kind kind, double *x) {
    static PetscInt starts[SIZE + 1], columns[5 * SIZE];
    static double values[5 * SIZE], offset[SIZE], lower[SIZE], upper[SIZE];
    const int format = SCDVI_CSR | (sizeof(PetscInt) == 4 ? SCDVI_INDEX_32 : SCDVI_INDEX_64);
    scdvi_solver *solver;
    PetscFunctionBeginUser;
    for (PetscInt k = 0; k < SIZE; k++) {
        starts[k + 1] = starts[k] + stencil(k, columns + starts[k], values + starts[k]);
        offset[k] = -load(kind, k), lower[k] = -distance(k), upper[k] = distance(k), x[k] = 0;
    }
    PetscCallScdvi(NULL, scdvi_solver_new(SIZE, &solver));
    PetscCallScdvi(solver, scdvi_set_pattern(solver, format, starts[SIZE], starts, columns));
    PetscCallScdvi(solver, scdvi_set_affine_sparse(solver, values, offset));
    PetscCallScdvi(solver, scdvi_set_option(solver, "absolute_tolerance", "1e-9"));
    PetscCall(AddTerms(solver, SIZE, lower, upper, &kind));
    Expect(scdvi_solve(solver, x) == SCDVI_CONVERGED);
    scdvi_solver_free(solver);
    PetscFunctionReturn(0);
}

static PetscErrorCode Strikes(const Grid *grid, Fault fault, PetscBool *strikes) {
    PetscInt call;
    PetscFunctionBeginUser;
    PetscCall(SNESGetNumberFunctionEvals(grid->snes, &call));
    *strikes = (PetscBool)(grid->is_last_rank && grid->fault == fault &&
                           grid->first_faulty_call <= call && call <= grid->last_faulty_call);
    PetscFunctionReturn(0);
}

static PetscErrorCode Function(SNES snes, Vec x, Vec f, void *context) {
    const Grid *grid = context;
    PetscBool strikes;
    PetscScalar *values;
    PetscFunctionBeginUser;
    PetscCall(MatMult(grid->laplacian, x, f));
    PetscCall(VecAXPY(f, -1, grid->load));
    PetscCall(Strikes(grid, DOMAIN_ERROR, &strikes));
    if (strikes) PetscCall(SNESSetFunctionDomainError(snes));
    PetscCall(Strikes(grid, NOT_A_NUMBER, &strikes));
    PetscCall(VecGetArray(f, &values));
    if (strikes) values[0] = NAN;
    PetscCall(VecRestoreArray(f, &values));
    PetscCall(Strikes(grid, FUNCTION_ERROR, &strikes));
    PetscFunctionReturn(strikes ? PETSC_ERR_USER : 0);
}

static PetscErrorCode Jacobian(SNES snes, PETSC_UNUSED Vec x, PETSC_UNUSED Mat J, Mat P,
                               void *context) {
    const Grid *grid = context;
    PetscBool strikes;
    PetscFunctionBeginUser;
    PetscCall(MatCopy(grid->laplacian, P, SAME_NONZERO_PATTERN));
    PetscCall(Strikes(grid, JACOBIAN_DOMAIN_ERROR, &strikes));
    if (strikes) PetscCall(SNESSetJacobianDomainError(snes));
    PetscCall(Strikes(grid, JACOBIAN_ERROR, &strikes));
    PetscFunctionReturn(strikes ? PETSC_ERR_USER : 0);
}

PetscErrorCode GridCreate(Grid *grid, Kind kind, PetscBool leave_empty) {
    PetscMPIInt rank, ranks;
    Vec lower, upper;
    PetscFunctionBeginUser;
    PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
    const PetscInt empty = leave_empty && ranks > 1, place = rank - empty, holders = ranks - empty;
    const PetscInt first = SIDE * (SIDE * PetscMax(place, 0) / holders);
    const PetscInt n = SIDE * (SIDE * (place + 1) / holders) - first;
    *grid = (Grid){.kind = kind, .first = first, .is_last_rank = (PetscBool)(rank == ranks - 1)};

    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, n, n, SIZE, SIZE, 5, NULL, 4, NULL, &grid->laplacian));
    Vec *vectors[] = {&grid->x, &grid->f, &grid->load, &lower, &upper};
    for (int v = 0; v < 5; v++) PetscCall(MatCreateVecs(grid->laplacian, vectors[v], NULL));
    for (PetscInt k = first; k < first + n; k++) {
        PetscInt columns[5];
        double values[5];
        const PetscInt count = stencil(k, columns, values);
        PetscCall(MatSetValues(grid->laplacian, 1, &k, count, columns, values, INSERT_VALUES));
        PetscCall(VecSetValue(grid->load, k, load(kind, k), INSERT_VALUES));
        PetscCall(VecSetValue(lower, k, -distance(k), INSERT_VALUES));
        PetscCall(VecSetValue(upper, k, distance(k), INSERT_VALUES));
    }
    for (int v = 2; v < 5; v++) {
        PetscCall(VecAssemblyBegin(*vectors[v]));
        PetscCall(VecAssemblyEnd(*vectors[v]));
    }
    PetscCall(MatAssemblyBegin(grid->laplacian, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(grid->laplacian, MAT_FINAL_ASSEMBLY));
    PetscCall(MatDuplicate(grid->laplacian, MAT_COPY_VALUES, &grid->jacobian));

    PetscCall(SNESCreate(PETSC_COMM_WORLD, &grid->snes));
    PetscCall(SNESSetFunction(grid->snes, grid->f, Function, grid));
    PetscCall(SNESSetJacobian(grid->snes, grid->jacobian, grid->jacobian, Jacobian, grid));
    PetscCall(SNESSetType(grid->snes, SNESSCDVI));
    PetscCall(SNESVISetVariableBounds(grid->snes, lower, upper));
    PetscCall(SNESSetTolerances(grid->snes, 1e-9, 0, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    PetscCall(SNESSetFromOptions(grid->snes));
    if (kind != TORSION) PetscCall(SNESScdviSetTerms(grid->snes, AddTerms, &grid->kind));
    PetscCall(VecDestroy(&lower));
    PetscCall(VecDestroy(&upper));
    PetscFunctionReturn(0);
}

PetscErrorCode GridDestroy(Grid *grid) {
    PetscFunctionBeginUser;
    PetscCall(SNESDestroy(&grid->snes));
    PetscCall(MatDestroy(&grid->laplacian));
    PetscCall(MatDestroy(&grid->jacobian));
    PetscCall(VecDestroy(&grid->x));
    PetscCall(VecDestroy(&grid->f));
    PetscCall(VecDestroy(&grid->load));
    PetscFunctionReturn(0);
}

PetscErrorCode GridSolveAndCompare(Grid *grid) {
    double serial[SIZE];
    const PetscScalar *x;
    PetscInt n;
    SNESConvergedReason reason;
    PetscFunctionBeginUser;
    PetscCall(VecSet(grid->x, 0));
    PetscCall(SNESSolve(grid->snes, NULL, grid->x));
    PetscCall(SNESGetConvergedReason(grid->snes, &reason));
    Expect(reason > 0);
    PetscCall(SolveSerially(grid->kind, serial));
    PetscCall(VecGetLocalSize(grid->x, &n));
    PetscCall(VecGetArrayRead(grid->x, &x));
    for (PetscInt i = 0; i < n; i++) {
        Expect(fabs(x[i] - serial[grid->first + i]) <= 1e-8);
        Expect(grid->kind == NORMS || fabs(x[i]) <= distance(grid->first + i));
    }
    PetscCall(VecRestoreArrayRead(grid->x, &x));
    PetscFunctionReturn(0);
}
