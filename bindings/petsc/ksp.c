/* The program's KSP and PC as the library's linear solver. The Newton matrix keeps the size, the
   pattern and the nesting of the Jacobian, whatever the active set. */
#include "adapter.h"

typedef void (*Operation)(void);

/* ---- Blocks ---- */

/* `matrix` is diag(rows) source diag(columns) + diag(diagonal): a copy where the source has
   entries, a nest of such blocks where it is nested, and otherwise a shell around it. */
struct Block {
    Mat source, matrix;          /* the source is NULL for a zero block on the diagonal */
    Vec rows, columns, diagonal; /* off the diagonal of a nest, the last is NULL */
    PetscObjectState pattern;    /* of the source, when it was copied */
    Vec left, right;             /* room for a shell's products */
    PetscInt count;              /* a nest has count x count parts, row by row, some NULL */
    Block **parts;
};

PetscErrorCode ScdviHasEntries(Mat matrix, PetscBool *has_entries) {
    PetscBool is_python;
    PetscFunctionBegin;
    PetscCall(MatHasOperation(matrix, MATOP_SET_VALUES, has_entries));
    /* That type claims every operation. */
    PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATPYTHON, &is_python));
    if (is_python) *has_entries = PETSC_FALSE;
    PetscFunctionReturn(0);
}

static PetscErrorCode DestroyBlock(Block **place) {
    Block *block = *place;
    PetscFunctionBegin;
    if (!block) PetscFunctionReturn(0);
    for (PetscInt k = 0; k < block->count * block->count; k++)
        PetscCall(DestroyBlock(&block->parts[k]));
    PetscCall(PetscFree(block->parts));
    PetscCall(MatDestroy(&block->source));
    PetscCall(MatDestroy(&block->matrix));
    Vec *vectors[] = {&block->rows, &block->columns, &block->diagonal, &block->left, &block->right};
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++)
        PetscCall(VecDestroy(vectors[i]));
    PetscCall(PetscFree(*place));
    PetscFunctionReturn(0);
}

static PetscErrorCode Apply(Mat shell, PetscBool transposed, Vec v, Vec out) {
    Block *block;
    PetscFunctionBegin;
    PetscCall(MatShellGetContext(shell, &block));
    Vec room = transposed ? block->left : block->right;
    PetscCall(VecPointwiseMult(room, transposed ? block->rows : block->columns, v));
    PetscCall((transposed ? MatMultTranspose : MatMult)(block->source, room, out));
    PetscCall(VecPointwiseMult(out, transposed ? block->columns : block->rows, out));
    if (!block->diagonal) PetscFunctionReturn(0);
    PetscCall(VecPointwiseMult(room, block->diagonal, v));
    PetscCall(VecAXPY(out, 1, room));
    PetscFunctionReturn(0);
}

static PetscErrorCode Multiply(Mat shell, Vec v, Vec out) {
    return Apply(shell, PETSC_FALSE, v, out);
}

static PetscErrorCode MultiplyTranspose(Mat shell, Vec v, Vec out) {
    return Apply(shell, PETSC_TRUE, v, out);
}

static PetscErrorCode GetDiagonal(Mat shell, Vec out) {
    Block *block;
    PetscFunctionBegin;
    PetscCall(MatShellGetContext(shell, &block));
    PetscCall(MatGetDiagonal(block->source, out));
    PetscCall(VecPointwiseMult(out, block->rows, out));
    PetscCall(VecPointwiseMult(out, block->columns, out));
    if (block->diagonal) PetscCall(VecAXPY(out, 1, block->diagonal));
    PetscFunctionReturn(0);
}

