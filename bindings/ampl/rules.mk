# scdvi-ampl, its tests, and the check of the corpus.

ASL_INCLUDE ?= /usr/include/ampl-netlib-solvers
ASL_LIBS ?= -lamplsolver
PYTHON ?= python3
PYOMO := $(TARGET)/pyomo
AMPL_COMPILE = $(CC) $(HOST_CFLAGS) -std=c11 -D_POSIX_C_SOURCE=200809L -isystem $(ASL_INCLUDE)
export PYTHONDONTWRITEBYTECODE := 1

TESTS += test-ampl test-corpus
INSTALL_PROGRAMS += $(if $(wildcard $(ASL_INCLUDE)/asl.h),$(OUT)/scdvi-ampl)
.PHONY: ampl test-ampl test-corpus

ampl: $(OUT)/scdvi-ampl

# The library is linked in, so that the program can be copied to where AMPL keeps its solvers.
$(OUT)/scdvi-ampl: $(wildcard bindings/ampl/*.[ch]) include/scdvi.h $(LIB)/libscdvi.a
	@test -f $(ASL_INCLUDE)/asl.h || tools/require ampl
	@mkdir -p $(OUT)
	$(AMPL_COMPILE) $(filter %.c,$^) -o $@ $(ASL_LIBS) $(LIB)/libscdvi.a -lm -ldl -lpthread $(LDFLAGS)

$(OUT)/ampl-callbacks: tests/ampl/callbacks.c $(wildcard $(addprefix bindings/ampl/,common.* file.* model.* pairing.*)) \
    | $(OUT)/scdvi-ampl
	$(AMPL_COMPILE) -Ibindings/ampl $(filter %.c,$^) -o $@ $(ASL_LIBS) -lm -ldl $(LDFLAGS)

$(LIB)/libscdvi.a: library ;

$(PYOMO)/installed: tests/ampl/requirements.txt
	@tools/require python
	$(PYTHON) -m venv $(PYOMO)
	$(PYOMO)/bin/pip install --quiet --disable-pip-version-check -r $<
	@touch $@

test-ampl: $(OUT)/scdvi-ampl $(OUT)/ampl-callbacks $(PYOMO)/installed
	$(OUT)/ampl-callbacks
	PATH="$(OUT):$$PATH" $(PYOMO)/bin/pytest -q -p no:cacheprovider \
	    --basetemp=$(TARGET)/pytest tests/ampl

# CORPUS_FLAGS goes to the checker: --all takes whole sets in place of samples, and --help says more.
test-corpus: $(OUT)/scdvi-ampl
	$(CARGO) build --release --locked --example corpus
	$(PYTHON) tools/corpus/check.py --ampl $< --example $(LIB)/examples/corpus \
	    --scratch $(TARGET)/corpus $(CORPUS_FLAGS)
