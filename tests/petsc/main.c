/* The adapter's tests, for any number of ranks. Every rank checks its own view of each outcome. */
#include <petscdm.h>

#include "grid.h"

static PetscErrorCode ExpectReason(Grid *grid, SNESConvergedReason expected) {
    SNESConvergedReason reason;
    PetscFunctionBeginUser;
    PetscCall(VecSet(grid->x, 0));
    PetscCall(SNESSolve(grid->snes, NULL, grid->x));
    PetscCall(SNESGetConvergedReason(grid->snes, &reason));
    PetscCheck(reason == expected, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Expected %s, not %s",
               SNESConvergedReasons[expected], SNESConvergedReasons[reason]);
    PetscFunctionReturn(0);
}

/* The solve must fail with this code on all ranks. */
static PetscErrorCode ExpectError(Grid *grid, PetscErrorCode expected) {
    PetscFunctionBeginUser;
    PetscCall(VecSet(grid->x, 0));
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    const PetscErrorCode error = SNESSolve(grid->snes, NULL, grid->x);
    PetscCall(PetscPopErrorHandler());
    Expect(error == expected);
    PetscFunctionReturn(0);
}

static PetscErrorCode FunctionErrorEndsAllRanks(Grid *grid) {
    grid->fault = FUNCTION_ERROR, grid->first_faulty_call = grid->last_faulty_call = 2;
    return ExpectError(grid, PETSC_ERR_USER);
}

static PetscErrorCode JacobianErrorEndsAllRanks(Grid *grid) {
    grid->fault = JACOBIAN_ERROR, grid->first_faulty_call = 2, grid->last_faulty_call = 1000;
    /* A debugging PETSc communicates on its way back from the callback, unless that failed. */
    if (PetscDefined(USE_DEBUG)) grid->is_last_rank = PETSC_TRUE;
    return ExpectError(grid, PETSC_ERR_USER);
}

static PetscErrorCode FailingMonitor(PETSC_UNUSED SNES snes, PetscInt iteration,
                                     PETSC_UNUSED PetscReal norm, void *grid) {
    return iteration == 1 && ((Grid *)grid)->is_last_rank ? PETSC_ERR_USER : 0;
}

static PetscErrorCode MonitorErrorEndsAllRanks(Grid *grid) {
    PetscFunctionBeginUser;
    PetscCall(SNESMonitorSet(grid->snes, FailingMonitor, grid, NULL));
    PetscCall(ExpectError(grid, PETSC_ERR_USER));
    PetscFunctionReturn(0);
}

