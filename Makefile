# A thin front: cargo builds the library, and each script named here does one job.

PREFIX ?= /usr/local
CARGO ?= cargo
CFLAGS ?= -O2 -g
export CARGO CC

# Everything that is built goes under cargo's target folder.
TARGET := $(abspath $(or $(CARGO_TARGET_DIR),target))
LIB := $(TARGET)/release
OUT := $(TARGET)/hosts
export SCDVI_LIB := $(LIB)
export SCDVI_OUT := $(OUT)

# How a host in this checkout compiles against the header and links the shared library.
STRICT := -Wall -Wextra -Wpedantic -Wshadow -Werror
HOST_CFLAGS := -std=c99 $(STRICT) -Iinclude $(CFLAGS)
HOST_LIBS := -L$(LIB) -Wl,-rpath,$(LIB) -lscdvi -lm $(LDFLAGS)
VALGRIND := valgrind --quiet --error-exitcode=99 --leak-check=full

# A binding's rules.mk adds to TESTS, and to INSTALL_HEADERS (sources too) and INSTALL_PROGRAMS.
TESTS := test-rust test-c test-valgrind test-packaging test-paper

.PHONY: all library example paper test test-meshes header fuzz install dist clean $(TESTS)

.DEFAULT_GOAL := all

library:
	@tools/build-library

example: $(OUT)/market
	@$<

PAPER := $(CARGO) run --quiet --release --locked --example paper -- --out $(TARGET)/paper

paper:
	@$(PAPER)

include $(wildcard bindings/*/rules.mk) tests/languages/rules.mk tests/compat/rules.mk \
    benches/rules.mk

# All that is installed, so that `sudo make install` has nothing left to build.
all: library $(INSTALL_PROGRAMS)

test:
	@tools/require all
	@$(MAKE) --no-print-directory $(TESTS)

test-rust:
	$(CARGO) test --release --locked

# Coulomb friction on meshes of up to 100,000 unknowns. Not part of `make test`.
test-meshes:
	$(CARGO) test --release --locked --test map -- --ignored --nocapture

test-paper:
	$(PAPER) --markets 3

C_HOSTS := $(addprefix $(OUT)/,c-tests market minimal custom_prox fit_cost inclusion \
    own_linear_solver pile)

test-c: $(C_HOSTS)
	tests/c/run

test-valgrind: $(C_HOSTS)
	@tools/require valgrind
	tests/c/run $(VALGRIND)

test-packaging: all
	@tools/require packaging cpp fortran
	tests/packaging/run

$(OUT)/%: examples/%.c $(wildcard examples/*.h) include/scdvi.h | library
	@mkdir -p $(OUT)
	$(CC) $(HOST_CFLAGS) $< -o $@ $(HOST_LIBS)

$(OUT)/c-tests: $(wildcard tests/c/*.[ch]) include/scdvi.h | library
	@mkdir -p $(OUT)
	$(CC) $(HOST_CFLAGS) -pthread $(filter %.c,$^) -o $@ $(HOST_LIBS)

# Writes the header anew from src/ffi, and from it the tables of docs/options.md and the ABI's record.
header:
	SCDVI_REGENERATE=1 $(CARGO) test --release --test abi header_is_current
	SCDVI_REGENERATE=1 $(CARGO) test --release --test abi -- tables_of_options abi_has_only_grown

# Not part of `make test`.
FUZZ_SECONDS ?= 600
fuzz:
	fuzz/run $(FUZZ_SECONDS)

install: all
	tools/install "$(PREFIX)" "$(DESTDIR)" $(INSTALL_HEADERS) $(INSTALL_PROGRAMS)

# The PETSc plug-in suits only the PETSc that it was built for.
dist: all
	tools/dist $(INSTALL_HEADERS) $(filter-out $(PETSC_PLUGIN),$(INSTALL_PROGRAMS))

clean:
	$(CARGO) clean
