# Everything uses the release profile: each other one would build HiGHS again.
DRLCP = $(or $(CARGO_TARGET_DIR),target)/release/drlcp
# The Python tools' own environment. `make run` and `make build` do without it.
PYTHON = target/python/bin/python
# The files of tests/suite that take a few seconds or less without optimisation.
QUICK_TESTS = backtests calls comparing data_warnings diagnosis ignored_input inputs library previous releases structure

.PHONY: run check lint test test-rust test-python test-browser build wheel install-wheel setup results bench quality real-series

run: build
	$(DRLCP) run scenarios/inventory.toml --set "policy.methods=['auto', 'affine', 'rw', 'dr', 'base_stock']" --out out/inventory --force
	mkdir -p results
	cp out/inventory/summary.csv out/inventory/costs.svg out/inventory/costs.png results/

# About a minute after a small edit. ONLY=WORD adds the tests with that word in their name.
check: lint
	scripts/quick.sh test --test suite -- --quiet $(QUICK_TESTS:=::) $(ONLY)

lint: setup target/python/installed
	@cargo fmt --version >/dev/null 2>&1 && cargo clippy --version >/dev/null 2>&1 || rustup component add rustfmt clippy
	cargo fmt --all --check
	rustfmt --check --edition 2024 fuzz/fuzz_targets/*.rs
	target/python/bin/ruff check --no-cache
	target/python/bin/ruff format --no-cache --check
	target/python/bin/mypy --cache-dir target/python/cache
	scripts/quick.sh clippy --workspace --all-targets -- -D warnings

test: test-rust test-python

test-rust: setup
	cargo test --release --locked

test-python: build install-wheel
	DRLCP=$(abspath $(DRLCP)) $(PYTHON) -m pytest

# The report's table of items, in Chromium.
test-browser: build target/browser/installed
	@sh scripts/setup.sh browser
	DRLCP=$(abspath $(DRLCP)) target/browser/bin/python -m pytest -p no:cacheprovider tests/browser

target/browser/installed: tests/browser/requirements.txt
	@sh scripts/setup.sh python
	python3 -m venv target/browser
	target/browser/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@

wheel: setup target/python/installed
	$(PYTHON) scripts/third_party_licenses.py
	rm -f dist/drlcp-*.whl
	target/python/bin/maturin build --release --out dist

install-wheel: wheel
	$(PYTHON) -m pip install --quiet --disable-pip-version-check --force-reinstall --no-deps dist/drlcp-*.whl

target/python/installed: python/requirements.txt
	@sh scripts/setup.sh python
	python3 -m venv target/python
	$(PYTHON) -m pip install --quiet --disable-pip-version-check -r $<
	touch $@

build: setup
	cargo build --release --locked

setup:
	@sh scripts/setup.sh

results: run
	$(DRLCP) solve scenarios/paper/table-1.toml --json > out/table-1.json
	$(DRLCP) solve scenarios/paper/table-2.toml --json > out/table-2.json
	cargo run --release --locked --example paper_results -- out/table-1.json out/table-2.json results

# ONLY=WORD measures just the parts with that word in their name, and leaves the docs alone.
bench: install-wheel target/peers/installed
	cargo bench --locked --bench benchmark -- $(ONLY)
	$(if $(ONLY),,$(MAKE) quality ONLY=speed && $(MAKE) quality ONLY=decisions)

# ONLY=auto, decisions, few, costs, speed or radius measures one table of docs/quality.md.
quality: setup target/python/installed
	cargo bench --locked --bench quality -- $(ONLY)

# DATA is a folder with the files that docs/forecasts.md names.
real-series: install-wheel
	$(PYTHON) scripts/real_series.py "$(DATA)"

target/peers/installed: benches/requirements.txt
	@sh scripts/setup.sh python
	python3 -m venv target/peers
	target/peers/bin/pip install --quiet -r $<
	touch $@
