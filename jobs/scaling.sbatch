#!/bin/bash
# A strong and a weak scaling study on 1, 2, 4, ... ranks, up to the tasks of the job. Submit it again to continue.
#   sbatch --ntasks=32 jobs/scaling.sbatch CONFIG [SAMPLES] [FOLDER]
# The strong study draws SAMPLES in all, and the weak one reaches SAMPLES on the most ranks.
# Set LAUNCHER to mpirun, or to "srun --mpi=pmi2" for MPICH; and SPINDMFT if it is not on the path.
##SBATCH --account=
##SBATCH --partition=
#SBATCH --job-name=spindmft-scaling
#SBATCH --time=01:00:00
set -eu
read -ra launcher <<< "${LAUNCHER:-srun --mpi=pmix}"
spindmft=${SPINDMFT:-spindmft}
config=${1:?give a config: sbatch --ntasks=32 jobs/scaling.sbatch CONFIG}
samples=$(printf '%.0f' "${2:-1e8}")
out=${3:-runs/$(basename "$config" .toml)-scaling}
: "${SLURM_NTASKS:?give sbatch the most ranks to measure, as in --ntasks=32}"

# The death of one rank ends all. Each rank gets the cores of its task.
export SLURM_KILL_BAD_EXIT=1 SRUN_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-1}
((SRUN_CPUS_PER_TASK == 1)) || export OMPI_MCA_hwloc_base_binding_policy=none PRTE_MCA_hwloc_default_binding_policy=none

# An automatic grid would change with the samples.
steps=$("$spindmft" check "$config" --set sampling.samples="$samples" | sed -n 's/^steps = //p')
per_rank=$((samples / SLURM_NTASKS))

for ((power = 1; power < 2 * SLURM_NTASKS; power *= 2)); do
    ranks=$((power < SLURM_NTASKS ? power : SLURM_NTASKS))
    for count in $((per_rank * SLURM_NTASKS)) $((per_rank * ranks)); do
        "${launcher[@]}" -n "$ranks" "$spindmft" run "$config" --out "$out/ranks-$ranks-samples-$count" \
            --set sampling.samples="$count" --set time.steps="$steps"
    done
done
"$spindmft" study scaling "$out"/ranks-* --csv > "$out/scaling.csv"
"$spindmft" plot "$out"/ranks-* --kind scaling --out "$out/scaling.svg"
"$spindmft" study scaling "$out"/ranks-*
