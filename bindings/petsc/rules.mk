# The PETSc adapter, its example, and the tests across processes.

MPICC ?= mpicc
# pkg-config finds another PETSc than the system's by PETSC_DIR and PETSC_ARCH.
PETSC_CONFIG = $(if $(PETSC_DIR),PKG_CONFIG_PATH="$(PETSC_DIR)/$(PETSC_ARCH)/lib/pkgconfig") pkg-config
PETSC_OUT ?= $(OUT)
export PETSC_OUT
PETSC_OBJECTS := $(patsubst %,$(PETSC_OUT)/petsc-%.o,snes solve function ksp)
PETSC_HEADERS := $(wildcard bindings/petsc/*.h) include/scdvi.h
# PETSc's own headers are not held to our warnings.
PETSC_FLAGS = $$($(PETSC_CONFIG) --cflags-only-I PETSc | sed 's/^-I/-isystem /; s/ -I/ -isystem /g')
PETSC_BUILD = $(MPICC) $(HOST_CFLAGS) -std=gnu11 -Ibindings/petsc $(PETSC_FLAGS)
PETSC_LIBS = -Wl,-rpath,$$($(PETSC_CONFIG) --variable=libdir PETSc) $$($(PETSC_CONFIG) --libs PETSc)
PETSC_LINK = $(PETSC_OUT)/libscdvi_petsc.a $(HOST_LIBS) $(PETSC_LIBS)
PETSC_PLUGIN := $(PETSC_OUT)/libscdvi_petsc.so

TESTS += test-mpi
# The adapter stops the compiler where PETSc is too old, or has other scalars.
INSTALL_PROGRAMS += $(or $(wildcard $(PETSC_PLUGIN)),$(shell ($(MPICC) -E -Iinclude $(PETSC_FLAGS) \
    bindings/petsc/adapter.h) >/dev/null 2>&1 && echo $(PETSC_PLUGIN)))
.PHONY: petsc petsc-probe test-mpi test-mpi-valgrind test-petsc-python test-petsc-tutorials \
    test-petsc-release

petsc: $(PETSC_OUT)/petsc-example $(PETSC_PLUGIN)

# What was built for one PETSc does not suit another. This file changes when another is found, and
# stays when none is, as under sudo.
$(PETSC_OUT)/petsc-found: petsc-probe
	@test -f $@ || $(PETSC_CONFIG) --exists PETSc || tools/require petsc
	@mkdir -p $(@D)
	@found=$$($(PETSC_CONFIG) --modversion PETSc 2>/dev/null && $(PETSC_CONFIG) --libs PETSc) || exit 0; \
	    echo "$$found" | cmp -s - $@ || echo "$$found" >$@

# A name that a later PETSc deprecates must not stop `make install`.
$(PETSC_OUT)/petsc-%.o: bindings/petsc/%.c $(PETSC_HEADERS) $(PETSC_OUT)/petsc-found
	$(PETSC_BUILD) -Wno-error=deprecated-declarations -fPIC -c $< -o $@

$(PETSC_OUT)/libscdvi_petsc.a: $(PETSC_OBJECTS)
	$(AR) rcs $@ $^

# It looks for libscdvi beside itself, as it is installed.
$(PETSC_PLUGIN): $(PETSC_OBJECTS) | library
	ln -sf $(LIB)/libscdvi.so.1 $(@D)
	$(MPICC) -shared $^ -o $@ -Wl,-rpath,'$$ORIGIN' -L$(LIB) -lscdvi -lm $(PETSC_LIBS) $(LDFLAGS)

$(PETSC_OUT)/petsc-example: bindings/petsc/example.c $(PETSC_OUT)/libscdvi_petsc.a | library
	$(PETSC_BUILD) $< -o $@ $(PETSC_LINK)

$(PETSC_OUT)/petsc-tests: $(wildcard tests/petsc/*.[ch]) $(PETSC_OUT)/libscdvi_petsc.a | library
	$(PETSC_BUILD) $(filter %.c,$^) -o $@ $(PETSC_LINK)

$(PETSC_OUT)/petsc-setups: tests/petsc/unchanged/setups.c $(PETSC_OUT)/petsc-found
	$(MPICC) $(STRICT) $(CFLAGS) $(PETSC_FLAGS) $< -o $@ $(PETSC_LIBS) -lm

PETSC_TESTS := petsc $(PETSC_OUT)/petsc-tests $(PETSC_OUT)/petsc-setups

test-mpi: $(PETSC_TESTS)
	tests/petsc/run

# ---- Not part of `make test` ----

test-mpi-valgrind: $(PETSC_TESTS)
	@tools/require valgrind
	tests/petsc/valgrind

# It must be the Python that has petsc4py and DOLFINx.
PETSC_PYTHON ?= /usr/bin/python3

test-petsc-python: $(PETSC_PLUGIN)
	@$(PETSC_PYTHON) -c 'import dolfinx' 2>/dev/null || tools/require dolfinx
	for script in tests/petsc/unchanged/*.py; do for ranks in 1 2; do \
	    PETSC_OPTIONS="-dll_append $< -snes_type scdvi" MPIEXEC_TIMEOUT=300 \
	    bindings/petsc/launch $$ranks $(PETSC_PYTHON) $$script || exit; done; done

# PETSC_RELEASE names a version; the default is the latest.
PETSC_SOURCE = $(TARGET)/petsc-$(or $(PETSC_RELEASE),latest)

test-petsc-release:
	@tools/require petsc python
	tools/build-petsc $(PETSC_SOURCE) $(PETSC_RELEASE)
	$(MAKE) PETSC_DIR=$(PETSC_SOURCE)/petsc PETSC_ARCH=small PETSC_OUT=$(PETSC_SOURCE)/hosts \
	    test-mpi test-petsc-tutorials

PETSC_TUTORIALS ?= $(firstword $(wildcard $(PETSC_DIR)/src/snes/tutorials \
    /usr/share/petsc/*/share/petsc/examples/src/snes/tutorials))

$(PETSC_OUT)/ex%: $(PETSC_OUT)/petsc-found
	@test -f "$(PETSC_TUTORIALS)/$(@F).c" || { echo "Set PETSC_TUTORIALS to PETSc's folder" \
	    "src/snes/tutorials (Debian: libpetsc3.18-dev-examples)" >&2; exit 1; }
	$(MPICC) $(CFLAGS) $(PETSC_FLAGS) $(PETSC_TUTORIALS)/$(@F).c -o $@ $(PETSC_LIBS) -lm

test-petsc-tutorials: $(PETSC_PLUGIN) $(PETSC_OUT)/ex9 $(PETSC_OUT)/ex58
	tests/petsc/tutorials
