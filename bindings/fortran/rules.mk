# The Fortran module, its examples and its tests.

ifeq ($(origin FC),default)
FC := gfortran
endif
# The hosts are small, so every run-time check is on, and an invalid operation traps.
FFLAGS ?= -O0 -g -fcheck=all,no-array-temps -ffpe-trap=invalid,zero,overflow
FORTRAN_SOURCES := $(wildcard bindings/fortran/*.f90 bindings/fortran/*.inc)
FORTRAN_COMPILE = $(FC) -std=f2008 -Wall -Wextra -Wpedantic -Wconversion -Wimplicit-interface \
    -Wimplicit-procedure -Werror -fimplicit-none -J$(OUT)/fortran $(FFLAGS)
# A test's procedures have the interfaces that the module prescribes, whatever they need of them.
FORTRAN_TEST_COMPILE = $(FORTRAN_COMPILE) -Wno-unused-dummy-argument
FORTRAN_MODULE := $(OUT)/fortran/scdvi.o
FORTRAN_TESTS := $(addprefix tests/fortran/,check.f90 jacobians.f90 terms.f90 embedding.f90 \
    map.f90 lifetimes.f90 main.f90)
FORTRAN_HOSTS := $(addprefix $(OUT)/fortran/,tests minimal obstacle)

TESTS += test-fortran
INSTALL_HEADERS += $(FORTRAN_SOURCES)
.PHONY: example-fortran test-fortran

$(FORTRAN_MODULE): $(FORTRAN_SOURCES)
	@command -v $(FC) >/dev/null || tools/require fortran
	@mkdir -p $(@D)
	$(FORTRAN_COMPILE) -c bindings/fortran/scdvi.f90 -o $@

$(OUT)/fortran/tests: $(FORTRAN_TESTS) $(FORTRAN_MODULE) | library
	$(FORTRAN_TEST_COMPILE) $^ -o $@ $(HOST_LIBS)

$(OUT)/fortran/%: examples/%.f90 $(FORTRAN_MODULE) | library
	$(FORTRAN_COMPILE) $^ -o $@ $(HOST_LIBS)

example-fortran: $(OUT)/fortran/obstacle
	@$<

# Valgrind does not trap, so they run without it too.
test-fortran: $(FORTRAN_HOSTS)
	@tools/require valgrind
	tests/fortran/run
	$(VALGRIND) $(OUT)/fortran/tests