static PetscErrorCode Wrap(Block *block) {
    PetscInt m, n, row_size, column_size;
    PetscFunctionBegin;
    if (block->matrix) {
        /* This tells the preconditioner that the matrix has changed. */
        PetscCall(MatAssemblyBegin(block->matrix, MAT_FINAL_ASSEMBLY));
        PetscFunctionReturn(MatAssemblyEnd(block->matrix, MAT_FINAL_ASSEMBLY));
    }
    PetscCall(VecDuplicate(block->rows, &block->left));
    PetscCall(VecDuplicate(block->columns, &block->right));
    PetscCall(MatGetLocalSize(block->source, &m, &n));
    PetscCall(MatGetBlockSizes(block->source, &row_size, &column_size));
    PetscCall(MatCreateShell(PetscObjectComm((PetscObject)block->source), m, n, PETSC_DETERMINE,
                             PETSC_DETERMINE, block, &block->matrix));
    PetscCall(MatSetBlockSizes(block->matrix, row_size, column_size));
    PetscCall(MatShellSetOperation(block->matrix, MATOP_MULT, (Operation)Multiply));
    PetscCall(
        MatShellSetOperation(block->matrix, MATOP_MULT_TRANSPOSE, (Operation)MultiplyTranspose));
    PetscCall(MatShellSetOperation(block->matrix, MATOP_GET_DIAGONAL, (Operation)GetDiagonal));
    PetscFunctionReturn(0);
}