static PetscErrorCode CrossedBoundsEndAllRanks(Grid *grid) {
    PetscFunctionBeginUser;
    if (grid->is_last_rank) PetscCall(VecSetValue(grid->f, SIZE - 1, -1, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(grid->f));
    PetscCall(VecAssemblyEnd(grid->f));
    PetscCall(SNESVISetVariableBounds(grid->snes, grid->x, grid->f));
    PetscCall(ExpectError(grid, PETSC_ERR_LIB));
    PetscFunctionReturn(0);
}

static PetscErrorCode ShortBoundsEndAllRanks(Grid *grid) {
    Vec bounds;
    PetscInt n;
    PetscFunctionBeginUser;
    PetscCall(VecGetLocalSize(grid->x, &n));
    PetscCall(VecCreateMPI(PETSC_COMM_WORLD, n - grid->is_last_rank, PETSC_DETERMINE, &bounds));
    PetscCall(SNESVISetVariableBounds(grid->snes, bounds, bounds));
    PetscCall(VecDestroy(&bounds));
    PetscCall(ExpectError(grid, PETSC_ERR_ARG_SIZ));
    PetscFunctionReturn(0);
}

static PetscErrorCode LowCeiling(PETSC_UNUSED SNES snes, Vec lower, Vec upper) {
    PetscFunctionBeginUser;
    PetscCall(VecSet(lower, PETSC_NINFINITY));
    PetscCall(VecSet(upper, 0.125));
    PetscFunctionReturn(0);
}

static PetscErrorCode LowCeilingOfDM(PETSC_UNUSED DM dm, Vec lower, Vec upper) {
    return LowCeiling(NULL, lower, upper);
}

static PetscErrorCode ExpectLowCeiling(Grid *grid, PetscBool from_dm) {
    PetscReal highest;
    DM dm;
    PetscFunctionBeginUser;
    PetscCall(SNESReset(grid->snes));
    PetscCall(SNESSetFunction(grid->snes, grid->f, NULL, grid));
    PetscCall(SNESSetJacobian(grid->snes, grid->jacobian, grid->jacobian, NULL, grid));
    PetscCall(SNESGetDM(grid->snes, &dm));
    if (from_dm) PetscCall(DMSetVariableBounds(dm, LowCeilingOfDM));
    else PetscCall(SNESVISetComputeVariableBounds(grid->snes, LowCeiling));
    PetscCall(SNESSolve(grid->snes, NULL, grid->x));
    PetscCall(VecMax(grid->x, NULL, &highest));
    Expect(fabs(highest - 0.125) < 1e-8);
    PetscFunctionReturn(0);
}

static PetscErrorCode ComputedBoundsApplyAfterAReset(Grid *grid) {
    return ExpectLowCeiling(grid, PETSC_FALSE);
}

static PetscErrorCode BoundsComeFromTheDM(Grid *grid) {
    return ExpectLowCeiling(grid, PETSC_TRUE);
}

static PetscErrorCode FailingCheck(PETSC_UNUSED SNES snes, PETSC_UNUSED IS active,
                                   PETSC_UNUSED IS *redundant, PETSC_UNUSED void *context) {
    return PETSC_ERR_USER;
}

static PetscErrorCode CallsForTheReducedSpaceDoNoHarm(Grid *grid) {
    IS inactive;
    PetscFunctionBeginUser;
    PetscCall(SNESVISetRedundancyCheck(grid->snes, FailingCheck, grid));
    PetscCall(GridSolveAndCompare(grid));
    PetscCall(SNESVIGetInactiveSet(grid->snes, &inactive));
    Expect(!inactive);
    PetscFunctionReturn(0);
}

static PetscErrorCode DomainErrorIsSteppedBackFrom(Grid *grid) {
    grid->fault = DOMAIN_ERROR, grid->first_faulty_call = 2, grid->last_faulty_call = 3;
    return GridSolveAndCompare(grid);
}

static PetscErrorCode LastingFaultsGiveTheirReasons(Grid *grid) {
    PetscFunctionBeginUser;
    grid->fault = DOMAIN_ERROR, grid->last_faulty_call = PETSC_MAX_INT;
    PetscCall(ExpectReason(grid, SNES_DIVERGED_FUNCTION_DOMAIN));
    grid->fault = JACOBIAN_DOMAIN_ERROR;
    PetscCall(ExpectReason(grid, SNES_DIVERGED_JACOBIAN_DOMAIN));
    grid->fault = NOT_A_NUMBER;
    PetscCall(ExpectReason(grid, SNES_DIVERGED_FUNCTION_NANORINF));
    grid->fault = NO_FAULT;
    PetscCall(GridSolveAndCompare(grid));
    PetscFunctionReturn(0);
}

static PetscErrorCode TimeLimitEndsAllRanks(Grid *grid) {
    scdvi_solver *solver;
    PetscInt iterations;
    PetscFunctionBeginUser;
    PetscCall(SNESScdviGetSolver(grid->snes, &solver));
    if (grid->is_last_rank) PetscCallScdvi(solver, scdvi_set_option(solver, "time_limit", "0"));
    PetscCall(ExpectReason(grid, SNES_DIVERGED_MAX_IT));
    PetscCall(SNESGetIterationNumber(grid->snes, &iterations));
    Expect(iterations == 0);
    PetscCallScdvi(solver, scdvi_set_option(solver, "time_limit", "inf"));
    PetscCall(GridSolveAndCompare(grid));
    PetscFunctionReturn(0);
}

static PetscErrorCode LimitsGiveTheirReasons(Grid *grid) {
    PetscReal step_tolerance;
    PetscFunctionBeginUser;
    PetscCall(SNESGetTolerances(grid->snes, NULL, NULL, &step_tolerance, NULL, NULL));
    Expect(step_tolerance == 0);
    PetscCall(SNESSetTolerances(grid->snes, 0, 1e-3, 0, 50, 1000));
    PetscCall(ExpectReason(grid, SNES_CONVERGED_FNORM_RELATIVE));
    PetscCall(SNESSetTolerances(grid->snes, 1e-3, 0, 0, 50, 1000));
    PetscCall(ExpectReason(grid, SNES_CONVERGED_FNORM_ABS));
    PetscCall(SNESSetTolerances(grid->snes, 0, 0, 0.1, 50, 1000));
    PetscCall(ExpectReason(grid, SNES_CONVERGED_SNORM_RELATIVE));
    PetscCall(SNESSetTolerances(grid->snes, 0, 0, 0, 2, 1000));
    PetscCall(ExpectReason(grid, SNES_DIVERGED_MAX_IT));
    PetscCall(SNESSetTolerances(grid->snes, 0, 0, 0, 50, 2));
    PetscCall(ExpectReason(grid, SNES_DIVERGED_FUNCTION_COUNT));
    PetscFunctionReturn(0);
}

/* Requires that the SNES's function vector is f at its solution vector. */
static PetscErrorCode CheckVectors(SNES snes, PetscInt iteration, PETSC_UNUSED PetscReal norm,
                                   void *last_iteration) {
    Vec x, f, fresh;
    PetscBool equal;
    PetscFunctionBeginUser;
    PetscCall(SNESGetSolution(snes, &x));
    PetscCall(SNESGetFunction(snes, &f, NULL, NULL));
    PetscCall(VecDuplicate(f, &fresh));
    PetscCall(SNESComputeFunction(snes, x, fresh));
    PetscCall(VecEqual(f, fresh, &equal));
    PetscCall(VecDestroy(&fresh));
    Expect(equal);
    *(PetscInt *)last_iteration = iteration;
    PetscFunctionReturn(0);
}

static PetscErrorCode MonitorsAndTestsAreKept(Grid *grid) {
    PetscInt seen = -1, iterations, linear_iterations;
    PetscFunctionBeginUser;
    PetscCall(SNESMonitorSet(grid->snes, CheckVectors, &seen, NULL));
    PetscCall(GridSolveAndCompare(grid));
    PetscCall(SNESGetIterationNumber(grid->snes, &iterations));
    PetscCall(SNESGetLinearSolveIterations(grid->snes, &linear_iterations));
    Expect(seen == iterations && iterations > 2 && linear_iterations > 0);
    PetscCall(CheckVectors(grid->snes, 0, 0, &seen));
    PetscCall(SNESSetConvergenceTest(grid->snes, SNESConvergedSkip, NULL, NULL));
    PetscCall(SNESSetTolerances(grid->snes, 0, 0, 0, 2, 1000));
    PetscCall(ExpectReason(grid, SNES_CONVERGED_ITS));
    PetscFunctionReturn(0);
}

static PetscErrorCode TheTypeCanChangeBetweenSolves(Grid *grid) {
    PetscFunctionBeginUser;
    PetscCall(GridSolveAndCompare(grid));
    PetscCall(SNESSetType(grid->snes, SNESVINEWTONRSLS));
    PetscCall(GridSolveAndCompare(grid));
    PetscCall(SNESSetType(grid->snes, SNESSCDVI));
    PetscCall(GridSolveAndCompare(grid));
    PetscFunctionReturn(0);
}

/* The manual quotes this figure. */
static PetscErrorCode ReductionsAreFew(Grid *grid) {
    scdvi_solver *solver;
    double reductions, iterations;
    PetscFunctionBeginUser;
    PetscCall(GridSolveAndCompare(grid));
    PetscCall(SNESScdviGetSolver(grid->snes, &solver));
    PetscCallScdvi(solver, scdvi_get_statistic(solver, "reductions", &reductions));
    PetscCallScdvi(solver, scdvi_get_statistic(solver, "iterations", &iterations));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.0f reductions in %.0f iterations\n", reductions,
                          iterations));
    Expect(reductions <= 60 * iterations);
    PetscFunctionReturn(0);
}

