#!/usr/bin/env bash
# Fuzzes the expression parser and the data reader: scripts/fuzz.sh [SECONDS_EACH]
set -euo pipefail
cd "$(dirname "$0")/.."

command -v cargo-fuzz >/dev/null || cargo install --locked cargo-fuzz
for folder in "$PWD"/target/release/build/highs-sys-*/out/lib/pkgconfig; do
    export PKG_CONFIG_PATH="$folder${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}"
done
export CARGO_TARGET_DIR="$PWD/target/fuzz"

# The first byte of an input picks the key or the layout.
mkdir -p fuzz/corpus/{expression,data_file}
printf '\0%s' '500 * set_up + max(next(stock), -abs(made / 2.5e1))' >fuzz/corpus/expression/cost
printf '\3%s' 'sum(max(made, demand) - min(orders, horizon)) <= 3 * (stock + 1)' >fuzz/corpus/expression/limit
printf '\2%s' 'stock + previous(made, 2) - demand' >fuzz/corpus/expression/lead-time
printf '\6%s' 'if(stock <= floor(sum(demand) / stage), ceil(previous(demand)), round(min(orders, 9)))' >fuzz/corpus/expression/rule
printf '\10%s' 'max(next(stock)) / sum(if(made != 0, cost, 0))' >fuzz/corpus/expression/measure
printf '\0%b' 'sample,stage,demand\n1,1,"1,234.5"\n1,2,20\n' >fuzz/corpus/data_file/long
printf '\1%b' 'sep=;\r\nYEAR;JAN;FEB\r\n1931;1.234,5;NA\r\n' >fuzz/corpus/data_file/wide
printf '\2%b' 'Title\n\nday\tDemand\n1\t1.234\n2\t865\nTotal\t9\n' >fuzz/corpus/data_file/series

# Sanitizers need a nightly compiler. Without them a panic is still found.
for target in expression data_file; do
    cargo fuzz run --sanitizer none "$target" -- -max_total_time="${1:-120}" -timeout=10
done
