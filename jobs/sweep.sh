#!/bin/bash
# A sweep as a job array, with one task of run.sbatch for each point. Run it on the login node.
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
sbatch --array="0-$((points - 1))" "${for_sbatch[@]}" "$(dirname "$0")/run.sbatch" "$@"
