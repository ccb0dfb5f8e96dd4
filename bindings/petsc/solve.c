/* One solve: its terms, the SNES's monitors and test, and the converged reason. */
#include "adapter.h"

/* Shows an iterate to the SNES's monitors, and lets its convergence test decide. */
static PetscErrorCode Observe(Adapter *adapter, PetscInt iteration, PetscReal residual,
                              const double *x) {
    SNES snes = adapter->snes;
    PetscBool defined;
    PetscFunctionBegin;
    PetscCall(ScdviMoveTo(adapter, x, &defined));
    PetscCall(VecWAXPY(snes->vec_sol_update, -1, snes->vec_sol, adapter->shown));
    PetscCall(VecCopy(snes->vec_sol, adapter->shown));
    PetscCall(VecNormBegin(snes->vec_sol, NORM_2, &snes->xnorm));
    PetscCall(VecNormBegin(snes->vec_sol_update, NORM_2, &snes->ynorm));
    PetscCall(VecNormEnd(snes->vec_sol, NORM_2, &snes->xnorm));
    PetscCall(VecNormEnd(snes->vec_sol_update, NORM_2, &snes->ynorm));
    snes->iter = iteration;
    snes->norm = residual;
    PetscCall(
        SNESLogConvergenceHistory(snes, residual, snes->linear_its - adapter->shown_linear_its));
    adapter->shown_linear_its = snes->linear_its;
    adapter->setback = SNES_DIVERGED_LINE_SEARCH;

    PetscErrorCode error = SNESMonitor(snes, iteration, residual);
    PetscCall(ScdviAgree(adapter, error, NULL));
    if (!snes->reason)
        error = snes->ops->converged(snes, iteration, snes->xnorm, snes->ynorm, residual,
                                     &snes->reason, snes->cnvP);
    if (!error && !snes->reason && snes->ops->update) error = snes->ops->update(snes, iteration);
    PetscCall(ScdviAgree(adapter, error, NULL));
    PetscFunctionReturn(0);
}

static int Monitor(void *data, int64_t iteration, PETSC_UNUSED const char *stage, double residual,
                   PETSC_UNUSED double step, PETSC_UNUSED int64_t n, const double *x) {
    Adapter *adapter = data;
    const PetscErrorCode error = Observe(adapter, (PetscInt)iteration, residual, x);
    return ScdviReply(adapter, error, PETSC_TRUE) || adapter->snes->reason;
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
    SNES snes = adapter->snes;
    PetscReal *lower, *upper;
    PetscFunctionBegin;
    PetscCall(CheckBounds(snes->xl, "lower", n));
    PetscCall(CheckBounds(snes->xu, "upper", n));
    PetscCallScdvi(adapter->solver, scdvi_clear_terms(adapter->solver));
    PetscCall(PetscMalloc2(n, &lower, n, &upper));
    PetscCall(CopyBounds(snes->xl, n, -INFINITY, lower));
    PetscCall(CopyBounds(snes->xu, n, INFINITY, upper));
    const PetscErrorCode error = (adapter->terms ? adapter->terms : AddBox)(
        adapter->solver, n, lower, upper, adapter->terms_context);
    PetscCall(PetscFree2(lower, upper));
    PetscFunctionReturn(error);
}

/* The reason, where the library ended the solve and the SNES's test did not. */
static PetscErrorCode Interpret(Adapter *adapter, int outcome) {
    SNES snes = adapter->snes;
    PetscFunctionBegin;
    if (outcome == SCDVI_CONVERGED) {
        snes->reason = SNES_CONVERGED_SNORM_RELATIVE;
    } else if (outcome == SCDVI_ITERATION_LIMIT || outcome == SCDVI_TIME_LIMIT) {
        snes->reason = SNES_DIVERGED_MAX_IT;
    } else {
        PetscBool numerical = (PetscBool)(outcome > 0 || outcome == SCDVI_ERROR_EVALUATION);
        PetscCheck(numerical, PETSC_COMM_SELF, PETSC_ERR_LIB, "scdvi: %s",
                   scdvi_last_error(adapter->solver));
        snes->reason = adapter->setback;
    }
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
    PetscBool defined;
    double residual;
    PetscFunctionBegin;
    PetscCall(VecGetArray(answer, &x));
    const int outcome = scdvi_solve(adapter->solver, x);
    PetscCall(VecRestoreArray(answer, &x));
    PetscCall(ScdviAgree(adapter, adapter->error, NULL));
    if (snes->reason > 0) {
        /* The test passed at the last iterate, which need not be the library's best. */
        answer = adapter->shown;
    } else {
        if (!snes->reason) PetscCall(Interpret(adapter, outcome));
        if (outcome >= 0 && scdvi_get_statistic(adapter->solver, "residual", &residual) == 0)
            snes->norm = residual;
    }
    PetscCall(VecGetArrayRead(answer, &last));
    PetscCall(ScdviMoveTo(adapter, last, &defined));
    PetscCall(VecRestoreArrayRead(answer, &last));
    PetscFunctionReturn(0);
}

PetscErrorCode SNESSolve_Scdvi(SNES snes) {
    Adapter *adapter = snes->data;
    scdvi_solver *solver = adapter->solver;
    PetscInt n;
    PetscFunctionBegin;
    snes->reason = SNES_CONVERGED_ITERATING;
    snes->iter = snes->numFailures = snes->numLinearSolveFailures = 0;
    adapter->has_function = adapter->has_jacobian = PETSC_FALSE;
    adapter->error = 0;
    adapter->setback = SNES_DIVERGED_FNORM_NAN;
    adapter->shown_linear_its = snes->linear_its;
    PetscCallScdvi(solver, scdvi_set_option_number(solver, "max_iterations", snes->max_its));
    PetscCallScdvi(solver, scdvi_set_monitor(solver, Monitor, adapter));
    PetscCallScdvi(solver, scdvi_set_log(solver, adapter->prints_log ? Log : NULL, snes));
    PetscCall(VecGetLocalSize(snes->vec_sol, &n));
    PetscCall(ScdviAgree(adapter, AddTerms(adapter, n), NULL));
    PetscCall(VecCopy(snes->vec_sol, adapter->shown));
    PetscCall(VecCopy(snes->vec_sol, snes->work[0]));
    PetscCall(SolveFrom(adapter, snes->work[0]));
    PetscFunctionReturn(0);
}