static PetscErrorCode Copy(Block *block) {
    PetscObjectState pattern;
    MatInfo theirs, ours;
    PetscFunctionBegin;
    PetscCall(MatGetNonzeroState(block->source, &pattern));
    if (block->matrix && pattern == block->pattern) {
        PetscCall(MatGetInfo(block->source, MAT_GLOBAL_SUM, &theirs));
        PetscCall(MatGetInfo(block->matrix, MAT_GLOBAL_SUM, &ours));
        const int same = theirs.nz_used == ours.nz_used;
        PetscCall(MatCopy(block->source, block->matrix,
                          same ? SAME_NONZERO_PATTERN : SUBSET_NONZERO_PATTERN));
    } else {
        PetscCall(MatDestroy(&block->matrix));
        PetscCall(MatDuplicate(block->source, MAT_COPY_VALUES, &block->matrix));
        /* The Jacobian need not store its whole diagonal. */
        PetscCall(MatSetOption(block->matrix, MAT_NEW_NONZERO_LOCATIONS, PETSC_TRUE));
        PetscCall(MatSetOption(block->matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
        block->pattern = pattern;
    }
    /* A matrix that stores one triangle must get the same vector for both sides. */
    PetscCall(MatDiagonalScale(block->matrix, block->rows,
                               block->diagonal ? block->rows : block->columns));
    if (block->diagonal) PetscCall(MatDiagonalSet(block->matrix, block->diagonal, ADD_VALUES));
    PetscFunctionReturn(0);
}

static PetscErrorCode FillZeroBlock(Block *block) {
    PetscInt n;
    PetscFunctionBegin;
    PetscCall(VecGetLocalSize(block->diagonal, &n));
    if (!block->matrix)
        PetscCall(MatCreateAIJ(PetscObjectComm((PetscObject)block->diagonal), n, n, PETSC_DETERMINE,
                               PETSC_DETERMINE, 1, NULL, 0, NULL, &block->matrix));
    PetscCall(MatDiagonalSet(block->matrix, block->diagonal, INSERT_VALUES));
    PetscFunctionReturn(0);
}

/* Copies the vector, or the part of it in the index set, to a vector that is made on first use. */
static PetscErrorCode Take(Vec whole, IS set, Vec *copy) {
    Vec part = whole;
    PetscFunctionBegin;
    if (!whole) PetscFunctionReturn(0);
    if (set) PetscCall(VecGetSubVector(whole, set, &part));
    if (!*copy) PetscCall(VecDuplicate(part, copy));
    PetscCall(VecCopy(part, *copy));
    if (set) PetscCall(VecRestoreSubVector(whole, set, &part));
    PetscFunctionReturn(0);
}

/* Where a block's scales and diagonal come from: these vectors, restricted to these sets. */
typedef struct {
    Vec rows, columns, diagonal;
    IS row_set, column_set;
} Origin;

static PetscErrorCode Update(Block **place, Mat source, Origin origin);

static PetscErrorCode Nest(Block *block) {
    PetscInt count, columns;
    Mat **sources, *matrices;
    IS *sets;
    PetscFunctionBegin;
    PetscCall(MatNestGetSubMats(block->source, &count, &columns, &sources));
    PetscCall(PetscMalloc2(2 * count, &sets, count * count, &matrices));
    PetscCall(MatNestGetISs(block->source, sets, sets + count));
    if (!block->parts) PetscCall(PetscCalloc1(count * count, &block->parts));
    block->count = count;
    for (PetscInt i = 0, k = 0; i < count; i++)
        for (PetscInt j = 0; j < count; j++, k++) {
            const Origin origin = {block->rows, block->columns, i == j ? block->diagonal : NULL,
                                   sets[i], sets[count + j]};
            const int exists = sources[i][j] || origin.diagonal;
            if (exists) PetscCall(Update(&block->parts[k], sources[i][j], origin));
            matrices[k] = exists ? block->parts[k]->matrix : NULL;
            if (block->matrix && exists)
                PetscCall(MatNestSetSubMat(block->matrix, i, j, matrices[k]));
        }
    if (!block->matrix)
        PetscCall(MatCreateNest(PetscObjectComm((PetscObject)block->source), count, sets, count,
                                sets + count, matrices, &block->matrix));
    PetscCall(PetscFree2(sets, matrices));
    PetscCall(MatAssemblyBegin(block->matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(block->matrix, MAT_FINAL_ASSEMBLY));
    PetscFunctionReturn(0);
}

/* Whether the matrix is nested, with its rows and its columns split alike. */
static PetscErrorCode IsNested(Mat matrix, PetscBool *is_nested) {
    PetscInt rows, columns;
    IS *sets;
    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompare((PetscObject)matrix, MATNEST, is_nested));
    if (!*is_nested) PetscFunctionReturn(0);
    PetscCall(MatNestGetSize(matrix, &rows, &columns));
    PetscCall(PetscMalloc1(rows + columns, &sets));
    PetscCall(MatNestGetISs(matrix, sets, sets + rows));
    *is_nested = (PetscBool)(rows == columns);
    for (PetscInt i = 0; i < rows && *is_nested; i++)
        PetscCall(ISEqual(sets[i], sets[rows + i], is_nested));
    PetscCall(PetscFree(sets));
    PetscFunctionReturn(0);
}

/* Brings the block up to date with its source, and makes it anew if that is another matrix. */
static PetscErrorCode Update(Block **place, Mat source, Origin origin) {
    PetscBool is_nested, has_entries;
    MatNullSpace near_null_space;
    PetscFunctionBegin;
    if (*place && (*place)->source != source) PetscCall(DestroyBlock(place));
    if (!*place) {
        PetscCall(PetscNew(place));
        PetscCall(PetscObjectReference((PetscObject)source));
        (*place)->source = source;
    }
    Block *block = *place;
    PetscCall(Take(origin.rows, origin.row_set, &block->rows));
    PetscCall(Take(origin.columns, origin.column_set, &block->columns));
    PetscCall(Take(origin.diagonal, origin.row_set, &block->diagonal));
    if (!source) PetscFunctionReturn(FillZeroBlock(block));
    PetscCall(IsNested(source, &is_nested));
    PetscCall(ScdviHasEntries(source, &has_entries));
    PetscCall(is_nested ? Nest(block) : has_entries ? Copy(block) : Wrap(block));
    if (!block->diagonal) PetscFunctionReturn(0);
    PetscCall(MatPropagateSymmetryOptions(source, block->matrix));
    PetscCall(MatGetNearNullSpace(source, &near_null_space));
    PetscCall(MatSetNearNullSpace(block->matrix, near_null_space));
    PetscFunctionReturn(0);
}

/* ---- The library's callbacks ---- */

PetscErrorCode ScdviResetNewtonMatrix(NewtonMatrix *newton) {
    PetscFunctionBegin;
    PetscCall(DestroyBlock(&newton->jacobian));
    PetscCall(DestroyBlock(&newton->preconditioner));
    PetscFunctionReturn(0);
}

/* An unknown near its bound gets a huge diagonal entry. A preconditioner copes with that, and
   multigrid would suffer from a scaling. Where there is none, the weights even the diagonal out. */
static PetscErrorCode SetOperators(Adapter *adapter, PetscInt n, const double *g,
                                   const double *metric, double shift) {
    NewtonMatrix *newton = &adapter->newton;
    PetscScalar *weights, *diagonal;
    Mat jacobian, preconditioner;
    KSP ksp;
    PC pc;
    PetscBool is_plain;
    PetscFunctionBegin;
    PetscCall(SNESGetKSP(adapter->snes, &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCNONE, &is_plain));
    PetscCall(VecGetArrayWrite(newton->weights, &weights));
    PetscCall(VecGetArrayWrite(newton->diagonal, &diagonal));
    for (PetscInt i = 0; i < n; i++) {
        const double squared = is_plain ? g[i] : g[i] > 0;
        weights[i] = sqrt(squared);
        diagonal[i] = metric[i] * (g[i] > 0 ? squared * (shift + (1 - g[i]) / g[i]) : 1);
    }
    PetscCall(VecRestoreArrayWrite(newton->weights, &weights));
    PetscCall(VecRestoreArrayWrite(newton->diagonal, &diagonal));

    const Origin origin = {newton->weights, newton->weights, newton->diagonal, NULL, NULL};
    PetscCall(SNESGetJacobian(adapter->snes, &jacobian, &preconditioner, NULL, NULL));
    PetscCall(Update(&newton->preconditioner, preconditioner, origin));
    if (jacobian != preconditioner) PetscCall(Update(&newton->jacobian, jacobian, origin));
    const Block *applied = jacobian == preconditioner ? newton->preconditioner : newton->jacobian;
    PetscCall(KSPSetOperators(ksp, applied->matrix, newton->preconditioner->matrix));
    PetscFunctionReturn(0);
}

static PetscErrorCode SolveWithKSP(Adapter *adapter, const double *rhs, double *out,
                                   PetscBool *solved) {
    KSP ksp;
    KSPConvergedReason reason;
    PetscInt iterations;
    PetscFunctionBegin;
    PetscCall(SNESGetKSP(adapter->snes, &ksp));
    PetscCall(ScdviCopyIn(rhs, adapter->in));
    PetscCall(VecPointwiseMult(adapter->in, adapter->newton.weights, adapter->in));
    PetscCall(VecSet(adapter->out, 0));
    PetscCall(KSPSolve(ksp, adapter->in, adapter->out));
    PetscCall(VecPointwiseMult(adapter->out, adapter->newton.weights, adapter->out));
    PetscCall(ScdviCopyOut(adapter->out, out));
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    ScdviCountLinearSolve(adapter->snes, iterations, (PetscBool)(reason < 0));
    /* The library checks the residual, so an answer that ran out of iterations may still do. */
    *solved = (PetscBool)(reason > 0 || reason == KSP_DIVERGED_ITS);
    if (reason < 0) adapter->setback = SNES_DIVERGED_LINEAR_SOLVE;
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
    KSP ksp;
    PC pc;
    PetscInt total;
    PetscFunctionBegin;
    PetscCall(VecGetSize(adapter->in, &total));
    PetscCall(SNESGetKSP(adapter->snes, &ksp));
    PetscCall(DropSmallerOperator(ksp, total));
    /* A coarse grid that was discretized anew would know nothing of the active set. */
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
    PetscCallScdvi(adapter->solver,
                   scdvi_set_linear_solver(adapter->solver, SetUp, Solve, adapter));
    PetscFunctionReturn(0);
}
