/* The program's function and Jacobian, and its communicator, as callbacks of the library. */
#include "adapter.h"

static MPI_Comm Ranks(const Adapter *adapter) {
    return PetscObjectComm((PetscObject)adapter->snes);
}

int ScdviReply(Adapter *adapter, PetscErrorCode error, PetscBool done) {
    if (!error) return done ? 0 : 1;
    adapter->error = error;
    return -1;
}

PetscErrorCode ScdviAgree(Adapter *adapter, PetscErrorCode error, PetscBool *undefined) {
    int gravest[2] = {(int)error, undefined && *undefined};
    PetscFunctionBegin;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, gravest, 2, MPI_INT, MPI_MAX, Ranks(adapter)));
    if (undefined) *undefined = (PetscBool)gravest[1];
    PetscCall(error);
    PetscCheck(!gravest[0], PETSC_COMM_SELF, (PetscErrorCode)gravest[0], "Failure on another rank");
    PetscFunctionReturn(0);
}

/* Copies x to the vector, and says whether it was there already on all ranks. */
static PetscErrorCode Store(Adapter *adapter, const double *x, Vec vector, PetscBool *was_there) {
    PetscFunctionBegin;
    PetscCall(VecPlaceArray(adapter->in, x));
    if (*was_there) PetscCall(VecEqual(adapter->in, vector, was_there));
    if (!*was_there) PetscCall(VecCopy(adapter->in, vector));
    PetscCall(VecResetArray(adapter->in));
    PetscFunctionReturn(0);
}

/* Ends a call of the program's function or Jacobian, whose domain error is `flag`. */
static PetscErrorCode Conclude(Adapter *adapter, PetscErrorCode error, PetscBool *flag,
                               SNESConvergedReason setback, PetscBool *defined) {
    PetscFunctionBegin;
    PetscCall(ScdviAgree(adapter, error, flag));
    *defined = (PetscBool) !*flag;
    if (*flag) adapter->setback = setback;
    *flag = PETSC_FALSE;
    PetscFunctionReturn(0);
}

PetscErrorCode ScdviMoveTo(Adapter *adapter, const double *x, PetscBool *defined) {
    SNES snes = adapter->snes;
    PetscFunctionBegin;
    PetscCall(Store(adapter, x, snes->vec_sol, &adapter->has_function));
    if (!adapter->has_function)
        PetscCall(Conclude(adapter, SNESComputeFunction(snes, snes->vec_sol, snes->vec_func),
                           &snes->domainerror, SNES_DIVERGED_FUNCTION_DOMAIN,
                           &adapter->has_function));
    *defined = adapter->has_function;
    PetscFunctionReturn(0);
}

PetscErrorCode ScdviLinearize(Adapter *adapter, const double *x, PetscBool *defined) {
    SNES snes = adapter->snes;
    PetscFunctionBegin;
    PetscCall(Store(adapter, x, adapter->linearized_at, &adapter->has_jacobian));
    /* PETSc's differences start from the SNES's own function vector. */
    if (!adapter->has_jacobian) PetscCall(ScdviMoveTo(adapter, x, defined));
    if (!adapter->has_jacobian && *defined)
        PetscCall(Conclude(
            adapter, SNESComputeJacobian(snes, snes->vec_sol, snes->jacobian, snes->jacobian_pre),
            &snes->jacobiandomainerror, SNES_DIVERGED_JACOBIAN_DOMAIN, &adapter->has_jacobian));
    *defined = adapter->has_jacobian;
    PetscFunctionReturn(0);
}

static PetscErrorCode Evaluate(Adapter *adapter, const double *x, double *f, PetscBool *defined) {
    SNES snes = adapter->snes;
    PetscFunctionBegin;
    if (snes->max_funcs >= 0 && snes->nfuncs >= snes->max_funcs) {
        snes->reason = SNES_DIVERGED_FUNCTION_COUNT;
        PetscFunctionReturn(0);
    }
    adapter->has_function = PETSC_FALSE;
    PetscCall(ScdviMoveTo(adapter, x, defined));
    PetscCall(VecPlaceArray(adapter->out, f));
    PetscCall(VecCopy(snes->vec_func, adapter->out));
    PetscCall(VecResetArray(adapter->out));
    PetscFunctionReturn(0);
}

/* out = J v, or without v the diagonal of the matrix for the preconditioner. */
static PetscErrorCode Differentiate(Adapter *adapter, const double *x, const double *v, double *out,
                                    PetscBool *defined) {
    PetscFunctionBegin;
    PetscCall(ScdviLinearize(adapter, x, defined));
    if (!*defined) PetscFunctionReturn(0);
    PetscCall(VecPlaceArray(adapter->out, out));
    if (v) {
        PetscCall(VecPlaceArray(adapter->in, v));
        PetscCall(MatMult(adapter->snes->jacobian, adapter->in, adapter->out));
        PetscCall(VecResetArray(adapter->in));
    } else {
        PetscCall(MatGetDiagonal(adapter->snes->jacobian_pre, adapter->out));
    }
    PetscCall(VecResetArray(adapter->out));
    PetscFunctionReturn(0);
}

static int Function(void *data, PETSC_UNUSED int64_t n, const double *x, double *f) {
    Adapter *adapter = data;
    PetscBool defined = PETSC_FALSE;
    const PetscErrorCode error = Evaluate(adapter, x, f, &defined);
    return adapter->snes->reason ? -1 : ScdviReply(adapter, error, defined);
}

static int Product(void *data, int64_t n, const double *x, const double *v, double *out) {
    static const double nothing = 0; /* a rank that holds nothing may be given NULL for v */
    PetscBool defined = PETSC_FALSE;
    const PetscErrorCode error = Differentiate(data, x, n ? v : &nothing, out, &defined);
    return ScdviReply(data, error, defined);
}

static int Diagonal(void *data, PETSC_UNUSED int64_t n, const double *x, double *out) {
    PetscBool defined = PETSC_FALSE;
    const PetscErrorCode error = Differentiate(data, x, NULL, out, &defined);
    return ScdviReply(data, error, defined);
}

static int Reduce(void *data, int operation, int64_t count, double *values) {
    const MPI_Op how = operation == SCDVI_SUM ? MPI_SUM : MPI_MAX;
    const int error = MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, how, Ranks(data));
    return error == MPI_SUCCESS ? 0 : -1;
}

PetscErrorCode ScdviConnectFunction(Adapter *adapter) {
    scdvi_solver *solver = adapter->solver;
    PetscBool has_diagonal, by_differences;
    PetscMPIInt ranks;
    PetscFunctionBegin;
    Mat matrix = adapter->snes->jacobian_pre;
    PetscCall(MatHasOperation(matrix, MATOP_GET_DIAGONAL, &has_diagonal));
    PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATMFFD, &by_differences));
    PetscCallMPI(MPI_Comm_size(Ranks(adapter), &ranks));
    const scdvi_function diagonal = has_diagonal && !by_differences ? Diagonal : NULL;
    PetscCallScdvi(solver, scdvi_set_function(solver, Function, adapter));
    PetscCallScdvi(solver, scdvi_set_jacobian_product(solver, Product, NULL, diagonal, adapter));
    PetscCallScdvi(solver, scdvi_set_reduction(solver, ranks > 1 ? Reduce : NULL, adapter));
    PetscFunctionReturn(0);
}
