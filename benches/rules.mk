# The benchmark and its peers. BENCH holds its arguments, as in `make bench BENCH="--rounds 5 box"`.

.PHONY: bench lint-bench

bench: $(OUT)/siconos-peer $(OUT)/cholmod-peer $(OUT)/petsc-example $(OUT)/pile
	@tools/require bench
	@$(CARGO) bench --quiet --locked --bench compare -- $(BENCH)

# Cargo's own checks reach benches/compare, but not the peers.
lint-bench: $(OUT)/siconos-peer $(OUT)/cholmod-peer
	cd benches/clarabel && $(CARGO) fmt --check
	cd benches/clarabel && $(CARGO) clippy --locked --target-dir $(TARGET)/clarabel -- -D warnings

$(OUT)/siconos-peer: $(wildcard benches/siconos/*.[ch])
	@tools/require siconos
	@mkdir -p $(OUT)
	$(CC) -std=c99 $(STRICT) $(CFLAGS) -isystem /usr/include/siconos -isystem /usr/include/siconos/numerics \
	    $(filter %.c,$^) -o $@ -lsiconos_numerics -lm $(LDFLAGS)

$(OUT)/cholmod-peer: benches/cholmod/main.c
	@tools/require cholmod
	@mkdir -p $(OUT)
	$(CC) -std=c99 $(STRICT) $(CFLAGS) -isystem /usr/include/suitesparse $< -o $@ -lcholmod $(LDFLAGS)

# Only the rows that need these peers install them.
$(OUT)/conic-peer: benches/conic/requirements.txt
	@tools/require python
	python3 -m venv $@-venv
	$@-venv/bin/pip install --quiet --disable-pip-version-check -r $<
	printf '#!/bin/sh\nexec "%s" "%s" "$$@"\n' $(abspath $@-venv/bin/python benches/conic/peer.py) > $@
	chmod +x $@
