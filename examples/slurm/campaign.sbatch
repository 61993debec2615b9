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

# Others share this network, so Ray wants a token made for this job.
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN
export RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0  # or Ray holds the nodes for 30 s after the study

# Another job may share a node, so none of Ray's fixed ports is left at its default. With 0, the
# system picks a free one. The head's two cannot be 0, and follow from the job's number.
export AUTOSCALER_METRIC_PORT=0 DASHBOARD_METRIC_PORT=0
node_ports=(--min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0)
free_port_from() {
  local port=$1
  while [[ -n $(ss -Hltn "sport = :$port" 2>/dev/null) ]]; do port=$((port + 1)); done
  echo "$port"
}
port=$(free_port_from $((20000 + SLURM_JOB_ID % 10000)))
head_ports=(--port="$port" --dashboard-port=0)
# Ray serves clients on port 10001 if its Python has grpc, and refuses this option if not.
python=$(dirname "$(command -v ray)")/python
[[ -x $python ]] || python=python3
if "$python" -c 'import grpc' 2>/dev/null; then
  head_ports+=(--ray-client-server-port="$(free_port_from $((10000 + SLURM_JOB_ID % 10000)))")
fi

# Ray keeps files open for every worker, and the usual 1,024 run out. srun passes the limit on.
ulimit -Sn 65536 2>/dev/null || ulimit -Sn "$(ulimit -Hn)"

mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")

ip_of() { getent ahostsv4 "$1" | awk 'NR == 1 { print $1 }'; }
address=$(ip_of "${nodes[0]}"):$port

# Left to itself Ray counts the whole node's cores and memory, not the allocation's.
cpus=${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}
megabytes=${SLURM_MEM_PER_NODE:-0}
((megabytes)) || megabytes=$((${SLURM_MEM_PER_CPU:-0} * cpus))
((megabytes)) || megabytes=$((${SLURM_MEM_PER_GPU:-0} * ${SLURM_GPUS_ON_NODE:-0}))
sizes=(--num-cpus="$cpus")
if ((megabytes)); then  # with --mem=0, or no limit at all, the node's memory is the job's
  bytes=$((megabytes * 2 ** 20))
  store=$((bytes / 10 > 80 * 2 ** 20 ? bytes / 10 : 80 * 2 ** 20))  # Ray refuses under 75 MB
  sizes+=(--memory=$((bytes * 8 / 10)) --object-store-memory="$store")
fi

start_ray() {
  local node=$1
  shift
  srun --nodes=1 --ntasks=1 --nodelist="$node" --cpus-per-task="$cpus" --propagate=NOFILE \
    ray start --block --node-ip-address="$(ip_of "$node")" "${sizes[@]}" "${node_ports[@]}" "$@" &
}

start_ray "${nodes[0]}" --head "${head_ports[@]}" --include-dashboard=false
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
