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
printf '\13%b' 'time,demand\n2025-10-26 01:00,1\n2025-10-26 02:00,2\n2025-10-26 02:00,3\n2025-10-26 03:00,4\n' >fuzz/corpus/data_file/zone
printf '\14%b' 'time,demand\n2025-10-25T23:10Z,1\n2025-10-26T02:00+01:00[Europe/Berlin],2\n2025-10-28T09:00Z,3\n' >fuzz/corpus/data_file/sales
printf '\15%b' 'time,demand\n1761436800,1\n1761440400,2\n1761444000,3\n' >fuzz/corpus/data_file/hours
printf '\16%b' 'date,demand\n31 Jan 2025,1\n1.2.2025,2\n45747.75,3\n' >fuzz/corpus/data_file/months
printf '\17%b' 'year,week,demand\n2025,43,1\n2025,44,2\n2026,1,3\n' >fuzz/corpus/data_file/weeks

# Sanitizers need a nightly compiler. Without them a panic is still found.
for target in expression data_file; do
    cargo fuzz run --sanitizer none "$target" -- -max_total_time="${1:-120}" -timeout=10
done
