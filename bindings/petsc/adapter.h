/* What the adapter's own files share. Only snes.c sees PETSc's private header. */
#ifndef SCDVI_PETSC_ADAPTER_H
#define SCDVI_PETSC_ADAPTER_H

#include "scdvi_petsc.h"

#if !defined(PETSC_USE_REAL_DOUBLE) || defined(PETSC_USE_COMPLEX)
#error "scdvi needs a PETSc whose scalars are real doubles"
#endif
#if PETSC_VERSION_LT(3, 18, 0)
#error "scdvi needs PETSc 3.18 or later"
#endif
#if PETSC_VERSION_LT(3, 25, 0)
#define SNES_DIVERGED_FUNCTION_NANORINF SNES_DIVERGED_FNORM_NAN
#endif

/* A matrix of the program, or a block of a nested one, as the KSP gets it. See ksp.c. */
typedef struct Block Block;

/* The Newton matrix at full size is W J W + D. */
typedef struct {
    Vec weights;  /* W, which is zero on the unknowns that are held */
    Vec diagonal; /* D */
    Block *jacobian, *preconditioner;
} NewtonMatrix;

typedef struct {
    /* SNESVISetRedundancyCheck and SNESVIGetInactiveSet take this for vinewtonrsls's structure of
       four pointers, whatever the type. */
    void *unused[8];

    SNES snes;
    scdvi_solver *solver;
    scdvi_solver *settings; /* an empty problem, which checks and holds the options */
    PetscBool prints_log;
    SNESScdviTermsFunction terms;
    void *terms_context;

    /* The SNES's own, during a solve. The bounds may be NULL. */
    Vec x, f, lower, upper;

    /* While these flags hold, f is the function at x, and the SNES's matrices are the Jacobian at
       `linearized_at`. */
    PetscBool has_function, has_jacobian;
    Vec linearized_at;
    Vec in, out; /* copies of the library's arrays */
    Vec answer;  /* the library's x */
    Vec shown;   /* the iterate that the monitors saw last */
    NewtonMatrix newton;

    PetscErrorCode error;        /* of the callback that stopped the solve */
    SNESConvergedReason setback; /* the last one since the iterate before */
    PetscInt shown_linear_its;
} Adapter;

/* ---- snes.c: what PETSc has no public call for ---- */

/* The flags that SNESSetFunctionDomainError and SNESSetJacobianDomainError raise. */
PETSC_INTERN PetscBool *ScdviFunctionDomainFlag(SNES snes);
PETSC_INTERN PetscBool *ScdviJacobianDomainFlag(SNES snes);

PETSC_INTERN void ScdviCountLinearSolve(SNES snes, PetscInt iterations, PetscBool failed);

/* Enters an iterate in the SNES's figures and history. */
PETSC_INTERN PetscErrorCode ScdviRecord(SNES snes, PetscInt iteration, PetscReal residual,
                                        PetscReal size, PetscReal step, PetscInt linear_its);

/* Runs the convergence test on that iterate and, if the solve goes on, the program's update. */
PETSC_INTERN PetscErrorCode ScdviTest(SNES snes);

/* ---- function.c ---- */

/* Turns the result of a callback's work into its reply to the library. */
PETSC_INTERN int ScdviReply(Adapter *adapter, PetscErrorCode error, PetscBool done);

/* Whether the SNES has a converged reason, good or bad. */
PETSC_INTERN PetscBool ScdviHasEnded(const Adapter *adapter);

/* Copies between a vector and an array of the library. */
PETSC_INTERN PetscErrorCode ScdviCopyIn(const double *array, Vec vector);
PETSC_INTERN PetscErrorCode ScdviCopyOut(Vec vector, double *array);

/* Makes the SNES's solution and function vectors x and f(x), unless they are. Collective. */
PETSC_INTERN PetscErrorCode ScdviMoveTo(Adapter *adapter, const double *x, PetscBool *defined);

/* The same for its matrices. */
PETSC_INTERN PetscErrorCode ScdviLinearize(Adapter *adapter, const double *x, PetscBool *defined);

/* Fails on all ranks if a routine of the program failed on any. Collective. */
PETSC_INTERN PetscErrorCode ScdviAgree(Adapter *adapter, PetscErrorCode error,
                                       PetscBool *undefined);

/* Hands the library the callbacks for f, its Jacobian and the reduction. */
PETSC_INTERN PetscErrorCode ScdviConnectFunction(Adapter *adapter);

/* ---- ksp.c ---- */

/* Whether the matrix stores entries that can be copied and changed. A nested one does not. */
PETSC_INTERN PetscErrorCode ScdviHasEntries(Mat matrix, PetscBool *has_entries);

PETSC_INTERN PetscErrorCode ScdviConnectKSP(Adapter *adapter);
PETSC_INTERN PetscErrorCode ScdviResetNewtonMatrix(NewtonMatrix *newton);

/* ---- solve.c ---- */

PETSC_INTERN PetscErrorCode ScdviSolve(Adapter *adapter);

#endif
