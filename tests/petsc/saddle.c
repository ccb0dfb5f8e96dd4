/* A linear complementarity problem whose matrix stores no entry on half of its diagonal. */
#include "grid.h"

static PetscErrorCode Function(PETSC_UNUSED SNES snes, Vec x, Vec f, void *matrix) {
    return MatMult(matrix, x, f);
}

static PetscErrorCode Jacobian(PETSC_UNUSED SNES snes, PETSC_UNUSED Vec x, PETSC_UNUSED Mat J,
                               PETSC_UNUSED Mat P, PETSC_UNUSED void *context) {
    return 0;
}

/* Splits the matrix into 2 x 2 blocks, of which the first is absent. */
static PetscErrorCode Nest(Mat *matrix) {
    Mat blocks[4] = {NULL};
    IS halves[2];
    PetscInt first, end;
    PetscFunctionBeginUser;
    PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
    const PetscInt middle = PetscMin(PetscMax(first, 2), end);
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, middle - first, first, 1, &halves[0]));
    PetscCall(ISCreateStride(PETSC_COMM_WORLD, end - middle, middle, 1, &halves[1]));
    for (int k = 1; k < 4; k++)
        PetscCall(MatCreateSubMatrix(*matrix, halves[k / 2], halves[k % 2], MAT_INITIAL_MATRIX,
                                     &blocks[k]));
    PetscCall(MatDestroy(matrix));
    PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, halves, 2, halves, blocks, matrix));
    for (int k = 0; k < 4; k++) PetscCall(MatDestroy(&blocks[k]));
    for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&halves[k]));
    PetscFunctionReturn(0);
}

static PetscErrorCode Solve(PetscBool is_nested) {
    static const double entries[4][4] = {
        {0, 0, -1, -1}, {0, 0, 1, -2}, {1, -1, 2, -2}, {1, 2, -2, 4}};
    static const double sides[4] = {-2, -2, 2, 6}, solution[4] = {2.8, 0, 0.8, 1.2};
    Mat matrix;
    Vec x, f, side, lower, upper;
    SNES snes;
    KSP ksp;
    PC pc;
    PetscInt first, end;
    const PetscScalar *answer;
    PetscFunctionBeginUser;
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 4, 4, 4, NULL, 4, NULL,
                           &matrix));
    PetscCall(MatCreateVecs(matrix, &x, &side));
    PetscCall(MatCreateVecs(matrix, &lower, &upper));
    PetscCall(VecDuplicate(x, &f));
    PetscCall(MatGetOwnershipRange(matrix, &first, &end));
    for (PetscInt i = first; i < end; i++) {
        PetscCall(VecSetValue(side, i, sides[i], INSERT_VALUES));
        for (PetscInt j = 0; j < 4; j++)
            if (entries[i][j]) PetscCall(MatSetValue(matrix, i, j, entries[i][j], INSERT_VALUES));
    }
    PetscCall(VecAssemblyBegin(side));
    PetscCall(VecAssemblyEnd(side));
    PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(VecSet(upper, PETSC_INFINITY));
    if (is_nested) PetscCall(Nest(&matrix));

    PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
    PetscCall(SNESSetFunction(snes, f, Function, matrix));
    PetscCall(SNESSetJacobian(snes, matrix, matrix, Jacobian, NULL));
    PetscCall(SNESVISetVariableBounds(snes, lower, upper));
    PetscCall(SNESSetType(snes, SNESSCDVI));
    PetscCall(SNESSetErrorIfNotConverged(snes, PETSC_TRUE));
    PetscCall(SNESGetKSP(snes, &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetType(pc, PCNONE));
    PetscCall(SNESSolve(snes, side, x));
    PetscCall(VecGetArrayRead(x, &answer));
    for (PetscInt i = first; i < end; i++) Expect(fabs(answer[i - first] - solution[i]) < 1e-6);
    PetscCall(VecRestoreArrayRead(x, &answer));

    PetscCall(SNESDestroy(&snes));
    PetscCall(MatDestroy(&matrix));
    Vec *vectors[] = {&x, &f, &side, &lower, &upper};
    for (int v = 0; v < 5; v++) PetscCall(VecDestroy(vectors[v]));
    PetscFunctionReturn(0);
}

PetscErrorCode SaddlePointIsSolved(PETSC_UNUSED Grid *grid) {
    PetscFunctionBeginUser;
    PetscCall(Solve(PETSC_FALSE));
    PetscCall(Solve(PETSC_TRUE));
    PetscFunctionReturn(0);
}
