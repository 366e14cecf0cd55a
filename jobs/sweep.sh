#!/bin/bash
# A sweep as a job array, with a task of run.sbatch for each point. Run it on the login node.
#   jobs/sweep.sh [flags of sbatch --] CONFIG [flags of spindmft run]
set -eu
for_sbatch=()
if [[ ${1:?give a config: jobs/sweep.sh CONFIG} == -* ]]; then
    while [[ ${1:?end the flags of sbatch with --} != -- ]]; do for_sbatch+=("$1") && shift; done
    shift
fi
# Of the flags of run, only --set can change the number of points.
settings=() previous=
for flag; do
    [[ $flag != --set && $flag != --set=* && $previous != --set ]] || settings+=("$flag")
    previous=$flag
done
points=$("${SPINDMFT:-spindmft}" check --count-points "$1" "${settings[@]}")

# Slurm limits the size of an array. Beyond it, each task solves several points in turn.
most=$(scontrol show config | sed -n 's/^MaxArraySize *= *//p')
most=${MAX_TASKS:-${most:-1001}}
export SWEEP_POINTS=$points SWEEP_TASKS=$((points < most ? points : most))
sbatch --array="0-$((SWEEP_TASKS - 1))" "${for_sbatch[@]}" "$(dirname "$0")/run.sbatch" "$@"
