#!/usr/bin/env bash
# Tunes the inventory on fresh training draws with the law withheld, and prints each choice with its
# true mean cost over 20,000 simulations: scripts/check-tuning.sh [DRAWS]
set -euo pipefail
cd "$(dirname "$0")/.."

drlcp=${DRLCP:-target/release/drlcp}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

for seed in $(seq 101 $((100 + ${1:-10}))); do
    # Any run's trajectories are a draw from the law, in the long layout.
    "$drlcp" run scenarios/inventory.toml --set policy.methods=affine --simulations 20 --seed "$seed" \
        --out "$work/draw$seed" >/dev/null
    "$drlcp" tune scenarios/inventory.toml --set 'disturbances.demand={min=20,max=100}' \
        --set "data.file=$work/draw$seed/trajectories.csv" --set data.columns.sample=simulation \
        --out "$work/tuned$seed" | sed -n 's/^Chosen: \(.*\), the simplest.*/\1: /p' | tr -d '\n'
    "$drlcp" run "$work/tuned$seed/tuned.toml" --set "simulation.laws.demand={kind='normal',mean='mean',sd=1}" \
        --simulations 20000 --out "$work/test$seed" | awk '$1 == "dr" && $2 != "with" { print $4 }'
done
