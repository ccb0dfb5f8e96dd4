/* One solve: its terms, the SNES's monitors and test, and the converged reason. */
#include "adapter.h"

/* Shows an iterate to the SNES's monitors, and lets its convergence test decide. */
static PetscErrorCode Observe(Adapter *adapter, PetscInt iteration, PetscReal residual,
                              const double *x) {
    SNES snes = adapter->snes;
    Vec update;
    PetscReal size, step;
    PetscInt linear_its;
    PetscBool defined;
    PetscFunctionBegin;
    PetscCall(ScdviMoveTo(adapter, x, &defined));
    PetscCall(SNESGetSolutionUpdate(snes, &update));
    PetscCall(VecWAXPY(update, -1, adapter->x, adapter->shown));
    PetscCall(VecCopy(adapter->x, adapter->shown));
    PetscCall(VecNorm(adapter->x, NORM_2, &size));
    PetscCall(VecNorm(update, NORM_2, &step));
    PetscCall(SNESGetLinearSolveIterations(snes, &linear_its));
    PetscCall(
        ScdviRecord(snes, iteration, residual, size, step, linear_its - adapter->shown_linear_its));
    adapter->shown_linear_its = linear_its;
    adapter->setback = SNES_DIVERGED_LINE_SEARCH;
    PetscCall(ScdviAgree(adapter, SNESMonitor(snes, iteration, residual), NULL));
    PetscCall(ScdviAgree(adapter, ScdviTest(snes), NULL));
    PetscFunctionReturn(0);
}

static int Monitor(void *data, int64_t iteration, PETSC_UNUSED const char *stage, double residual,
                   PETSC_UNUSED double step, PETSC_UNUSED int64_t n, const double *x) {
    Adapter *adapter = data;
    const PetscErrorCode error = Observe(adapter, (PetscInt)iteration, residual, x);
    return ScdviReply(adapter, error, PETSC_TRUE) || ScdviHasEnded(adapter);
}

static int Log(void *data, const char *line) {
    const MPI_Comm ranks = PetscObjectComm((PetscObject)data);
    return PetscPrintf(ranks, "%s\n", line) ? -1 : 0;
}

static PetscErrorCode CheckBounds(Vec bounds, const char *side, PetscInt n) {
    PetscInt size = n;
    PetscFunctionBegin;
    if (bounds) PetscCall(VecGetLocalSize(bounds, &size));
    PetscCheck(size == n, PETSC_COMM_SELF, PETSC_ERR_ARG_SIZ,
               "This rank has %" PetscInt_FMT " %s bounds for %" PetscInt_FMT " unknowns", size,
               side, n);
    PetscFunctionReturn(0);
}

/* Copies one side of the bounds. PETSc's infinity is a finite number. */
static PetscErrorCode CopyBounds(Vec bounds, PetscInt n, PetscReal absent, PetscReal *out) {
    const PetscScalar *values = NULL;
    PetscFunctionBegin;
    if (bounds) PetscCall(VecGetArrayRead(bounds, &values));
    for (PetscInt i = 0; i < n; i++) {
        out[i] = bounds ? values[i] : absent;
        if (PetscAbsReal(out[i]) >= PETSC_INFINITY) out[i] = copysign(INFINITY, out[i]);
    }
    if (bounds) PetscCall(VecRestoreArrayRead(bounds, &values));
    PetscFunctionReturn(0);
}

static PetscErrorCode AddBox(scdvi_solver *solver, PetscInt n, const PetscReal *lower,
                             const PetscReal *upper, PETSC_UNUSED void *context) {
    PetscFunctionBegin;
    PetscCallScdvi(solver, scdvi_add_box(solver, 0, n, lower, upper));
    PetscFunctionReturn(0);
}

static PetscErrorCode AddTerms(Adapter *adapter, PetscInt n) {
    PetscReal *lower, *upper;
    PetscFunctionBegin;
    PetscCall(CheckBounds(adapter->lower, "lower", n));
    PetscCall(CheckBounds(adapter->upper, "upper", n));
    PetscCallScdvi(adapter->solver, scdvi_clear_terms(adapter->solver));
    PetscCall(PetscMalloc2(n, &lower, n, &upper));
    PetscCall(CopyBounds(adapter->lower, n, -INFINITY, lower));
    PetscCall(CopyBounds(adapter->upper, n, INFINITY, upper));
    const PetscErrorCode error = (adapter->terms ? adapter->terms : AddBox)(
        adapter->solver, n, lower, upper, adapter->terms_context);
    PetscCall(PetscFree2(lower, upper));
    PetscFunctionReturn(error);
}

