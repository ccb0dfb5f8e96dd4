# The hosts of release 1.0, built from unchanged copies and run against this library.
# The copies cannot follow a new warning, so no warning is an error here.

OLD := tests/compat/1.0
OLD_SET := $(OLD)/tests/languages
COMPAT := $(OUT)/compat
COMPAT_HOSTS := $(addprefix $(COMPAT)/,c c-old-header cpp fortran)

TESTS += test-compat
.PHONY: test-compat

$(COMPAT):
	@mkdir -p $@

$(COMPAT)/c: $(OLD_SET)/set.c include/scdvi.h | $(COMPAT) library
	$(CC) -std=c99 -pedantic-errors -Iinclude $(CFLAGS) $< -o $@ $(HOST_LIBS)

# This stands for a program that was compiled at the time, and now loads a newer shared library.
$(COMPAT)/c-old-header: $(OLD_SET)/set.c | $(COMPAT) library
	$(CC) -std=c99 -I$(OLD)/include $(CFLAGS) $< -o $@ $(HOST_LIBS)

$(COMPAT)/cpp: $(OLD_SET)/set.cpp $(CPP_HEADERS) include/scdvi.h | $(COMPAT) cpp-tools library
	$(CXX) -std=c++17 -pedantic-errors -Iinclude -Ibindings/cpp $(CXXFLAGS) $< -o $@ $(HOST_LIBS)

$(COMPAT)/fortran: $(OLD_SET)/set.f90 $(FORTRAN_MODULE) | $(COMPAT) library
	$(FC) -std=f2008 -I$(dir $(FORTRAN_MODULE)) -J$(COMPAT) $(FFLAGS) $^ -o $@ $(HOST_LIBS)

# It is no target of cargo's, so that rustfmt and clippy never ask for a change to it.
$(COMPAT)/rust: $(OLD)/rust/host.rs library | $(COMPAT)
	$(or $(RUSTC),rustc) --edition 2024 --cap-lints allow -L dependency=$(LIB)/deps \
	    --extern scdvi=$(LIB)/libscdvi.rlib $< -o $@

test-compat: $(COMPAT_HOSTS) $(COMPAT)/rust julia-ready
	@tools/require python
	python3 -B tests/compat/unchanged.py $(OLD)
	for host in $(COMPAT_HOSTS); do $(LAUNCHER) $$host >$$host.txt || exit; done
	$(JULIA_RUN) --depwarn=no -O0 $(OLD_SET)/set.jl >$(COMPAT)/julia.txt
	python3 -B tests/compat/judge.py $(addsuffix .txt,$(COMPAT_HOSTS) $(COMPAT)/julia)
	$(LAUNCHER) $(COMPAT)/rust
