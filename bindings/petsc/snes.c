/* The SNES type: its options, bounds and life cycle. A type needs PETSc's private header, so all
   else that needs it is here too. */
#include <petsc/private/snesimpl.h>
#include <petscdm.h>

#include "adapter.h"

#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *OptionItems;
#else
typedef PetscOptionItems OptionItems;
#endif

enum { TEXT = 256 };

/* ---- What PETSc has no public call for ---- */

PetscBool *ScdviFunctionDomainFlag(SNES snes) {
#if PETSC_VERSION_LT(3, 25, 0)
    return &snes->domainerror;
#else
    return &snes->functiondomainerror;
#endif
}

PetscBool *ScdviJacobianDomainFlag(SNES snes) {
    return &snes->jacobiandomainerror;
}

void ScdviCountLinearSolve(SNES snes, PetscInt iterations, PetscBool failed) {
    snes->linear_its += iterations;
    snes->numLinearSolveFailures += failed;
}

PetscErrorCode ScdviRecord(SNES snes, PetscInt iteration, PetscReal residual, PetscReal size,
                           PetscReal step, PetscInt linear_its) {
    snes->iter = iteration;
    snes->norm = residual;
    snes->xnorm = size;
    snes->ynorm = step;
    return SNESLogConvergenceHistory(snes, residual, linear_its);
}

PetscErrorCode ScdviTest(SNES snes) {
    PetscFunctionBegin;
    if (!snes->reason)
        PetscCall(snes->ops->converged(snes, snes->iter, snes->xnorm, snes->ynorm, snes->norm,
                                       &snes->reason, snes->cnvP));
    if (!snes->reason && snes->ops->update) PetscCall(snes->ops->update(snes, snes->iter));
    PetscFunctionReturn(0);
}

/* ---- Options ---- */

/* Calls `visit` with the name, help and present value of each option of the library. */
static PetscErrorCode ForEachOption(Adapter *adapter, void *context,
                                    PetscErrorCode (*visit)(Adapter *, void *, const char *,
                                                            const char *, const char *)) {
    PetscFunctionBegin;
    for (int64_t i = 0; i < scdvi_option_count(); i++) {
        const char *name, *type, *range, *initial, *help, *value;
        PetscCallScdvi(NULL, scdvi_describe_option(i, &name, &type, &range, &initial, &help));
        PetscCallScdvi(adapter->settings, scdvi_get_option(adapter->settings, name, &value));
        /* That one is -snes_max_it. */
        if (strcmp(name, "max_iterations")) PetscCall(visit(adapter, context, name, help, value));
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode ApplyOption(Adapter *adapter, PETSC_UNUSED void *context, const char *name,
                                  PETSC_UNUSED const char *help, const char *value) {
    PetscFunctionBegin;
    if (adapter->solver)
        PetscCallScdvi(adapter->solver, scdvi_set_option(adapter->solver, name, value));
    PetscFunctionReturn(0);
}

static PetscErrorCode ReadOption(Adapter *adapter, void *items, const char *name, const char *help,
                                 const char *value) {
    OptionItems PetscOptionsObject = items;
    char flag[TEXT], given[TEXT];
    PetscBool is_given;
    PetscFunctionBegin;
    PetscCall(PetscSNPrintf(flag, TEXT, "-snes_scdvi_%s", name));
    PetscCall(PetscOptionsString(flag, help, NULL, value, given, TEXT, &is_given));
    if (!is_given) PetscFunctionReturn(0);
    value = given[0] ? given : "true";
    PetscCallScdvi(adapter->settings, scdvi_set_option(adapter->settings, name, value));
    PetscCall(ApplyOption(adapter, NULL, name, help, value));
    PetscFunctionReturn(0);
}

static PetscErrorCode ViewOption(Adapter *adapter, void *viewer, const char *name,
                                 PETSC_UNUSED const char *help, const char *value) {
    PetscFunctionBegin;
    if (adapter->solver)
        PetscCallScdvi(adapter->solver, scdvi_get_option(adapter->solver, name, &value));
    PetscCall(PetscViewerASCIIPrintf(viewer, "  %s: %s\n", name, value));
    PetscFunctionReturn(0);
}

static PetscErrorCode SNESSetFromOptions_Scdvi(SNES snes, OptionItems PetscOptionsObject) {
    Adapter *adapter = snes->data;
    PetscFunctionBegin;
    PetscOptionsHeadBegin(PetscOptionsObject, "SNES scdvi options");
    PetscCall(PetscOptionsBool("-snes_scdvi_log", "Print the library's log, which names the stages",
                               NULL, adapter->prints_log, &adapter->prints_log, NULL));
    PetscCall(ForEachOption(adapter, PetscOptionsObject, ReadOption));
    PetscOptionsHeadEnd();
    PetscFunctionReturn(0);
}

static PetscErrorCode SNESView_Scdvi(SNES snes, PetscViewer viewer) {
    PetscBool is_ascii;
    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &is_ascii));
    if (is_ascii) PetscCall(ForEachOption(snes->data, viewer, ViewOption));
    PetscFunctionReturn(0);
}

