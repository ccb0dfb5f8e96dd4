# The Python package: its wheel, its tests and its examples.

PYTHON ?= python3
DIST := $(TARGET)/dist
WHEEL_PARTS ?= $(OUT)/wheel-parts
PYTHON_BUILD := $(TARGET)/python-build
PYTHON_TEST := $(TARGET)/python-test
PYTHON_RUN := $(PYTHON_TEST)/bin/python
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check --no-compile

# The program in the wheel must run where no AMPL Solver Library is installed.
STATIC_ASL = $(or $(wildcard $(shell $(CC) -print-file-name=libamplsolver.a)),$(ASL_LIBS))
ASL_NOTICE ?= $(wildcard /usr/share/doc/libamplsolver-dev/copyright)

TESTS += test-python
.PHONY: wheel-parts wheel dist-python python-environments python-ready example-python \
    test-python test-python-installs bench-python

# What hatch_build.py puts into the wheel beside the package. pip runs this to build from source.
wheel-parts: library
	@mkdir -p $(WHEEL_PARTS)
	cp $(LIB)/libscdvi.$(if $(filter Darwin,$(shell uname)),dylib,so) $(WHEEL_PARTS)
ifneq ($(wildcard $(ASL_INCLUDE)/asl.h),)
	@$(MAKE) --no-print-directory -o library OUT=$(WHEEL_PARTS) ASL_LIBS="$(STATIC_ASL)" \
	    LDFLAGS="$(LDFLAGS) -s" $(WHEEL_PARTS)/scdvi-ampl
	$(if $(ASL_NOTICE),cp $(ASL_NOTICE) $(WHEEL_PARTS)/LICENSE-ASL)
endif

$(PYTHON_BUILD)/installed: bindings/python/pyproject.toml
	@test -f "$$($(PYTHON) -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" || \
	    { echo "The wheel needs $(PYTHON) and its headers." >&2; exit 1; }
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python $(PIP_INSTALL) $$(sed -n '/^requires = /{s/.*\[//;s/[]",]//g;p;}' $<)
	@touch $@

HATCHLING = cd bindings/python && SCDVI_WHEEL_PARTS=$(WHEEL_PARTS) \
    $(PYTHON_BUILD)/bin/python -m hatchling build --directory $(DIST)

wheel: wheel-parts $(PYTHON_BUILD)/installed
	@rm -f $(DIST)/scdvi-*.whl
	$(HATCHLING) --target wheel

# The tarball for C needs neither Python nor a registry, so `make dist` goes on without them.
dist: dist-python
dist-python: library
	@if $(MAKE) --no-print-directory $(PYTHON_BUILD)/installed >&2; then \
	    $(MAKE) --no-print-directory wheel >&2 && rm -f $(DIST)/scdvi-*.*.[0-9].tar.gz && \
	    $(HATCHLING) --target sdist >&2; \
	else echo "No wheel was built: that needs $(PYTHON) with venv and headers, and PyPI." >&2; fi

$(PYTHON_TEST)/installed: bindings/python/tests/requirements.txt
	@tools/require python
	$(PYTHON) -m venv $(@D)
	$(PYTHON_RUN) $(PIP_INSTALL) -r $<
	@touch $@

python-environments: $(PYTHON_TEST)/installed $(PYTHON_BUILD)/installed

# Tests, examples and benchmarks all use the wheel, as users do.
python-ready: export CFLAGS += $(STRICT)
python-ready: python-environments wheel
	$(PYTHON_RUN) $(PIP_INSTALL) --force-reinstall --no-deps $(DIST)/scdvi-*.whl

example-python: python-ready
	@mkdir -p $(TARGET)/pictures
	cd $(TARGET)/pictures && for example in market friction fit; do \
	    $(PYTHON_RUN) $(CURDIR)/bindings/python/examples/$$example.py || exit; done
	@echo "The pictures are in $(TARGET)/pictures"

test-python: python-ready
	@tools/require petsc
	PYTHON=$(PYTHON) bindings/python/tests/install wheel $(DIST)
	env -u PYTHONDONTWRITEBYTECODE PYTHONPYCACHEPREFIX=$(PYTHON_TEST)/cache $(PYTHON_RUN) -m pytest -q \
	    -p no:cacheprovider --basetemp=$(PYTHON_TEST)/scratch bindings/python/tests $(PYTEST_FLAGS)

# Not part of `make test`, since pip compiles the library anew for the last two. PYTHONS lists the
# interpreters that try the one wheel.
PYTHONS ?= $(PYTHON)
test-python-installs: dist-python
	for python in $(PYTHONS); do PYTHON=$$python bindings/python/tests/install wheel $(DIST) || exit; done
	PYTHON=$(PYTHON) bindings/python/tests/install notebook $(DIST)
	PYTHON=$(PYTHON) bindings/python/tests/install sdist $(DIST)
	PYTHON=$(PYTHON) bindings/python/tests/install git

$(OUT)/python-peer.so: benches/python/peer.c include/scdvi.h | library
	@mkdir -p $(OUT)
	$(CC) $(HOST_CFLAGS) -shared -fPIC $< -o $@ $(HOST_LIBS)

lint-bench: $(OUT)/python-peer.so

# The part "python" of `make bench` runs this.
bench-python: python-ready $(OUT)/python-peer.so
	$(PYTHON_RUN) benches/python/overhead.py $(OUT)/python-peer.so
