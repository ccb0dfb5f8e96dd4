# The Julia package and its tests.

# The julia on PATH, or else one that tools/install-julia unpacks under the target folder.
UNPACKED_JULIA := $(TARGET)/julia/julia
JULIA ?= $(or $(shell command -v julia),$(UNPACKED_JULIA))

# Compiled modules go to a depot of our own, so that nothing is written to the user's.
JULIA_RUN := env JULIA_DEPOT_PATH=$(TARGET)/julia-depot: SCDVI_LIBRARY=$(LIB)/libscdvi \
    $(JULIA) --project=$(CURDIR)/bindings/julia --startup-file=no --depwarn=error

TESTS += test-julia
.PHONY: julia-ready example-julia test-julia

julia-ready: library $(filter $(UNPACKED_JULIA),$(JULIA))

$(UNPACKED_JULIA):
	@tools/require julia
	@echo "There is no julia on PATH. Unpacking Debian's Julia 1.5.3 into $(@D)"
	@tools/install-julia $(@D)

example-julia: julia-ready
	@$(JULIA_RUN) bindings/julia/examples/market.jl

# The tests spend their time in the compiler, so it does not optimize.
test-julia: julia-ready
	$(JULIA_RUN) -O0 --check-bounds=yes --threads=2 bindings/julia/test/runtests.jl
	JULIA="$(JULIA)" tests/julia/installed