/* ---- Bounds ---- */

static PetscErrorCode SetBounds(SNES snes, Vec lower, Vec upper) {
    PetscFunctionBegin;
    PetscCall(PetscObjectReference((PetscObject)lower));
    PetscCall(PetscObjectReference((PetscObject)upper));
    PetscCall(VecDestroy(&snes->xl));
    PetscCall(VecDestroy(&snes->xu));
    snes->xl = lower;
    snes->xu = upper;
    PetscFunctionReturn(0);
}

static PetscErrorCode SetComputeBounds(SNES snes, PetscErrorCode (*compute)(SNES, Vec, Vec)) {
    snes->ops->computevariablebounds = compute;
    return 0;
}

/* Unless the program set them, the bounds come from its callback, or else from the DM. */
static PetscErrorCode ComputeBounds(SNES snes) {
    PetscBool dm_has_bounds = PETSC_FALSE;
    PetscFunctionBegin;
    if (snes->dm) PetscCall(DMHasVariableBounds(snes->dm, &dm_has_bounds));
    if (snes->usersetbounds || !(snes->ops->computevariablebounds || dm_has_bounds))
        PetscFunctionReturn(0);
    if (!snes->xl) PetscCall(VecDuplicate(snes->vec_func, &snes->xl));
    if (!snes->xu) PetscCall(VecDuplicate(snes->vec_func, &snes->xu));
    if (snes->ops->computevariablebounds)
        PetscCall(snes->ops->computevariablebounds(snes, snes->xl, snes->xu));
    else PetscCall(DMComputeVariableBounds(snes->dm, snes->xl, snes->xu));
    PetscFunctionReturn(0);
}

/* ---- Life cycle ---- */

#define WORK_VECTORS(adapter)                                                               \
    {&(adapter)->in,     &(adapter)->out,           &(adapter)->answer,                     \
     &(adapter)->shown,  &(adapter)->linearized_at, &(adapter)->newton.weights,             \
     &(adapter)->newton.diagonal}

static PetscErrorCode ReleaseWorkspace(Adapter *adapter) {
    Vec *vectors[] = WORK_VECTORS(adapter);
    PetscFunctionBegin;
    scdvi_solver_free(adapter->solver);
    adapter->solver = NULL;
    PetscCall(ScdviResetNewtonMatrix(&adapter->newton));
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++)
        PetscCall(VecDestroy(vectors[i]));
    PetscFunctionReturn(0);
}

static PetscErrorCode SNESSetUp_Scdvi(SNES snes) {
    Adapter *adapter = snes->data;
    PetscInt n;
    PetscFunctionBegin;
    PetscCall(ReleaseWorkspace(adapter));
    /* The program's matrix may need the ghost slots of its solution vector. */
    Vec model = snes->vec_sol ? snes->vec_sol : snes->vec_func;
    Vec *vectors[] = WORK_VECTORS(adapter);
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++)
        PetscCall(VecDuplicate(model, vectors[i]));
    PetscCall(SNESSetUpMatrices(snes));
    PetscCall(ComputeBounds(snes));
    PetscCall(VecGetLocalSize(snes->vec_func, &n));
    PetscCallScdvi(NULL, scdvi_solver_new(n, &adapter->solver));
    PetscCall(ForEachOption(adapter, NULL, ApplyOption));
    PetscCall(ScdviConnectFunction(adapter));
    PetscCall(ScdviConnectKSP(adapter));
    PetscFunctionReturn(0);
}

static PetscErrorCode SNESSolve_Scdvi(SNES snes) {
    Adapter *adapter = snes->data;
    snes->reason = SNES_CONVERGED_ITERATING;
    snes->iter = snes->numFailures = snes->numLinearSolveFailures = 0;
    adapter->x = snes->vec_sol, adapter->f = snes->vec_func;
    adapter->lower = snes->xl, adapter->upper = snes->xu;
    return ScdviSolve(adapter);
}

static PetscErrorCode SNESReset_Scdvi(SNES snes) {
    PetscFunctionBegin;
    PetscCall(ReleaseWorkspace(snes->data));
    PetscCall(VecDestroy(&snes->xl));
    PetscCall(VecDestroy(&snes->xu));
    snes->usersetbounds = PETSC_FALSE;
    PetscFunctionReturn(0);
}

