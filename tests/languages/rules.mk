# One set of problems in all five languages, and the check that each binding covers the C ABI.

SET := $(OUT)/languages

TESTS += test-languages
.PHONY: test-languages

$(SET)/c: tests/languages/set.c examples/market.h include/scdvi.h | library
	@mkdir -p $(SET)
	$(CC) $(HOST_CFLAGS) $< -o $@ $(HOST_LIBS)

$(SET)/cpp: tests/languages/set.cpp $(CPP_HEADERS) include/scdvi.h | cpp-tools library
	@mkdir -p $(SET)
	$(CPP_COMPILE) $< -o $@ $(HOST_LIBS)

$(SET)/fortran: tests/languages/set.f90 $(FORTRAN_MODULE) | library
	@mkdir -p $(SET)
	$(FORTRAN_TEST_COMPILE) $^ -o $@ $(HOST_LIBS)

test-languages: $(SET)/c $(SET)/cpp $(SET)/fortran julia-ready python-ready
	@tools/require python
	python3 -B tests/languages/coverage.py
	for language in c cpp fortran; do \
	    $(LAUNCHER) $(SET)/$$language >$(SET)/$$language.txt || exit; done
	$(JULIA_RUN) tests/languages/set.jl >$(SET)/julia.txt
	$(PYTHON_RUN) tests/languages/set.py >$(SET)/python.txt
	python3 -B tests/languages/compare.py $(patsubst %,$(SET)/%.txt,c cpp fortran julia python)
