/* scdvi as a type of PETSc's SNES. See docs/petsc.md. */
#ifndef SCDVI_PETSC_H
#define SCDVI_PETSC_H

#include <petscsnes.h>
#include <scdvi.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SNESSCDVI "scdvi"

/* Turns an error of an scdvi call into a PETSc error with the same message. */
#define PetscCallScdvi(solver, call) \
    PetscCheck((call) >= 0, PETSC_COMM_SELF, PETSC_ERR_LIB, "scdvi: %s", scdvi_last_error(solver))

/* Makes -snes_type scdvi available. Call it on every rank, after PetscInitialize. */
PetscErrorCode SNESScdviRegister(void);

/* Adds all of q on this rank's n unknowns, numbered from 0, to a solver that has no terms.
   lower and upper are the SNES's bounds, infinite where it has none; they bind only as part of a
   term that is added here. */
typedef PetscErrorCode (*SNESScdviTermsFunction)(scdvi_solver *solver, PetscInt n,
                                                 const PetscReal *lower, const PetscReal *upper,
                                                 void *context);

/* Has `terms` called before each solve, in place of adding the bounds as a box. The SNES must be
   of type scdvi already, so call this after SNESSetFromOptions. */
PetscErrorCode SNESScdviSetTerms(SNES snes, SNESScdviTermsFunction terms, void *context);

/* This rank's solver, for its options, statistics and active set. It sets the SNES up, so it is
   collective. The SNES owns the solver, and frees it when it is reset. */
PetscErrorCode SNESScdviGetSolver(SNES snes, scdvi_solver **solver);

#ifdef __cplusplus
}
#endif

#endif
