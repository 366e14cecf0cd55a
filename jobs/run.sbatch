#!/bin/bash
# One run, which requeues itself until it is done.
#   sbatch jobs/run.sbatch CONFIG [flags of spindmft run]
# Set LAUNCHER to mpirun, or to "srun --mpi=pmi2" for MPICH; and SPINDMFT if it is not on the path.
##SBATCH --account=
##SBATCH --partition=
#SBATCH --job-name=spindmft
#SBATCH --ntasks=32
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
read -ra launcher <<< "${LAUNCHER:-srun --mpi=pmix}"
spindmft=${SPINDMFT:-spindmft}
: "${1:?give a config: sbatch jobs/run.sbatch CONFIG}"

# After a restart, --fresh would remove this job's own work.
flags=()
for flag; do
    [[ $flag == --fresh && ${SLURM_RESTART_COUNT:-0} -gt 0 ]] || flags+=("$flag")
done

# The warning reaches this shell alone, which passes it on. A signal ends `wait` early.
"${launcher[@]}" "$spindmft" run "${flags[@]}" ${SLURM_ARRAY_TASK_ID:+--point "$SLURM_ARRAY_TASK_ID"} &
ranks=$!
trap 'warned=1; kill -USR1 "$ranks"' USR1
trap 'exit 143' TERM
while kill -0 "$ranks" 2> /dev/null; do wait "$ranks"; done
wait "$ranks"
code=$?

# Code 75 means that work was saved. A launcher that the warning hit as it started has saved nothing.
if ((code == 75)); then
    limit=${MAX_RESTARTS:-100}
elif ((${warned:-0} && code > 128)); then
    limit=3
else
    exit "$code"
fi
if ((${SLURM_RESTART_COUNT:-0} >= limit)); then
    echo "Not done after $limit restarts. Raise --time or --ntasks, and submit again to continue." >&2
    exit "$code"
fi
scontrol requeue "${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}"
