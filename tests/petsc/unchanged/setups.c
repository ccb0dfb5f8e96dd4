/* A program for vinewtonrsls that knows nothing of scdvi, and is switched by -dll_append and
   -snes_type. It solves 0 <= x  _|_  K x + x^3 - c >= 0, with K tridiagonal, once for each way in
   which programs hold their vectors and matrices. */
#include <petscsnes.h>

enum { LOCAL = 24 }; /* unknowns on each rank */

typedef enum { PLAIN, GHOSTED, NESTED } Vectors;
typedef enum { ONE, TWO, SHELL, SHELL_AND_ENTRIES, NEST, NEST_AND_ENTRIES } Matrices;

typedef struct {
    Vectors vectors;
    Matrices matrices;
    MatType type;
    PetscReal drift; /* the skew part of K */
    const char *options;
} Setup;

static const Setup setups[] = {
    {GHOSTED, ONE, MATAIJ, 0.1, ""},
    {GHOSTED, SHELL_AND_ENTRIES, MATAIJ, 0.1, ""},
    {GHOSTED, SHELL, MATAIJ, 0, "-ksp_type cg -pc_type jacobi"},
    {GHOSTED, SHELL, MATAIJ, 0.1, "-ksp_type bicg -pc_type none"},
    {GHOSTED, ONE, MATAIJ, 0.1, "-snes_mf_operator"},
    {GHOSTED, ONE, MATAIJ, 0, "-snes_mf"},
    {PLAIN, TWO, MATAIJ, 0.1, "-ksp_type bicg -pc_type jacobi"},
    {PLAIN, ONE, MATAIJ, 0, "-ksp_type cg -pc_type gamg"},
    {PLAIN, ONE, MATBAIJ, 0.1, "-pc_type pbjacobi"},
    {PLAIN, ONE, MATSBAIJ, 0, "-ksp_type cg -sub_pc_type icc -pc_type bjacobi"},
    {PLAIN, ONE, MATDENSE, 0.1, "-pc_type jacobi"},
    {PLAIN, NEST, MATAIJ, 0.1, "-pc_type fieldsplit"},
    {PLAIN, NEST, MATAIJ, 0.1, "-ksp_type bicg -pc_type jacobi"},
    {PLAIN, NEST_AND_ENTRIES, MATAIJ, 0.1, ""},
    {NESTED, NEST, MATAIJ, 0.1, "-pc_type fieldsplit -pc_fieldsplit_type schur"},
};

typedef struct {
    Setup setup;
    PetscInt first, size;
    Vec ghosted;     /* room for a vector that has no ghost slots of its own */
    Vec linearized;  /* the shell's x */
    Mat entries;     /* the Jacobian, from which the others are made */
    IS halves[2];    /* of each rank's unknowns */
    Mat blocks[2][2];
} Host;

#define Expect(condition) \
    PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Expected %s", #condition)

static PetscReal Load(const Host *host, PetscInt i) {
    const PetscReal h = 1.0 / (PetscReal)host->size;
    return (PetscSinReal(9 * h * (PetscReal)(host->first + i)) - 0.3) * 100 * h * h;
}

