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

PetscBool ScdviHasEnded(const Adapter *adapter) {
    SNESConvergedReason reason;
    return (PetscBool)(SNESGetConvergedReason(adapter->snes, &reason) || reason);
}

PetscErrorCode ScdviAgree(Adapter *adapter, PetscErrorCode error, PetscBool *undefined) {
    /* petsc4py's code for an exception is negative. */
    int gravest[2] = {(int)error < 0 ? (int)PETSC_ERR_USER : (int)error, undefined && *undefined};
    PetscFunctionBegin;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, gravest, 2, MPI_INT, MPI_MAX, Ranks(adapter)));
    if (undefined) *undefined = (PetscBool)gravest[1];
    PetscCall(error);
    PetscCheck(!gravest[0], PETSC_COMM_SELF, (PetscErrorCode)gravest[0], "Failure on another rank");
    PetscFunctionReturn(0);
}

/* The library's arrays are never lent to a vector, which may have ghost slots or be nested. */
PetscErrorCode ScdviCopyIn(const double *array, Vec vector) {
    PetscScalar *values;
    PetscInt n;
    PetscFunctionBegin;
    PetscCall(VecGetLocalSize(vector, &n));
    PetscCall(VecGetArrayWrite(vector, &values));
    PetscCall(PetscArraycpy(values, array, n));
    PetscCall(VecRestoreArrayWrite(vector, &values));
    PetscFunctionReturn(0);
}

PetscErrorCode ScdviCopyOut(Vec vector, double *array) {
    const PetscScalar *values;
    PetscInt n;
    PetscFunctionBegin;
    PetscCall(VecGetLocalSize(vector, &n));
    PetscCall(VecGetArrayRead(vector, &values));
    PetscCall(PetscArraycpy(array, values, n));
    PetscCall(VecRestoreArrayRead(vector, &values));
    PetscFunctionReturn(0);
}

/* Copies x to the vector, and says whether it was there already on all ranks. */
static PetscErrorCode Store(Adapter *adapter, const double *x, Vec vector, PetscBool *was_there) {
    const PetscScalar *values;
    PetscInt n;
    PetscFunctionBegin;
    if (*was_there) {
        PetscCall(VecGetLocalSize(vector, &n));
        PetscCall(VecGetArrayRead(vector, &values));
        int same = n == 0 || !memcmp(values, x, (size_t)n * sizeof *x);
        PetscCall(VecRestoreArrayRead(vector, &values));
        PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &same, 1, MPI_INT, MPI_MIN, Ranks(adapter)));
        *was_there = (PetscBool)same;
    }
    if (!*was_there) PetscCall(ScdviCopyIn(x, vector));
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
    PetscCall(Store(adapter, x, adapter->x, &adapter->has_function));
    if (!adapter->has_function)
        PetscCall(Conclude(adapter, SNESComputeFunction(snes, adapter->x, adapter->f),
                           ScdviFunctionDomainFlag(snes), SNES_DIVERGED_FUNCTION_DOMAIN,
                           &adapter->has_function));
    *defined = adapter->has_function;
    PetscFunctionReturn(0);
}

PetscErrorCode ScdviLinearize(Adapter *adapter, const double *x, PetscBool *defined) {
    SNES snes = adapter->snes;
    Mat jacobian, preconditioner;
    PetscBool has_entries;
    PetscFunctionBegin;
    PetscCall(SNESGetJacobian(snes, &jacobian, &preconditioner, NULL, NULL));
    PetscCall(ScdviHasEntries(jacobian, &has_entries));
    PetscCall(Store(adapter, x, adapter->linearized_at, &adapter->has_jacobian));
    *defined = PETSC_TRUE;
    /* A program's Jacobian may rely on what its function left, and a matrix with no entries may do
       so at each product: PETSc's differences start from the SNES's own vectors. */
    if (!adapter->has_jacobian || !has_entries) PetscCall(ScdviMoveTo(adapter, x, defined));
    if (adapter->has_jacobian || !*defined) PetscFunctionReturn(0);
    PetscCall(Conclude(adapter, SNESComputeJacobian(snes, adapter->x, jacobian, preconditioner),
                       ScdviJacobianDomainFlag(snes), SNES_DIVERGED_JACOBIAN_DOMAIN, defined));
    adapter->has_jacobian = *defined;
    PetscFunctionReturn(0);
}