#define TEST(run, kind, leave_empty) {#run " " #kind, run, kind, leave_empty}

static const struct {
    const char *name;
    PetscErrorCode (*run)(Grid *);
    Kind kind;
    PetscBool leave_empty;
} tests[] = {
    TEST(ReductionsAreFew, TORSION, PETSC_FALSE),
    TEST(GridSolveAndCompare, L1, PETSC_FALSE),
    TEST(GridSolveAndCompare, NORMS, PETSC_FALSE),
    TEST(GridSolveAndCompare, TORSION, PETSC_TRUE),
    TEST(GridSolveAndCompare, L1, PETSC_TRUE),
    TEST(SaddlePointIsSolved, TORSION, PETSC_FALSE),
    TEST(SensitivitiesSolveTheirSystems, TORSION, PETSC_FALSE),
    TEST(SensitivitiesEndAlikeOnAllRanks, TORSION, PETSC_FALSE),
    TEST(OneSingularRankLeavesNoDerivative, TORSION, PETSC_FALSE),
    TEST(DomainErrorIsSteppedBackFrom, TORSION, PETSC_FALSE),
    TEST(LastingFaultsGiveTheirReasons, TORSION, PETSC_FALSE),
    TEST(TimeLimitEndsAllRanks, TORSION, PETSC_FALSE),
    TEST(LimitsGiveTheirReasons, TORSION, PETSC_FALSE),
    TEST(MonitorsAndTestsAreKept, TORSION, PETSC_FALSE),
    TEST(TheTypeCanChangeBetweenSolves, TORSION, PETSC_FALSE),
    TEST(ComputedBoundsApplyAfterAReset, TORSION, PETSC_FALSE),
    TEST(BoundsComeFromTheDM, TORSION, PETSC_FALSE),
    TEST(CallsForTheReducedSpaceDoNoHarm, TORSION, PETSC_FALSE),
    TEST(MonitorErrorEndsAllRanks, TORSION, PETSC_FALSE),
    TEST(ShortBoundsEndAllRanks, TORSION, PETSC_FALSE),
    TEST(CrossedBoundsEndAllRanks, TORSION, PETSC_FALSE),
    TEST(FunctionErrorEndsAllRanks, TORSION, PETSC_FALSE),
    TEST(JacobianErrorEndsAllRanks, L1, PETSC_TRUE),
};

int main(int argc, char **argv) {
    const int count = (int)(sizeof tests / sizeof *tests);
    PetscMPIInt ranks;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(SNESScdviRegister());
    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
    for (int i = 0; i < count; i++) {
        Grid grid;
        PetscCall(GridCreate(&grid, tests[i].kind, tests[i].leave_empty));
        PetscCheck(!tests[i].run(&grid), PETSC_COMM_SELF, PETSC_ERR_PLIB, "%s failed",
                   tests[i].name);
        PetscCall(GridDestroy(&grid));
    }
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "ranks-%d: %d passed, 0 failed\n", ranks, count));
    PetscCall(PetscFinalize());
    return 0;
}
