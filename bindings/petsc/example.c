static const char help[] =
    "Variational inequalities on the unit square or cube, with u = 0 on its boundary.\n"
    "  -problem torsion     -Laplace u = 5, |u| <= distance to the boundary\n"
    "  -problem convection  -Laplace u + (20, 10, 0).grad u = -5 (upwind), u >= 1/4 - 2 r^2,\n"
    "                       where r is the distance to the center\n"
    "  -problem l1          -Laplace u + 8 sign(u) = 20 sin(2 pi x) sin(pi y); scdvi only\n"
    "  -dim 2|3  -m <interior points on a side>  -answer <viewer>\n"
    "Choose -snes_type scdvi or -snes_type vinewtonrsls.\n\n";

#include <petscdmda.h>
#include <scdvi_petsc.h>

typedef enum { TORSION, CONVECTION, L1 } Problem;
static const char *const problems[] = {"torsion", "convection", "l1"};
static const PetscReal l1_weight = 8, wind[3] = {20, 10, 0};

/* One grid point: its row of the matrix, its load and its bounds. */
typedef struct {
    PetscInt count, columns[7]; /* into the ghosted vector; the diagonal comes first */
    PetscScalar values[7], load, lower, upper;
} Row;

/* The row of this process's unknown number `index`. */
static Row row_at(Problem problem, const DMDALocalInfo *grid, PetscInt index) {
    const PetscInt at[3] = {grid->xs + index % grid->xm, grid->ys + index / grid->xm % grid->ym,
                            grid->zs + index / (grid->xm * grid->ym)};
    const PetscInt stride[3] = {1, grid->gxm, grid->gxm * grid->gym}, last = grid->mx - 1;
    const PetscReal h = 1.0 / last, coupling = (PetscReal)last * last;
    const PetscInt self =
        at[0] - grid->gxs + (at[1] - grid->gys) * stride[1] + (at[2] - grid->gzs) * stride[2];
    Row row = {.count = 1, .columns = {self}, .values = {2 * grid->dim * coupling}};
    PetscReal distance = 1, squared_radius = 0;
    for (PetscInt d = 0; d < grid->dim; d++) {
        distance = PetscMin(distance, h * PetscMin(at[d], last - at[d]));
        squared_radius += PetscSqr(h * at[d] - 0.5);
    }
    if (distance == 0) return row;
    for (PetscInt d = 0; d < grid->dim; d++) {
        const PetscReal drift = problem == CONVECTION ? wind[d] * last : 0;
        row.values[0] += drift;
        for (PetscInt side = -1; side <= 1; side += 2) {
            if (at[d] + side == 0 || at[d] + side == last) continue;
            row.columns[row.count] = self + side * stride[d];
            row.values[row.count++] = -coupling - (side < 0 ? drift : 0);
        }
    }
    row.lower = PETSC_NINFINITY, row.upper = PETSC_INFINITY;
    if (problem == TORSION) row.load = 5, row.lower = -distance, row.upper = distance;
    if (problem == CONVECTION) row.load = -5, row.lower = 0.25 - 2 * squared_radius;
    if (problem == L1)
        row.load = 20 * PetscSinReal(2 * PETSC_PI * h * at[0]) * PetscSinReal(PETSC_PI * h * at[1]);
    return row;
}

typedef struct {
    Problem problem;
    DM dm;
    DMDALocalInfo grid;
    PetscInt size;
} Level;

static PetscErrorCode GetLevel(SNES snes, Level *level) {
    Problem *problem;
    PetscFunctionBeginUser;
    PetscCall(SNESGetApplicationContext(snes, &problem));
    PetscCall(SNESGetDM(snes, &level->dm));
    PetscCall(DMDAGetLocalInfo(level->dm, &level->grid));
    level->problem = *problem;
    level->size = level->grid.xm * level->grid.ym * level->grid.zm;
    PetscFunctionReturn(0);
}

