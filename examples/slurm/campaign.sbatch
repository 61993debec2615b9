#!/usr/bin/env bash
# One study on a Ray cluster that spans the allocation: sbatch campaign.sbatch study.toml
# Submit it again to resume after the time limit. raysis and ray must be on PATH.
#
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=32
#SBATCH --mem=64G
#SBATCH --time=24:00:00
#SBATCH --signal=B:TERM@120
set -euo pipefail

# Others share this network, so Ray wants a token made for this job, and a port of the job's own.
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN
export RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0  # or Ray holds the nodes for 30 s after the study
port=$((20000 + SLURM_JOB_ID % 10000))

# Ray keeps files open for every worker, and the usual 1,024 run out. srun passes the limit on.
ulimit -Sn 65536 2>/dev/null || ulimit -Sn "$(ulimit -Hn)"

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")

ip_of() { getent ahostsv4 "$1" | awk 'NR == 1 { print $1 }'; }
address=$(ip_of "${nodes[0]}"):$port

# Left to itself Ray counts the whole node's cores and memory, not the allocation's.
start_ray() {
  local node=$1 bytes=$((SLURM_MEM_PER_NODE * 1024 * 1024))
  shift
  srun --nodes=1 --ntasks=1 --nodelist="$node" --cpus-per-task="$SLURM_CPUS_PER_TASK" \
    --propagate=NOFILE \
    ray start --block --node-ip-address="$(ip_of "$node")" --num-cpus="$SLURM_CPUS_PER_TASK" \
    --memory=$((bytes * 8 / 10)) --object-store-memory=$((bytes / 10)) "$@" &
}

start_ray "${nodes[0]}" --head --port="$port" --include-dashboard=false
for _ in {1..60}; do
  ray health-check --address="$address" 2>/dev/null && break
  sleep 2
done
for node in "${nodes[@]:1}"; do
  start_ray "$node" --address="$address"
done

# As the script's own process, raysis gets the warning of the time limit and stops cleanly.
# SLURM ends the Ray nodes with the job.
exec raysis run "$@" --address "$address"