static PetscErrorCode Evaluate(Adapter *adapter, const double *x, double *f, PetscBool *defined) {
    SNES snes = adapter->snes;
    PetscInt evaluations, most;
    PetscFunctionBegin;
    PetscCall(SNESGetNumberFunctionEvals(snes, &evaluations));
    PetscCall(SNESGetTolerances(snes, NULL, NULL, NULL, NULL, &most));
    if (most >= 0 && evaluations >= most)
        PetscFunctionReturn(SNESSetConvergedReason(snes, SNES_DIVERGED_FUNCTION_COUNT));
    adapter->has_function = PETSC_FALSE;
    PetscCall(ScdviMoveTo(adapter, x, defined));
    PetscCall(ScdviCopyOut(adapter->f, f));
    PetscFunctionReturn(0);
}

/* out = J v, or with no `multiply` the diagonal of the matrix for the
   preconditioner. */
static PetscErrorCode Differentiate(Adapter *adapter, PetscErrorCode (*multiply)(Mat, Vec, Vec),
                                    const double *x, const double *v, double *out,
                                    PetscBool *defined) {
    Mat jacobian, preconditioner;
    PetscFunctionBegin;
    PetscCall(ScdviLinearize(adapter, x, defined));
    if (!*defined) PetscFunctionReturn(0);
    PetscCall(SNESGetJacobian(adapter->snes, &jacobian, &preconditioner, NULL, NULL));
    if (multiply) {
        PetscCall(ScdviCopyIn(v, adapter->in));
        PetscCall(multiply(jacobian, adapter->in, adapter->out));
    } else {
        PetscCall(MatGetDiagonal(preconditioner, adapter->out));
    }
    PetscCall(ScdviCopyOut(adapter->out, out));
    PetscFunctionReturn(0);
}

static int Function(void *data, PETSC_UNUSED int64_t n, const double *x, double *f) {
    PetscBool defined = PETSC_FALSE;
    const PetscErrorCode error = Evaluate(data, x, f, &defined);
    const int reply = ScdviReply(data, error, defined);
    return ScdviHasEnded(data) ? -1 : reply;
}

static int Product(void *data, PETSC_UNUSED int64_t n, const double *x, const double *v,
                   double *out) {
    PetscBool defined = PETSC_FALSE;
    const PetscErrorCode error = Differentiate(data, MatMult, x, v, out, &defined);
    return ScdviReply(data, error, defined);
}

static int Diagonal(void *data, PETSC_UNUSED int64_t n, const double *x, double *out) {
    PetscBool defined = PETSC_FALSE;
    const PetscErrorCode error = Differentiate(data, NULL, x, NULL, out, &defined);
    return ScdviReply(data, error, defined);
}

static int Reduce(void *data, int operation, int64_t count, double *values) {
    const MPI_Op how = operation == SCDVI_SUM ? MPI_SUM : MPI_MAX;
    const int error = MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, how, Ranks(data));
    return error == MPI_SUCCESS ? 0 : -1;
}

/* Differences and nested matrices claim a diagonal whether or not they can give one. */
static PetscErrorCode HasDiagonal(Mat matrix, PetscBool *has_diagonal) {
    PetscBool by_differences, is_nested;
    PetscInt count = 0;
    Mat **blocks;
    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATMFFD, &by_differences));
    PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATNEST, &is_nested));
    if (is_nested) PetscCall(MatNestGetSubMats(matrix, &count, NULL, &blocks));
    *has_diagonal = is_nested;
    if (!is_nested && !by_differences)
        PetscCall(MatHasOperation(matrix, MATOP_GET_DIAGONAL, has_diagonal));
    for (PetscInt i = 0; i < count && *has_diagonal; i++)
        if (blocks[i][i]) PetscCall(HasDiagonal(blocks[i][i], has_diagonal));
    PetscFunctionReturn(0);
}

PetscErrorCode ScdviConnectFunction(Adapter *adapter) {
    scdvi_solver *solver = adapter->solver;
    Mat preconditioner;
    PetscBool has_diagonal;
    PetscMPIInt ranks;
    PetscFunctionBegin;
    PetscCall(SNESGetJacobian(adapter->snes, NULL, &preconditioner, NULL, NULL));
    PetscCall(HasDiagonal(preconditioner, &has_diagonal));
    PetscCallMPI(MPI_Comm_size(Ranks(adapter), &ranks));
    const scdvi_function diagonal = has_diagonal ? Diagonal : NULL;
    PetscCallScdvi(solver, scdvi_set_function(solver, Function, adapter));
    PetscCallScdvi(solver, scdvi_set_jacobian_product(solver, Product, NULL, diagonal, adapter));
    PetscCallScdvi(solver, scdvi_set_reduction(solver, ranks > 1 ? Reduce : NULL, adapter));
    PetscFunctionReturn(0);
}