static PetscErrorCode FormFunction(SNES snes, Vec U, Vec F, PETSC_UNUSED void *context) {
    Level level;
    Vec ghosted;
    const PetscScalar *u;
    PetscScalar *f;
    PetscFunctionBeginUser;
    PetscCall(GetLevel(snes, &level));
    PetscCall(DMGetLocalVector(level.dm, &ghosted));
    PetscCall(DMGlobalToLocal(level.dm, U, INSERT_VALUES, ghosted));
    PetscCall(VecGetArrayRead(ghosted, &u));
    PetscCall(VecGetArrayWrite(F, &f));
    for (PetscInt i = 0; i < level.size; i++) {
        const Row row = row_at(level.problem, &level.grid, i);
        f[i] = -row.load;
        for (PetscInt k = 0; k < row.count; k++) f[i] += row.values[k] * u[row.columns[k]];
    }
    PetscCall(VecRestoreArrayWrite(F, &f));
    PetscCall(VecRestoreArrayRead(ghosted, &u));
    PetscCall(DMRestoreLocalVector(level.dm, &ghosted));
    PetscFunctionReturn(0);
}

static PetscErrorCode FormJacobian(SNES snes, PETSC_UNUSED Vec U, Mat J, Mat P,
                                   PETSC_UNUSED void *context) {
    Level level;
    PetscFunctionBeginUser;
    PetscCall(GetLevel(snes, &level));
    for (PetscInt i = 0; i < level.size; i++) {
        const Row row = row_at(level.problem, &level.grid, i);
        PetscCall(MatSetValuesLocal(P, 1, row.columns, row.count, row.columns, row.values,
                                    INSERT_VALUES));
    }
    PetscCall(MatAssemblyBegin(P, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(P, MAT_FINAL_ASSEMBLY));
    if (J == P) PetscFunctionReturn(0);
    PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
    PetscFunctionReturn(0);
}

static PetscErrorCode FormBounds(SNES snes, Vec Lower, Vec Upper) {
    Level level;
    PetscScalar *lower, *upper;
    PetscFunctionBeginUser;
    PetscCall(GetLevel(snes, &level));
    PetscCall(VecGetArrayPair(Lower, Upper, &lower, &upper));
    for (PetscInt i = 0; i < level.size; i++) {
        const Row row = row_at(level.problem, &level.grid, i);
        lower[i] = row.lower, upper[i] = row.upper;
    }
    PetscCall(VecRestoreArrayPair(Lower, Upper, &lower, &upper));
    PetscFunctionReturn(0);
}

static PetscErrorCode AddL1(scdvi_solver *solver, PetscInt n, const PetscReal *lower,
                            const PetscReal *upper, PETSC_UNUSED void *context) {
    PetscReal *weights;
    PetscFunctionBeginUser;
    PetscCall(PetscMalloc1(n, &weights));
    for (PetscInt i = 0; i < n; i++) weights[i] = l1_weight;
    PetscCallScdvi(solver, scdvi_add_l1(solver, 0, n, weights, NULL, lower, upper));
    PetscCall(PetscFree(weights));
    PetscFunctionReturn(0);
}

/* The norm of u - prox(u - f(u)), computed here and not by the solver. */
static PetscErrorCode Residual(SNES snes, Vec U, PetscReal *norm) {
    Level level;
    Vec F;
    const PetscScalar *u;
    PetscScalar *f;
    PetscFunctionBeginUser;
    PetscCall(GetLevel(snes, &level));
    PetscCall(VecDuplicate(U, &F));
    PetscCall(FormFunction(snes, U, F, NULL));
    PetscCall(VecGetArrayRead(U, &u));
    PetscCall(VecGetArray(F, &f));
    for (PetscInt i = 0; i < level.size; i++) {
        const Row row = row_at(level.problem, &level.grid, i);
        const PetscReal weight = level.problem == L1 ? l1_weight : 0;
        const PetscReal shrunk = PetscClipInterval(u[i], f[i] - weight, f[i] + weight);
        f[i] = PetscClipInterval(shrunk, u[i] - row.upper, u[i] - row.lower);
    }
    PetscCall(VecRestoreArray(F, &f));
    PetscCall(VecRestoreArrayRead(U, &u));
    PetscCall(VecNorm(F, NORM_2, norm));
    PetscCall(VecDestroy(&F));
    PetscFunctionReturn(0);
}

static PetscErrorCode CountSolve(PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x,
                                 void *count) {
    ++*(PetscInt *)count;
    return 0;
}

/* Solves, and prints one line of name=value pairs. */
static PetscErrorCode SolveAndReport(SNES snes, Vec U, SNESConvergedReason *reason) {
    KSP ksp;
    PetscInt steps, solves = 0, krylov;
    PetscLogDouble start, end;
    PetscReal residual;
    PetscFunctionBeginUser;
    PetscCall(SNESGetKSP(snes, &ksp));
    PetscCall(KSPSetPostSolve(ksp, CountSolve, &solves));
    PetscCall(PetscTime(&start));
    PetscCall(SNESSolve(snes, NULL, U));
    PetscCall(PetscTime(&end));
    PetscCall(SNESGetSolution(snes, &U));
    PetscCall(Residual(snes, U, &residual));
    PetscCall(SNESGetConvergedReason(snes, reason));
    PetscCall(SNESGetIterationNumber(snes, &steps));
    PetscCall(KSPGetTotalIterations(ksp, &krylov));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                          "reason=%s iterations=%d linear_solves=%d linear_iterations=%d "
                          "residual=%.3e seconds=%.4f\n",
                          SNESConvergedReasons[*reason], (int)steps, (int)solves, (int)krylov,
                          (double)residual, end - start));
    PetscCall(VecViewFromOptions(U, NULL, "-answer"));
    PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
    PetscInt choice = TORSION, dim = 2, m = 63;
    PetscBool sequenced;
    DM dm;
    SNES snes;
    Vec U, Lower, Upper;
    SNESConvergedReason reason;

    PetscCall(PetscInitialize(&argc, &argv, NULL, help));
    PetscCall(SNESScdviRegister());
    PetscCall(PetscOptionsGetEList(NULL, NULL, "-problem", problems, 3, &choice, NULL));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-dim", &dim, NULL));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-m", &m, NULL));
    PetscCall(PetscOptionsHasName(NULL, NULL, "-snes_grid_sequence", &sequenced));
    PetscCheck((dim == 2 || dim == 3) && m > 0, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT,
               "-dim must be 2 or 3, and -m positive");
    Problem problem = (Problem)choice;

    PetscCall(DMDACreate(PETSC_COMM_WORLD, &dm));
    PetscCall(DMSetDimension(dm, dim));
    PetscCall(DMDASetSizes(dm, m + 2, m + 2, dim == 3 ? m + 2 : 1));
    PetscCall(DMDASetDof(dm, 1));
    PetscCall(DMDASetStencilType(dm, DMDA_STENCIL_STAR));
    PetscCall(DMDASetStencilWidth(dm, 1));
    PetscCall(DMSetFromOptions(dm));
    PetscCall(DMSetUp(dm));
    PetscCall(DMCreateGlobalVector(dm, &U));
    PetscCall(VecDuplicate(U, &Lower));
    PetscCall(VecDuplicate(U, &Upper));

    PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
    PetscCall(SNESSetDM(snes, dm));
    PetscCall(SNESSetApplicationContext(snes, &problem));
    PetscCall(DMSNESSetFunction(dm, FormFunction, NULL));
    PetscCall(DMSNESSetJacobian(dm, FormJacobian, NULL));
    PetscCall(FormBounds(snes, Lower, Upper));
    if (sequenced) PetscCall(SNESVISetComputeVariableBounds(snes, FormBounds));
    else PetscCall(SNESVISetVariableBounds(snes, Lower, Upper));
    PetscCall(SNESSetFromOptions(snes));
    if (problem == L1) PetscCall(SNESScdviSetTerms(snes, AddL1, NULL));
    PetscCall(SolveAndReport(snes, U, &reason));

    PetscCall(SNESDestroy(&snes));
    PetscCall(VecDestroy(&U));
    PetscCall(VecDestroy(&Lower));
    PetscCall(VecDestroy(&Upper));
    PetscCall(DMDestroy(&dm));
    PetscCall(PetscFinalize());
    return reason > 0 ? 0 : 1;
}