/* out = K v. A program with ghosted vectors relies on the slots of every vector that it gets. */
static PetscErrorCode Stencil(const Host *host, PetscReal drift, Vec v, PetscScalar *out) {
    Vec local;
    const PetscScalar *values;
    PetscScalar *copy;
    PetscFunctionBeginUser;
    if (host->setup.vectors != GHOSTED) {
        PetscCall(VecGetArrayRead(v, &values));
        PetscCall(VecGetArray(host->ghosted, &copy));
        PetscCall(PetscArraycpy(copy, values, LOCAL));
        PetscCall(VecRestoreArray(host->ghosted, &copy));
        PetscCall(VecRestoreArrayRead(v, &values));
        v = host->ghosted;
    }
    PetscCall(VecGhostUpdateBegin(v, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecGhostUpdateEnd(v, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecGhostGetLocalForm(v, &local));
    PetscCall(VecGetArrayRead(local, &values));
    const int has_left = host->first > 0, has_right = host->first + LOCAL < host->size;
    for (PetscInt i = 0; i < LOCAL; i++) {
        const PetscScalar left = i > 0 ? values[i - 1] : has_left ? values[LOCAL] : 0;
        const PetscScalar right = i < LOCAL - 1 ? values[i + 1]
                                  : has_right   ? values[LOCAL + has_left]
                                                : 0;
        out[i] = 2 * values[i] - (1 + drift) * left - (1 - drift) * right;
    }
    PetscCall(VecRestoreArrayRead(local, &values));
    PetscCall(VecGhostRestoreLocalForm(v, &local));
    PetscFunctionReturn(0);
}

static PetscErrorCode Function(PETSC_UNUSED SNES snes, Vec x, Vec f, void *context) {
    const Host *host = context;
    const PetscScalar *at;
    PetscScalar *out;
    PetscFunctionBeginUser;
    PetscCall(VecGetArray(f, &out));
    PetscCall(Stencil(host, host->setup.drift, x, out));
    PetscCall(VecGetArrayRead(x, &at));
    for (PetscInt i = 0; i < LOCAL; i++) out[i] += at[i] * at[i] * at[i] - Load(host, i);
    PetscCall(VecRestoreArrayRead(x, &at));
    PetscCall(VecRestoreArray(f, &out));
    PetscFunctionReturn(0);
}

static PetscErrorCode Apply(Mat shell, PetscReal sign, Vec v, Vec product) {
    Host *host;
    const PetscScalar *at, *in;
    PetscScalar *out;
    PetscFunctionBeginUser;
    PetscCall(MatShellGetContext(shell, &host));
    PetscCall(VecGetArray(product, &out));
    PetscCall(Stencil(host, sign * host->setup.drift, v, out));
    PetscCall(VecGetArrayRead(host->linearized, &at));
    PetscCall(VecGetArrayRead(v, &in));
    for (PetscInt i = 0; i < LOCAL; i++) out[i] += 3 * at[i] * at[i] * in[i];
    PetscCall(VecRestoreArrayRead(v, &in));
    PetscCall(VecRestoreArrayRead(host->linearized, &at));
    PetscCall(VecRestoreArray(product, &out));
    PetscFunctionReturn(0);
}

static PetscErrorCode Multiply(Mat shell, Vec v, Vec product) {
    return Apply(shell, 1, v, product);
}

static PetscErrorCode MultiplyTranspose(Mat shell, Vec v, Vec product) {
    return Apply(shell, -1, v, product);
}

static PetscErrorCode GetDiagonal(Mat shell, Vec diagonal) {
    Host *host;
    PetscFunctionBeginUser;
    PetscCall(MatShellGetContext(shell, &host));
    PetscCall(MatGetDiagonal(host->entries, diagonal));
    PetscFunctionReturn(0);
}

static PetscErrorCode Assemble(Host *host, Vec x) {
    const PetscReal drift = host->setup.drift;
    const PetscScalar *at;
    PetscFunctionBeginUser;
    PetscCall(VecCopy(x, host->linearized));
    PetscCall(VecGetArrayRead(x, &at));
    for (PetscInt i = 0, row = host->first; i < LOCAL; i++, row++) {
        const PetscInt columns[] = {row - 1, row, row + 1 < host->size ? row + 1 : -1};
        const PetscScalar values[] = {-1 - drift, 2 + 3 * at[i] * at[i], -1 + drift};
        PetscCall(MatSetValues(host->entries, 1, &row, 3, columns, values, INSERT_VALUES));
    }
    PetscCall(VecRestoreArrayRead(x, &at));
    PetscCall(MatAssemblyBegin(host->entries, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(host->entries, MAT_FINAL_ASSEMBLY));
    for (int k = 0; k < 4 && host->setup.matrices >= NEST; k++) {
        Mat *block = &host->blocks[k / 2][k % 2];
        PetscCall(MatCreateSubMatrix(host->entries, host->halves[k / 2], host->halves[k % 2],
                                     *block ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX, block));
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode Jacobian(PETSC_UNUSED SNES snes, Vec x, Mat J, PETSC_UNUSED Mat P,
                               void *context) {
    Host *host = context;
    PetscFunctionBeginUser;
    PetscCall(Assemble(host, x));
    if (host->setup.matrices == TWO) PetscCall(MatCopy(host->entries, J, SAME_NONZERO_PATTERN));
    PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
    PetscFunctionReturn(0);
}

static PetscErrorCode CreateVector(Host *host, Vec *x) {
    PetscInt ghosts[2], count = 0;
    Vec parts[2];
    PetscFunctionBeginUser;
    if (host->first > 0) ghosts[count++] = host->first - 1;
    if (host->first + LOCAL < host->size) ghosts[count++] = host->first + LOCAL;
    PetscCall(VecCreateGhost(PETSC_COMM_WORLD, LOCAL, host->size, count, ghosts, &host->ghosted));
    for (int k = 0; k < 2; k++) {
        PetscCall(ISCreateStride(PETSC_COMM_WORLD, LOCAL / 2, host->first + k * LOCAL / 2, 1,
                                 &host->halves[k]));
        PetscCall(VecCreateMPI(PETSC_COMM_WORLD, LOCAL / 2, PETSC_DETERMINE, &parts[k]));
    }
    if (host->setup.vectors == GHOSTED) PetscCall(VecDuplicate(host->ghosted, x));
    if (host->setup.vectors == PLAIN)
        PetscCall(VecCreateMPI(PETSC_COMM_WORLD, LOCAL, host->size, x));
    if (host->setup.vectors == NESTED)
        PetscCall(VecCreateNest(PETSC_COMM_WORLD, 2, host->halves, parts, x));
    for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&parts[k]));
    PetscCall(VecSet(*x, 0));
    PetscCall(VecDuplicate(*x, &host->linearized));
    PetscFunctionReturn(0);
}

static PetscErrorCode CreateJacobian(Host *host, Vec x, Mat *J) {
    const PetscInt room[LOCAL / 2] = {3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3};
    const Matrices kind = host->setup.matrices;
    PetscFunctionBeginUser;
    PetscCall(MatCreate(PETSC_COMM_WORLD, &host->entries));
    PetscCall(MatSetSizes(host->entries, LOCAL, LOCAL, host->size, host->size));
    PetscCall(MatSetType(host->entries, host->setup.type));
    PetscCall(MatXAIJSetPreallocation(host->entries, 2, room, room, room, room));
    PetscCall(MatSetUp(host->entries));
    if (!strcmp(host->setup.type, MATSBAIJ))
        PetscCall(MatSetOption(host->entries, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
    PetscCall(Assemble(host, x));
    if (kind == ONE) PetscCall(PetscObjectReference((PetscObject)(*J = host->entries)));
    if (kind == TWO) PetscCall(MatDuplicate(host->entries, MAT_COPY_VALUES, J));
    if (kind >= NEST)
        PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, host->halves, 2, host->halves,
                                &host->blocks[0][0], J));
    if (kind != SHELL && kind != SHELL_AND_ENTRIES) PetscFunctionReturn(0);
    PetscCall(MatCreateShell(PETSC_COMM_WORLD, LOCAL, LOCAL, host->size, host->size, host, J));
    PetscCall(MatShellSetOperation(*J, MATOP_MULT, (void (*)(void))Multiply));
    PetscCall(MatShellSetOperation(*J, MATOP_MULT_TRANSPOSE, (void (*)(void))MultiplyTranspose));
    PetscCall(MatShellSetOperation(*J, MATOP_GET_DIAGONAL, (void (*)(void))GetDiagonal));
    PetscFunctionReturn(0);
}

/* The answer must solve the problem, by steps that the KSP found. */
static PetscErrorCode Check(Host *host, SNES snes, Vec x, Vec f) {
    const PetscScalar *at, *values;
    PetscInt iterations, failures;
    PetscBool is_switched;
    PetscFunctionBeginUser;
    PetscCall(PetscObjectTypeCompare((PetscObject)snes, "scdvi", &is_switched));
    PetscCall(SNESGetIterationNumber(snes, &iterations));
    PetscCall(SNESGetLinearSolveFailures(snes, &failures));
    Expect(is_switched && iterations <= 25 && failures == 0);
    PetscCall(Function(snes, x, f, host));
    PetscCall(VecGetArrayRead(x, &at));
    PetscCall(VecGetArrayRead(f, &values));
    for (PetscInt i = 0; i < LOCAL; i++) Expect(fabs(PetscMin(at[i], values[i])) < 1e-8);
    PetscCall(VecRestoreArrayRead(f, &values));
    PetscCall(VecRestoreArrayRead(x, &at));
    PetscFunctionReturn(0);
}

/* The preconditioner must get the near-null space, and the transpose must be the matrix's own. */
static PetscErrorCode CheckOperators(SNES snes, Vec x, MatNullSpace constants) {
    KSP ksp;
    Mat J, P, applied, preconditioned;
    MatNullSpace space;
    PetscBool by_differences;
    PetscScalar forward, backward;
    Vec *v;
    PetscFunctionBeginUser;
    PetscCall(SNESGetJacobian(snes, &J, &P, NULL, NULL));
    PetscCall(SNESGetKSP(snes, &ksp));
    PetscCall(KSPGetOperators(ksp, &applied, &preconditioned));
    PetscCall(MatGetNearNullSpace(preconditioned, &space));
    PetscCall(PetscObjectTypeCompare((PetscObject)P, MATMFFD, &by_differences));
    Expect(by_differences || space == constants);
    PetscCall(PetscObjectTypeCompare((PetscObject)J, MATMFFD, &by_differences));
    if (by_differences) PetscFunctionReturn(0);
    PetscCall(VecDuplicateVecs(x, 3, &v));
    PetscCall(VecSet(v[0], 1));
    PetscCall(VecSet(v[1], 1));
    PetscCall(VecAXPY(v[1], 1, x));
    PetscCall(MatMult(applied, v[0], v[2]));
    PetscCall(VecDot(v[2], v[1], &forward));
    PetscCall(MatMultTranspose(applied, v[1], v[2]));
    PetscCall(VecDot(v[2], v[0], &backward));
    Expect(fabs(forward - backward) <= 1e-12 * fabs(forward));
    PetscCall(VecDestroyVecs(3, &v));
    PetscFunctionReturn(0);
}

static PetscErrorCode Solve(Host *host) {
    const Matrices kind = host->setup.matrices;
    SNES snes;
    Mat J;
    MatNullSpace constants;
    Vec x, f, lower, upper;
    PetscFunctionBeginUser;
    PetscCall(CreateVector(host, &x));
    Vec *vectors[] = {&f, &lower, &upper, &x, &host->ghosted, &host->linearized};
    for (int k = 0; k < 3; k++) PetscCall(VecDuplicate(x, vectors[k]));
    PetscCall(VecSet(lower, 0));
    PetscCall(VecSet(upper, PETSC_INFINITY));
    PetscCall(CreateJacobian(host, x, &J));
    Mat P = kind == SHELL || kind == NEST ? J : host->entries;
    PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
    PetscCall(MatSetNearNullSpace(P, constants));

    PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
    PetscCall(SNESSetType(snes, SNESVINEWTONRSLS));
    PetscCall(SNESSetFunction(snes, f, Function, host));
    PetscCall(SNESSetJacobian(snes, J, P, Jacobian, host));
    PetscCall(SNESVISetVariableBounds(snes, lower, upper));
    PetscCall(SNESSetErrorIfNotConverged(snes, PETSC_TRUE));
    PetscCall(SNESSetFromOptions(snes));
    PetscCall(SNESSolve(snes, NULL, x));
    PetscCall(Check(host, snes, x, f));
    PetscCall(CheckOperators(snes, x, constants));

    PetscCall(SNESDestroy(&snes));
    PetscCall(MatNullSpaceDestroy(&constants));
    PetscCall(MatDestroy(&J));
    PetscCall(MatDestroy(&host->entries));
    for (int k = 0; k < 4; k++) PetscCall(MatDestroy(&host->blocks[k / 2][k % 2]));
    for (int k = 0; k < 2; k++) PetscCall(ISDestroy(&host->halves[k]));
    for (int k = 0; k < 6; k++) PetscCall(VecDestroy(vectors[k]));
    PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
    const int count = (int)PETSC_STATIC_ARRAY_LENGTH(setups);
    PetscMPIInt rank, ranks;
    char *given;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
    PetscCall(PetscOptionsGetAll(NULL, &given));
    for (int i = 0; i < count; i++) {
        Host host = {.setup = setups[i], .first = rank * LOCAL, .size = ranks * LOCAL};
        PetscOptions options;
        PetscCall(PetscOptionsCreate(&options));
        PetscCall(PetscOptionsInsertString(options, given));
        PetscCall(PetscOptionsInsertString(options, setups[i].options));
        PetscCall(PetscOptionsPush(options));
        PetscCheck(!Solve(&host), PETSC_COMM_SELF, PETSC_ERR_PLIB, "Set-up %d failed", i);
        PetscCall(PetscOptionsPop());
        PetscCall(PetscOptionsDestroy(&options));
    }
    PetscCall(PetscFree(given));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "setups-%d: %d passed, 0 failed\n", ranks, count));
    PetscCall(PetscFinalize());
    return 0;
}
