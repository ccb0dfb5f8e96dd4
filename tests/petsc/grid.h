/* A PETSc program for -Laplace u = load on a small square grid, and its serial counterpart. */
#ifndef GRID_H
#define GRID_H

#include <scdvi_petsc.h>

#if PETSC_VERSION_LT(3, 25, 0)
#define SNES_DIVERGED_FUNCTION_NANORINF SNES_DIVERGED_FNORM_NAN
#endif

enum { SIDE = 32, SIZE = SIDE * SIDE };

typedef enum { TORSION, L1, NORMS } Kind;

/* What goes wrong on the last rank alone. */
typedef enum {
    NO_FAULT,
    FUNCTION_ERROR,
    JACOBIAN_ERROR,
    DOMAIN_ERROR,
    JACOBIAN_DOMAIN_ERROR,
    NOT_A_NUMBER
} Fault;

typedef struct {
    Kind kind;
    SNES snes;
    Mat laplacian, jacobian;
    Vec x, f, load;
    PetscInt first; /* this rank's first unknown */
    PetscBool is_last_rank;
    Fault fault;
    PetscInt first_faulty_call, last_faulty_call;
} Grid;

/* With `leave_empty`, rank 0 holds nothing unless it is alone. */
PetscErrorCode GridCreate(Grid *grid, Kind kind, PetscBool leave_empty);
PetscErrorCode GridDestroy(Grid *grid);

/* Solves from zero, and requires convergence to within 1e-8 of the serial library's answer. */
PetscErrorCode GridSolveAndCompare(Grid *grid);

/* Tests that bring their own problems. */
PetscErrorCode SaddlePointIsSolved(Grid *grid);
PetscErrorCode SensitivitiesSolveTheirSystems(Grid *grid);
PetscErrorCode SensitivitiesEndAlikeOnAllRanks(Grid *grid);
PetscErrorCode OneSingularRankLeavesNoDerivative(Grid *grid);

#define Expect(condition) \
    PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Expected %s", #condition)

#endif
