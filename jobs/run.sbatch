#!/bin/bash
# One run, which requeues itself until it is done.
#   sbatch --ntasks=32 jobs/run.sbatch CONFIG [flags of spindmft run]
# Set LAUNCHER to mpirun, or to "srun --mpi=pmi2" for MPICH; and SPINDMFT if it is not on the path.
# The size is left to sbatch's flags, since an --ntasks here would win over an --ntasks-per-node there.
##SBATCH --account=
##SBATCH --partition=
#SBATCH --job-name=spindmft
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -u
trap 'warned=1; kill -USR1 "${ranks:-}" 2> /dev/null' USR1
trap 'cancelled=1' TERM
read -ra launcher <<< "${LAUNCHER:-srun --mpi=pmix}"
spindmft=${SPINDMFT:-spindmft}
: "${1:?give a config: sbatch --ntasks=32 jobs/run.sbatch CONFIG}"
job=${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}${SLURM_ARRAY_TASK_ID:+_$SLURM_ARRAY_TASK_ID}
restarts=${SLURM_RESTART_COUNT:-0}
[[ -n ${SLURM_NTASKS:-}${SLURM_CPUS_PER_TASK:-} ]] || echo "For more cores, give sbatch --ntasks." >&2

# The death of one rank ends all, and each rank gets the cores of its task.
export SLURM_KILL_BAD_EXIT=1
if ((${SLURM_CPUS_PER_TASK:-1} > 1)); then
    export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK
    : "${OMPI_MCA_hwloc_base_binding_policy:=none}" "${PRTE_MCA_hwloc_default_binding_policy:=none}"
    export OMPI_MCA_hwloc_base_binding_policy PRTE_MCA_hwloc_default_binding_policy
fi

# What a restart must know: the point under way, whether it has begun, the kills in a row, and any earlier exit code.
notes=.spindmft-job-$job
point=${SLURM_ARRAY_TASK_ID:-0} begun=$((restarts > 0)) kills=0 outcome=0
if ((restarts > 0)) && [[ -s $notes ]]; then read -r point begun kills outcome < "$notes"; fi
keep_notes() { echo "$point $begun $kills $outcome" > "$notes"; }
finish() { rm -f "$notes" && exit "$1"; }

# requeue CODE: the code is the job's own if it gives up.
requeue() {
    if ((restarts >= ${MAX_RESTARTS:-100} || kills > 3)); then
        echo "Not done after $restarts restarts. Raise --time or --ntasks, and submit again to continue." >&2
        finish "$1"
    fi
    keep_notes
    scontrol requeue "$job"
    exit
}

# After the warning: whether the job ends within 15 s. Slurm is asked again then, since a limit can be extended.
is_about_to_end() {
    (($(date +%s) + 15 >= ${end:-0})) || return 1
    end=$(SLURM_TIME_FORMAT=%s squeue -h -j "$job" -o %e)
    [[ $end =~ ^[0-9]+$ ]] || end=$(($(date +%s) + 45))
    (($(date +%s) + 15 >= end))
}

# Sets `code`. The warning reaches this shell alone, which passes it on. A signal ends `wait` early.
run() {
    "${launcher[@]}" "$spindmft" run "$@" ${SLURM_ARRAY_TASK_ID:+--point "$point"} &
    ranks=$!
    while kill -0 "$ranks" 2> /dev/null; do
        if ((!${warned:-0} || ${cancelled:-0})); then
            wait "$ranks"
        elif is_about_to_end; then
            echo "The run has not stopped in time. It will continue from its last save." >&2
            code=137
            return
        else
            sleep 0.5
        fi
    done
    wait "$ranks"
    code=$?
}

# A sweep with more points than an array may have tasks gives each task every SWEEP_TASKS-th point.
while :; do
    ((!${warned:-0})) || requeue 75
    # Once a run has begun, --fresh would remove this job's own work.
    flags=()
    for flag; do
        [[ $flag == --fresh && $begun == 1 ]] || flags+=("$flag")
    done
    begun=1
    [[ ! -e $notes ]] || keep_notes
    run "${flags[@]}"
    ((!${cancelled:-0})) || exit 143
    case $code,${warned:-0} in
        75,*) kills=0 && requeue 75 ;;
        [023],* | *,0) ((code == 0)) || outcome=$code ;;
        *) kills=$((kills + 1)) && requeue "$code" ;;
    esac
    point=$((point + ${SWEEP_TASKS:-1})) begun=0 kills=0
    ((point < ${SWEEP_POINTS:-0})) || finish "$outcome"
    keep_notes
done
