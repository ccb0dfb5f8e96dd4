/* The program's KSP and PC as the library's linear solver. The Newton matrix keeps the size and
   the pattern of the Jacobian, whatever the active set. */
#include "adapter.h"

PetscErrorCode ScdviResetNewtonMatrix(NewtonMatrix *newton) {
    PetscFunctionBegin;
    PetscCall(VecDestroy(&newton->is_free));
    PetscCall(VecDestroy(&newton->diagonal));
    PetscCall(VecDestroy(&newton->masked));
    PetscCall(MatDestroy(&newton->assembled));
    PetscCall(MatDestroy(&newton->applied));
    PetscFunctionReturn(0);
}

static PetscErrorCode Multiply(Mat shell, Vec v, Vec out) {
    Adapter *adapter;
    PetscFunctionBegin;
    PetscCall(MatShellGetContext(shell, &adapter));
    const NewtonMatrix *newton = &adapter->newton;
    PetscCall(VecPointwiseMult(newton->masked, newton->is_free, v));
    PetscCall(MatMult(adapter->snes->jacobian, newton->masked, out));
    PetscCall(VecPointwiseMult(out, newton->is_free, out));
    PetscCall(VecPointwiseMult(newton->masked, newton->diagonal, v));
    PetscCall(VecAXPY(out, 1, newton->masked));
    PetscFunctionReturn(0);
}

