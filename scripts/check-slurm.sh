#!/usr/bin/env bash
# Starts a one-node Slurm on 127.0.0.1, runs slurm-submit.sh on it, compares the merged files with
# those of a plain run, and stops it again. For Debian, as root.
# The cluster has no authentication. Its settings are for this check only.
set -euo pipefail
cd "$(dirname "$0")/.."

make build
if ! hash slurmctld slurmd sbatch 2>/dev/null; then
    echo "Installing slurmctld, slurmd and slurm-client"
    apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends slurmctld slurmd slurm-client
fi

work=$(mktemp -d)
daemons=()
stop() {
    scancel --me 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$work"
}
export SLURM_CONF=$work/slurm.conf
trap stop EXIT
mkdir "$work/state" "$work/spool"
cat >"$SLURM_CONF" <<CONF
ClusterName=check
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmUser=$(id -un)
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=check Nodes=localhost Default=YES State=UP
CONF

# The daemons bind to whatever the host's name resolves to, so they get a name of their own.
start() {
    unshare --uts sh -c 'hostname localhost && exec "$@"' sh "$@" >"$work/$1.log" 2>&1 &
    daemons+=($!)
}
start slurmctld -D
start slurmd -D -N localhost

await() {
    for _ in $(seq 120); do
        "$@" && return
        sleep 1
    done
    echo "timed out on: $*" >&2
    tail -n 20 "$work"/*.log "$work"/*.shards/*.log >&2
    exit 1
}
is_idle() { [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; }
is_done() { [[ -z $(squeue --noheader) ]]; }
await is_idle

# The two ports, in hexadecimal, must be listening on 127.0.0.1 and nowhere else.
listening=$(awk '$4 == "0A" && $2 ~ /:41B[12]$/ { print $2 }' /proc/net/tcp* | sort | xargs)
[[ $listening == "0100007F:41B1 0100007F:41B2" ]] || { echo "Slurm listens on: $listening" >&2; exit 1; }

export DRLCP=$PWD/target/release/drlcp
study=(scenarios/inventory.toml --set "name=It's a check" --simulations 500)
"$DRLCP" run "${study[@]}" --out "$work/plain" >/dev/null
scripts/slurm-submit.sh 3 "$work/on the cluster" "${study[@]}"
await is_done
for file in summary.csv simulations.csv trajectories.csv comparisons.csv costs.png report.html; do
    cmp "$work/plain/$file" "$work/on the cluster/$file"
done
echo "The merged shards equal the plain run."
