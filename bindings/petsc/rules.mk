# The PETSc adapter, its example, and the tests across processes.

MPICC ?= mpicc
PETSC_ADAPTER := $(addprefix bindings/petsc/,snes.c solve.c function.c ksp.c)
PETSC_HEADERS := $(wildcard bindings/petsc/*.h) include/scdvi.h
# PETSc's own headers are not held to our warnings.
PETSC_BUILD = $(MPICC) $(HOST_CFLAGS) -std=gnu11 -Ibindings/petsc \
    $$(pkg-config --cflags-only-I PETSc | sed 's/^-I/-isystem /; s/ -I/ -isystem /g')
PETSC_LINK = -L$(OUT) -lscdvi_petsc $(HOST_LIBS) $$(pkg-config --libs PETSc)

TESTS += test-mpi
.PHONY: petsc test-mpi

petsc: $(OUT)/petsc-example

$(OUT)/libscdvi_petsc.a: $(PETSC_ADAPTER:bindings/petsc/%.c=$(OUT)/petsc-%.o)
	$(AR) rcs $@ $^

$(OUT)/petsc-%.o: bindings/petsc/%.c $(PETSC_HEADERS)
	@tools/require petsc
	@mkdir -p $(OUT)
	$(PETSC_BUILD) -fPIC -c $< -o $@

$(OUT)/petsc-example: bindings/petsc/example.c $(OUT)/libscdvi_petsc.a | library
	$(PETSC_BUILD) $< -o $@ $(PETSC_LINK)

$(OUT)/petsc-tests: $(wildcard tests/petsc/*.[ch]) $(OUT)/libscdvi_petsc.a | library
	$(PETSC_BUILD) $(filter %.c,$^) -o $@ $(PETSC_LINK)

test-mpi: $(OUT)/petsc-example $(OUT)/petsc-tests
	tests/petsc/run