static PetscErrorCode Assemble(NewtonMatrix *newton, Mat source) {
    PetscObjectState pattern;
    MatInfo theirs, ours;
    PetscObjectId id;
    PetscFunctionBegin;
    PetscCall(PetscObjectGetId((PetscObject)source, &id));
    PetscCall(MatGetNonzeroState(source, &pattern));
    if (newton->assembled && id == newton->source && pattern == newton->pattern) {
        PetscCall(MatGetInfo(source, MAT_GLOBAL_SUM, &theirs));
        PetscCall(MatGetInfo(newton->assembled, MAT_GLOBAL_SUM, &ours));
        const int same = theirs.nz_used == ours.nz_used;
        PetscCall(MatCopy(source, newton->assembled,
                          same ? SAME_NONZERO_PATTERN : SUBSET_NONZERO_PATTERN));
    } else {
        PetscCall(MatDestroy(&newton->assembled));
        PetscCall(MatDuplicate(source, MAT_COPY_VALUES, &newton->assembled));
        /* The Jacobian need not store its whole diagonal. */
        PetscCall(MatSetOption(newton->assembled, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE));
        PetscCall(MatSetOption(newton->assembled, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
        newton->source = id;
        newton->pattern = pattern;
    }
    PetscCall(MatDiagonalScale(newton->assembled, newton->is_free, newton->is_free));
    PetscCall(MatDiagonalSet(newton->assembled, newton->diagonal, ADD_VALUES));
    PetscFunctionReturn(0);
}

static PetscErrorCode SetOperators(Adapter *adapter, PetscInt n, const double *g,
                                   const double *metric, double shift) {
    SNES snes = adapter->snes;
    NewtonMatrix *newton = &adapter->newton;
    PetscScalar *is_free, *diagonal;
    PetscBool has_no_entries;
    PetscFunctionBegin;
    PetscCall(VecGetArrayPair(newton->is_free, newton->diagonal, &is_free, &diagonal));
    for (PetscInt i = 0; i < n; i++) {
        is_free[i] = g[i] > 0;
        diagonal[i] = metric[i] * (g[i] > 0 ? shift + (1 - g[i]) / g[i] : 1);
    }
    PetscCall(VecRestoreArrayPair(newton->is_free, newton->diagonal, &is_free, &diagonal));

    PetscCall(PetscObjectTypeCompareAny((PetscObject)snes->jacobian_pre, &has_no_entries, MATSHELL,
                                        MATMFFD, ""));
    if (!has_no_entries) PetscCall(Assemble(newton, snes->jacobian_pre));
    PetscCall(PetscObjectStateIncrease((PetscObject)newton->applied));
    Mat preconditioned = has_no_entries ? newton->applied : newton->assembled;
    Mat matrix = snes->jacobian == snes->jacobian_pre ? preconditioned : newton->applied;
    PetscCall(KSPSetOperators(snes->ksp, matrix, preconditioned));
    PetscFunctionReturn(0);
}

static PetscErrorCode SolveWithKSP(Adapter *adapter, const double *rhs, double *out,
                                   PetscBool *solved) {
    SNES snes = adapter->snes;
    KSPConvergedReason reason;
    PetscInt iterations;
    PetscFunctionBegin;
    PetscCall(VecPlaceArray(adapter->in, rhs));
    PetscCall(VecPlaceArray(adapter->out, out));
    PetscCall(KSPSolve(snes->ksp, adapter->in, adapter->out));
    PetscCall(VecPointwiseMult(adapter->out, adapter->newton.is_free, adapter->out));
    PetscCall(VecResetArray(adapter->out));
    PetscCall(VecResetArray(adapter->in));
    PetscCall(KSPGetIterationNumber(snes->ksp, &iterations));
    PetscCall(KSPGetConvergedReason(snes->ksp, &reason));
    snes->linear_its += iterations;
    /* The library checks the residual, so an answer that ran out of iterations may still do. */
    *solved = (PetscBool)(reason > 0 || reason == KSP_DIVERGED_ITS);
    if (reason < 0) {
        snes->numLinearSolveFailures++;
        adapter->setback = SNES_DIVERGED_LINEAR_SOLVE;
    }
    PetscFunctionReturn(0);
}

static int SetUp(void *data, int64_t n, const double *x, const double *g, const double *metric,
                 double shift) {
    PetscBool defined = PETSC_FALSE;
    PetscErrorCode error = ScdviLinearize(data, x, &defined);
    if (!error && defined) error = SetOperators(data, (PetscInt)n, g, metric, shift);
    return ScdviReply(data, error, defined);
}

/* The KSP keeps the tolerances that the program gave it. */
static int Solve(void *data, PETSC_UNUSED int64_t n, const double *rhs,
                 PETSC_UNUSED double tolerance, double *out) {
    PetscBool solved = PETSC_FALSE;
    const PetscErrorCode error = SolveWithKSP(data, rhs, out, &solved);
    return ScdviReply(data, error, solved);
}

/* vinewtonrsls leaves the KSP with a matrix of the size of its last inactive set. */
static PetscErrorCode DropSmallerOperator(KSP ksp, PetscInt total) {
    PetscBool is_set;
    Mat matrix;
    PetscInt rows;
    PetscFunctionBegin;
    PetscCall(KSPGetOperatorsSet(ksp, &is_set, NULL));
    if (!is_set) PetscFunctionReturn(0);
    PetscCall(KSPGetOperators(ksp, &matrix, NULL));
    PetscCall(MatGetSize(matrix, &rows, NULL));
    if (rows != total) PetscCall(KSPReset(ksp));
    PetscFunctionReturn(0);
}

PetscErrorCode ScdviConnectKSP(Adapter *adapter) {
    SNES snes = adapter->snes;
    NewtonMatrix *newton = &adapter->newton;
    KSP ksp;
    PC pc;
    PetscInt n, total;
    PetscFunctionBegin;
    PetscCall(VecDuplicate(snes->vec_func, &newton->is_free));
    PetscCall(VecDuplicate(snes->vec_func, &newton->diagonal));
    PetscCall(VecDuplicate(snes->vec_func, &newton->masked));
    PetscCall(VecGetLocalSize(snes->vec_func, &n));
    PetscCall(VecGetSize(snes->vec_func, &total));
    PetscCall(MatCreateShell(PetscObjectComm((PetscObject)snes), n, n, total, total, adapter,
                             &newton->applied));
    PetscCall(MatShellSetOperation(newton->applied, MATOP_MULT, (void (*)(void))Multiply));
    PetscCall(SNESGetKSP(snes, &ksp));
    PetscCall(DropSmallerOperator(ksp, total));
    /* A coarse grid that was discretized anew would know nothing of the active set. */
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
    PetscCallScdvi(adapter->solver,
                   scdvi_set_linear_solver(adapter->solver, SetUp, Solve, adapter));
    PetscFunctionReturn(0);
}
