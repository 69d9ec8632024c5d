#!/usr/bin/env bash
# Submits a run to Slurm as a job array, and a merge that waits for it. Prints the merge's job id.
#
#   scripts/slurm-submit.sh SHARDS OUT SCENARIO [FLAGS OF drlcp run]
#
# The results go to OUT, and the shards and logs to OUT.shards. Submit the same again to go on
# after a time-out. DRLCP names the binary, and DRLCP_SBATCH holds options for sbatch, such as
# "--cpus-per-task=8 --time=4:00:00". Each shard uses the cores that it is given, unless the flags
# include --threads.
set -euo pipefail

if [[ $# -lt 3 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 SHARDS OUT SCENARIO [FLAGS OF drlcp run]" >&2
    exit 2
fi
count=$1 out=${2%/}
shift 2
drlcp=$(command -v "${DRLCP:-drlcp}") || { echo "drlcp is not on the PATH; set DRLCP" >&2; exit 1; }
read -r -a options <<<"${DRLCP_SBATCH:-}"
mkdir -p "$out.shards"
# In the name of a log, Slurm reads % as the start of a pattern.
logs=${out//%/%%}.shards

# Before bash 4.4, `set -u` takes an empty array for an unset one.
submit() { sbatch --parsable ${options[@]+"${options[@]}"} "$@" | cut -d ';' -f 1; }

# The job expands this. Slurm sets the first only for --cpus-per-task, and not for --exclusive.
# shellcheck disable=SC2016
threads='--threads "${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}"'
for argument in "$@"; do
    if [[ $argument == --threads || $argument == --threads=* ]]; then
        threads=
    fi
done

array=$(submit --job-name=drlcp --array="1-$count" --output="$logs/%a.log" <<JOB
#!/usr/bin/env bash
exec $(printf '%q ' "$drlcp" run "$@") --shard "\$SLURM_ARRAY_TASK_ID/$count" \\
    --out $(printf '%q' "$out.shards")/"\$SLURM_ARRAY_TASK_ID" $threads
JOB
)

# After any ending, so that the merge can say which shard is missing or what failed.
submit --job-name=drlcp-merge --dependency="afterany:$array" --output="$logs/merge.log" <<JOB
#!/usr/bin/env bash
exec $(printf '%q' "$drlcp") merge $(printf '%q' "$out.shards")/{1..$count} --out $(printf '%q' "$out") --threads 1
JOB
