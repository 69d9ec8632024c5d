# Everything uses the release profile: each other one would build HiGHS again.
DRLCP = $(or $(CARGO_TARGET_DIR),target)/release/drlcp

.PHONY: run test build setup results bench quality

run: build
	$(DRLCP) run scenarios/inventory.toml --out out/inventory --force
	mkdir -p results
	cp out/inventory/summary.csv out/inventory/costs.svg out/inventory/costs.png results/

test: setup
	cargo test --release --locked

build: setup
	cargo build --release --locked

setup:
	@sh scripts/setup.sh

results: run
	$(DRLCP) solve scenarios/paper/table-1.toml --json > out/table-1.json
	$(DRLCP) solve scenarios/paper/table-2.toml --json > out/table-2.json
	cargo run --release --locked --example paper_results -- out/table-1.json out/table-2.json results

# ONLY=WORD measures just the parts with that word in their name, and leaves the docs alone.
bench: setup target/peers/installed
	cargo bench --locked --bench benchmark -- $(ONLY)

# ONLY=costs, speed or radius measures one table of docs/quality.md.
quality: setup
	cargo bench --locked --bench quality -- $(ONLY)

target/peers/installed: benches/requirements.txt
	python3 -m venv target/peers
	target/peers/bin/pip install --quiet -r $<
	touch $@