/* The reason, where the library ended the solve and the SNES's test did not. */
static PetscErrorCode Interpret(Adapter *adapter, int outcome) {
    SNES snes = adapter->snes;
    SNESConvergedReason reason = adapter->setback;
    PetscFunctionBegin;
    if (outcome == SCDVI_CONVERGED) {
        reason = SNES_CONVERGED_SNORM_RELATIVE;
    } else if (outcome == SCDVI_ITERATION_LIMIT || outcome == SCDVI_TIME_LIMIT) {
        reason = SNES_DIVERGED_MAX_IT;
    } else {
        PetscBool numerical = (PetscBool)(outcome > 0 || outcome == SCDVI_ERROR_EVALUATION);
        PetscCheck(numerical, PETSC_COMM_SELF, PETSC_ERR_LIB, "scdvi: %s",
                   scdvi_last_error(adapter->solver));
    }
    PetscCall(SNESSetConvergedReason(snes, reason));
    PetscCall(PetscInfo(snes, "scdvi: %s\n", outcome == SCDVI_CONVERGED
                                                 ? scdvi_status_text(outcome)
                                                 : scdvi_last_error(adapter->solver)));
    PetscFunctionReturn(0);
}

/* Solves from `answer`, and leaves the point to return and its f in the SNES's vectors. */
static PetscErrorCode SolveFrom(Adapter *adapter, Vec answer) {
    SNES snes = adapter->snes;
    PetscScalar *x;
    const PetscScalar *last;
    SNESConvergedReason reason;
    PetscBool defined;
    double residual;
    PetscFunctionBegin;
    PetscCall(VecGetArray(answer, &x));
    const int outcome = scdvi_solve(adapter->solver, x);
    PetscCall(VecRestoreArray(answer, &x));
    PetscCall(ScdviAgree(adapter, adapter->error, NULL));
    PetscCall(SNESGetConvergedReason(snes, &reason));
    if (reason > 0) {
        /* The test passed at the last iterate, which need not be the library's best. */
        answer = adapter->shown;
    } else {
        if (!reason) PetscCall(Interpret(adapter, outcome));
        if (outcome >= 0 && scdvi_get_statistic(adapter->solver, "residual", &residual) == 0)
            PetscCall(SNESSetFunctionNorm(snes, residual));
    }
    PetscCall(VecGetArrayRead(answer, &last));
    PetscCall(ScdviMoveTo(adapter, last, &defined));
    PetscCall(VecRestoreArrayRead(answer, &last));
    PetscFunctionReturn(0);
}

PetscErrorCode ScdviSolve(Adapter *adapter) {
    SNES snes = adapter->snes;
    scdvi_solver *solver = adapter->solver;
    PetscInt n, iterations;
    PetscFunctionBegin;
    adapter->has_function = adapter->has_jacobian = PETSC_FALSE;
    adapter->error = 0;
    adapter->setback = SNES_DIVERGED_FUNCTION_NANORINF;
    PetscCall(SNESGetLinearSolveIterations(snes, &adapter->shown_linear_its));
    PetscCall(SNESGetTolerances(snes, NULL, NULL, NULL, &iterations, NULL));
    PetscCallScdvi(solver, scdvi_set_option_number(solver, "max_iterations", (double)iterations));
    PetscCallScdvi(solver, scdvi_set_monitor(solver, Monitor, adapter));
    PetscCallScdvi(solver, scdvi_set_log(solver, adapter->prints_log ? Log : NULL, snes));
    PetscCall(VecGetLocalSize(adapter->x, &n));
    PetscCall(ScdviAgree(adapter, AddTerms(adapter, n), NULL));
    PetscCall(VecCopy(adapter->x, adapter->shown));
    PetscCall(VecCopy(adapter->x, adapter->answer));
    PetscCall(SolveFrom(adapter, adapter->answer));
    PetscFunctionReturn(0);
}
