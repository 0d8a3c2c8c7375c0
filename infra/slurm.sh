#!/usr/bin/env bash
# Runs a suite on an allocation. With ieegbench on the PATH of every node:
#   sbatch --nodes=4 --gpus-per-node=2 infra/slurm.sh SUITE [options of `ieegbench run`]
#SBATCH --job-name=ieegbench
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=8
#SBATCH --mem=32G
#SBATCH --time=24:00:00
set -euo pipefail
: "${SLURM_JOB_ID:?submit this script with sbatch}" "${1:?name a suite}"
unset RAY_ADDRESS RAY_AUTH_TOKEN_PATH

# One node needs no network: the run's private Ray stays on loopback.
if [ "$SLURM_JOB_NUM_NODES" -eq 1 ]; then
    # Ray would count the node's cores, and not the allocation's.
    export RAY_OVERRIDE_RESOURCES="{\"CPU\": $SLURM_CPUS_PER_TASK}"
    exec ieegbench run "$@"
fi

# The token lasts as long as the job, and travels only in the environment.
RAY_AUTH_TOKEN="$(od -An -v -N 32 -tx1 /dev/urandom | tr -d ' \n')"
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
# Ray reports even that usage statistics are off, unless the report's address is not a URL.
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=nowhere
scratch="$(mktemp -d /tmp/ieegbench-XXXXXX)"
export RAY_TMPDIR="$scratch"
children=()
finish() {
    kill "${children[@]}" 2> /dev/null || true
    wait
    rm -rf "$scratch"
}
trap finish EXIT

# Jobs may share a node, so none can count on Ray's fixed ports.
port=$((20000 + SLURM_JOB_ID % 2500 * 2))
address="$SLURMD_NODENAME:$port"
node=(ray start --block --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0)

# Without ~/ray_bootstrap_config.yaml, Ray's head asks cloud metadata addresses where it runs.
echo "provider: {type: local}" > "$scratch/ray_bootstrap_config.yaml"
export PYTHONUSERBASE="${PYTHONUSERBASE:-$HOME/.local}"
HOME="$scratch" "${node[@]}" --head --port="$port" --ray-client-server-port=$((port + 1)) \
    --include-dashboard=false --num-cpus=0 --num-gpus=0 &
children+=($!)
until ray health-check --address="$address" 2> /dev/null; do
    kill -0 "${children[0]}"
    sleep 2
done

# A lost node must not end the others: its trials move to them.
srun --ntasks-per-node=1 --cpus-per-task="$SLURM_CPUS_PER_TASK" --no-kill --kill-on-bad-exit=0 \
    --wait=0 "${node[@]}" --address="$address" --num-cpus="$SLURM_CPUS_PER_TASK" &
children+=($!)

# The driver may look before the GPU nodes have joined, and would then settle for CPUs.
[ "${SLURM_GPUS_ON_NODE:-0}" -eq 0 ] || export IEEGBENCH_WAIT_FOR_GPUS=1
RAY_ADDRESS="$address" ieegbench run "$@"
