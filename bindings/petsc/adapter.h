/* What the adapter's own files share. */
#ifndef SCDVI_PETSC_ADAPTER_H
#define SCDVI_PETSC_ADAPTER_H

#include <petsc/private/snesimpl.h>

#include "scdvi_petsc.h"

#if !defined(PETSC_USE_REAL_DOUBLE) || defined(PETSC_USE_COMPLEX)
#error "scdvi needs a PETSc whose scalars are real doubles"
#endif

/* The Newton matrix at full size: P (J + D) P on the free unknowns, and the metric elsewhere. */
typedef struct {
    Vec is_free;          /* P */
    Vec diagonal;         /* all that is added on the diagonal */
    Vec masked;           /* room for P v */
    Mat assembled;        /* from the program's matrix for the preconditioner */
    Mat applied;          /* from its Jacobian, where that is another matrix or has no entries */
    PetscObjectId source; /* the matrix that `assembled` copies, and the state of its pattern */
    PetscObjectState pattern;
} NewtonMatrix;

typedef struct {
    SNES snes;
    scdvi_solver *solver;
    scdvi_solver *settings; /* an empty problem, which checks and holds the options */
    PetscBool prints_log;
    SNESScdviTermsFunction terms;
    void *terms_context;

    /* While these flags hold, the SNES's function vector is f at its solution vector, and its
       matrices are the Jacobian at `linearized_at`. */
    PetscBool has_function, has_jacobian;
    Vec linearized_at;
    Vec in, out; /* lent the library's arrays */
    Vec shown;   /* the iterate that the monitors saw last */
    NewtonMatrix newton;

    PetscErrorCode error;        /* of the callback that stopped the solve */
    SNESConvergedReason setback; /* the last one since the iterate before */
    PetscInt shown_linear_its;
} Adapter;

/* Turns the result of a callback's work into its reply to the library. */
PETSC_INTERN int ScdviReply(Adapter *adapter, PetscErrorCode error, PetscBool done);

/* Makes the SNES's solution and function vectors x and f(x), unless they are. Collective. */
PETSC_INTERN PetscErrorCode ScdviMoveTo(Adapter *adapter, const double *x, PetscBool *defined);

/* The same for its matrices. */
PETSC_INTERN PetscErrorCode ScdviLinearize(Adapter *adapter, const double *x, PetscBool *defined);

/* Fails on all ranks if a routine of the program failed on any. Collective. */
PETSC_INTERN PetscErrorCode ScdviAgree(Adapter *adapter, PetscErrorCode error,
                                       PetscBool *undefined);

/* Hand the library the callbacks for f, its Jacobian and the reduction, and for the KSP. */
PETSC_INTERN PetscErrorCode ScdviConnectFunction(Adapter *adapter);
PETSC_INTERN PetscErrorCode ScdviConnectKSP(Adapter *adapter);

PETSC_INTERN PetscErrorCode SNESSolve_Scdvi(SNES snes);
PETSC_INTERN PetscErrorCode ScdviResetNewtonMatrix(NewtonMatrix *newton);

#endif