/* A change of type comes here with no reset, so the next type keeps the bounds. */
static PetscErrorCode SNESDestroy_Scdvi(SNES snes) {
    Adapter *adapter = snes->data;
    PetscFunctionBegin;
    PetscCall(ReleaseWorkspace(adapter));
    scdvi_solver_free(adapter->settings);
    PetscCall(PetscFree(snes->data));
    PetscCall(PetscObjectComposeFunction((PetscObject)snes, "SNESVISetVariableBounds_C", NULL));
    PetscCall(
        PetscObjectComposeFunction((PetscObject)snes, "SNESVISetComputeVariableBounds_C", NULL));
    PetscFunctionReturn(0);
}

static PetscErrorCode SNESCreate_Scdvi(SNES snes) {
    Adapter *adapter;
    PetscFunctionBegin;
    PetscCall(PetscNew(&adapter));
    adapter->snes = snes;
    snes->data = adapter;
    snes->ops->setup = SNESSetUp_Scdvi;
    snes->ops->solve = SNESSolve_Scdvi;
    snes->ops->setfromoptions = SNESSetFromOptions_Scdvi;
    snes->ops->view = SNESView_Scdvi;
    snes->ops->reset = SNESReset_Scdvi;
    snes->ops->destroy = SNESDestroy_Scdvi;
    snes->usesksp = snes->alwayscomputesfinalresidual = PETSC_TRUE;
    snes->usesnpc = PETSC_FALSE;
    /* A short step proves nothing here, and the residual may grow on the way to a solution. */
#if PETSC_VERSION_LT(3, 22, 0)
    if (snes->stol == 1e-8) snes->stol = 0; /* these are PETSc's defaults */
    if (snes->divtol == 1e4) snes->divtol = -1;
#else
    PetscObjectParameterSetDefault(snes, stol, 0);
    PetscObjectParameterSetDefault(snes, divtol, PETSC_UNLIMITED);
#endif
    PetscCall(
        PetscObjectComposeFunction((PetscObject)snes, "SNESVISetVariableBounds_C", SetBounds));
    PetscCall(PetscObjectComposeFunction((PetscObject)snes, "SNESVISetComputeVariableBounds_C",
                                         SetComputeBounds));

    PetscCallScdvi(NULL, scdvi_solver_new(0, &adapter->settings));
    scdvi_solver *settings = adapter->settings;
    PetscCallScdvi(settings, scdvi_set_option(settings, "stay_in_bounds", "true"));
    /* The SNES's test decides. The library's own ends only a solve that is at rounding level. */
    PetscCallScdvi(settings, scdvi_set_option(settings, "relative_tolerance", "1e-12"));
    PetscFunctionReturn(0);
}

PetscErrorCode SNESScdviRegister(void) {
    PetscInt major, minor;
    /* The private structures differ between releases, and so may the stack that the macros use. */
    if (PetscGetVersionNumber(&major, &minor, NULL, NULL) || major != PETSC_VERSION_MAJOR ||
        minor != PETSC_VERSION_MINOR)
        SETERRQ(PETSC_COMM_SELF, PETSC_ERR_LIB,
                "scdvi's adapter was compiled for PETSc %d.%d. Compile it for this program's PETSc",
                PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR);
    return SNESRegister(SNESSCDVI, SNESCreate_Scdvi);
}

/* PETSc calls this when -dll_append or -dll_prepend loads libscdvi_petsc. */
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_scdvi_petsc(void);

PetscErrorCode PetscDLLibraryRegister_scdvi_petsc(void) {
    return SNESScdviRegister();
}

static PetscErrorCode GetAdapter(SNES snes, Adapter **adapter) {
    PetscBool matches;
    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompare((PetscObject)snes, SNESSCDVI, &matches));
    PetscCheck(matches, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "This needs -snes_type scdvi");
    *adapter = snes->data;
    PetscFunctionReturn(0);
}

PetscErrorCode SNESScdviSetTerms(SNES snes, SNESScdviTermsFunction terms, void *context) {
    Adapter *adapter = NULL;
    PetscFunctionBegin;
    PetscCall(GetAdapter(snes, &adapter));
    adapter->terms = terms;
    adapter->terms_context = context;
    PetscFunctionReturn(0);
}

PetscErrorCode SNESScdviGetSolver(SNES snes, scdvi_solver **solver) {
    Adapter *adapter = NULL;
    PetscFunctionBegin;
    PetscCall(GetAdapter(snes, &adapter));
    PetscCall(SNESSetUp(snes));
    *solver = adapter->solver;
    PetscFunctionReturn(0);
}
