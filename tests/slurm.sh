#!/usr/bin/env bash
# Starts a real two-node Slurm in a network namespace of its own, and submits the scripts in jobs/ as they ship.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
export SPINDMFT=${SPINDMFT:-$checkout/target/release/spindmft}

skip() { echo "SKIPPED: the Slurm test $1" && exit 0; }
if [[ ${1:-} != --inside ]]; then
    ((EUID == 0)) || skip "needs root to start the daemons"
    for tool in slurmctld slurmd sbatch munged ip script; do
        command -v "$tool" > /dev/null || skip "needs $tool"
    done
    unshare --net true || skip "cannot make a network namespace here"
    exec unshare --net "$0" --inside
fi

scratch=$(mktemp -d)
chmod 755 "$scratch"
cd "$scratch"
finish() {
    local code=$?
    ((code == 0)) || tail -n 15 slurm-*.out controller.log || true
    scancel --user root 2> /dev/null && sleep 1
    cat ./*.pid | xargs kill 2> /dev/null || true
    sleep 1
    rm -rf "$scratch"
}
trap finish EXIT
trap 'echo "FAILED at line $LINENO: $BASH_COMMAND" >&2' ERR

start_slurm() {
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo
    # mpirun takes a node for remote unless it has the host's name.
    local host node
    host=$(hostname -s)
    cat > slurm.conf << END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$scratch/munge.sock,cred_expire=10
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool-%n
TmpFS=$scratch/tmp-%n
SlurmctldPidFile=$scratch/controller.pid
SlurmdPidFile=$scratch/node-%n.pid
SlurmctldLogFile=$scratch/controller.log
SlurmdLogFile=$scratch/node-%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
ReturnToService=2
MailProg=/bin/true
MaxArraySize=3
NodeName=$host NodeHostname=localhost NodeAddr=127.0.0.1 Port=17001 CPUs=32
NodeName=second NodeHostname=localhost NodeAddr=127.0.0.1 Port=17002 CPUs=32
PartitionName=debug Nodes=ALL Default=YES MaxTime=INFINITE State=UP
END
    export SLURM_CONF=$scratch/slurm.conf
    (umask 077 && head -c 128 /dev/urandom > munge.key)
    munged --force --key-file="$scratch/munge.key" --socket="$scratch/munge.sock" --pid-file="$scratch/munge.pid" \
        --log-file="$scratch/munge.log" --seed-file="$scratch/munge.seed"
    mkdir state
    slurmctld -c
    for node in "$host" second; do
        mkdir "spool-$node" "tmp-$node"
        slurmd -N "$node"
    done
    within 30 nodes_are_idle
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    export OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_btl_tcp_if_include=lo OMPI_MCA_btl=self,tcp OMPI_MCA_pml=ob1
}

# within SECONDS TEST...: waits until the test holds.
within() {
    local deadline=$((SECONDS + $1))
    shift
    until "$@"; do
        ((SECONDS < deadline)) || { echo "Timed out: $*" >&2 && return 1; }
        sleep 0.1
    done
}

nodes_are_idle() { [[ $(sinfo -h -t idle -o %D) == 2 ]]; }

# A requeued job waits until its credentials have expired. Started sooner, its tasks can fail to launch.
queue_is_empty() { [[ -z $(squeue -h --name=spindmft,spindmft-scaling) ]]; }

job_has() { scontrol show job "$1" | grep -E "$2" > /dev/null; }
# Holds rank 0 of a run, so that it cannot finish before its signal comes.
hold() {
    within 30 grep -qs process "$1/spindmft.lock"
    rank=$(sed -n 's/^process \([0-9]*\) .*/\1/p' "$1/spindmft.lock")
    kill -STOP "$rank"
}
await_warning() { within 90 grep -qE '^ShdPnd:\s+0*200$' "/proc/$rank/status"; }
same_bits() { cmp <("$SPINDMFT" export "$1") <("$SPINDMFT" export "$2"); }
passed() { echo "ok: $1" && ((++count)); }
count=0

start_slurm
small=(--nodes=2 --ntasks=4 --parsable)
cat > long.toml << END
model.kind = "heisenberg"
time = { max = 10, steps = 200 }
sampling.samples = 4_000_001
END
"$SPINDMFT" run long.toml --out whole 2> whole.log

# This job has no warning signal, and begins its endless run 12 s before its limit. It is judged last.
late=$(sbatch --parsable --time=1 --wrap "sleep 48; '$SPINDMFT' run long.toml --out late --set sampling.samples=1e13")
# This one is extended while it runs, and outlives its first limit.
cat > waiting.sh << END
#!/bin/bash
sleep 40
nice '$SPINDMFT' run long.toml --out extended --set sampling.samples=1e13 --threads 1 --max-wall 25s &
until grep -qs process extended/spindmft.lock; do sleep 0.1; done
sleep 1 && scontrol update JobId=\$SLURM_JOB_ID TimeLimit=5
wait \$!
END
extended=$(sbatch --parsable --time=1 waiting.sh)

job=$(sbatch "${small[@]}" --time=3 "$checkout/jobs/run.sbatch" long.toml --out warned --fresh)
hold warned
scontrol update JobId="$job" TimeLimit=2
await_warning
scontrol update JobId="$job" TimeLimit=10
kill -CONT "$rank"
within 120 queue_is_empty
job_has "$job" 'JobState=COMPLETED'
job_has "$job" 'Restarts=1'
grep -q 'Stopped early' "slurm-$job.out"
grep -q 'resuming' "slurm-$job.out"
same_bits whole warned
passed "under srun, a run gets Slurm's warning, requeues, and ends bit-identical"

job=$(LAUNCHER=mpirun sbatch "${small[@]}" "$checkout/jobs/run.sbatch" long.toml --out signalled)
hold signalled
scancel --batch --signal=USR1 "$job"
await_warning
kill -CONT "$rank"
within 120 queue_is_empty
job_has "$job" 'JobState=COMPLETED'
job_has "$job" 'Restarts=1'
same_bits whole signalled
passed "the same under mpirun"

job=$(sbatch "${small[@]}" "$checkout/jobs/run.sbatch" long.toml --out killed)
hold killed
scancel --batch --signal=USR1 "$job"
await_warning
kill -KILL "$rank"
within 120 queue_is_empty
job_has "$job" 'JobState=COMPLETED'
job_has "$job" 'Restarts=1'
same_bits whole killed
passed "a job that is killed after its warning is requeued"

job=$(sbatch "${small[@]}" "$checkout/jobs/run.sbatch" long.toml --out deaf)
hold deaf
scontrol update JobId="$job" EndTime=now+15
within 30 job_has "$job" 'Restarts=1' &
scancel --batch --signal=USR1 "$job"
wait $!
scontrol update JobId="$job" TimeLimit=10
within 120 queue_is_empty
grep -q 'has not stopped in time' "slurm-$job.out"
same_bits whole deaf
passed "so is one that has not stopped when its time is nearly up"

# Under PMI-2 no rank learns of another's death. This program stands in for such ranks.
# shellcheck disable=SC2016
printf '#!/bin/sh\n[ "$SLURM_PROCID" = 1 ] && kill -KILL $$\nexec sleep 600\n' > dying.sh
chmod +x dying.sh
job=$(SPINDMFT=./dying.sh LAUNCHER='srun --mpi=pmi2' sbatch "${small[@]}" "$checkout/jobs/run.sbatch" long.toml)
within 60 queue_is_empty
job_has "$job" 'JobState=FAILED'
passed "the death of one task ends the job"

job=$(MAX_RESTARTS=1 sbatch "${small[@]}" "$checkout/jobs/run.sbatch" long.toml --out endless --max-wall 1ms)
within 120 queue_is_empty
job_has "$job" 'ExitCode=75:0'
grep -q 'Not done after 1 restarts' "slurm-$job.out"
passed "a job does not requeue for ever"

for launcher in 'srun --mpi=none' 'srun --mpi=pmi2'; do
    job=$(LAUNCHER=$launcher sbatch "${small[@]}" "$checkout/jobs/run.sbatch" long.toml --out unconnected)
    within 60 queue_is_empty
    job_has "$job" 'ExitCode=2:0'
    grep -q 'does not fit the MPI' "slurm-$job.out"
    test ! -e unconnected
    passed "$launcher does not fit, is explained, and is not requeued"
done

sed 's/4_000_001/20_000/' long.toml > short.toml
# from_a_shell MPI COMMANDS: runs them in an interactive step with two tasks.
from_a_shell() {
    printf '%s\n' "((SLURM_PROCID == 0)) || exit 0" "$2" "exit" > typed.sh
    script -qec "srun --ntasks=2 --mpi=$1 --pty bash typed.sh" /dev/null < /dev/null > shell.out
    within 60 queue_is_empty
}
for mpi in pmi2 pmix none; do
    from_a_shell "$mpi" "'$SPINDMFT' run short.toml --out shell-$mpi
        sbatch --ntasks=3 -o ranks.$mpi '$checkout/jobs/run.sbatch' short.toml --out ranks-$mpi
        sbatch --ntasks=2 -o alone.$mpi -J spindmft --wrap \"'$SPINDMFT' run short.toml --out alone-$mpi\"
        LAUNCHER='srun --mpi=none' sbatch --ntasks=2 -o wrong.$mpi '$checkout/jobs/run.sbatch' short.toml --out wrong"
    grep -q '3 ranks' "ranks.$mpi"
    grep -q 'does not fit the MPI' "wrong.$mpi"
    same_bits {shell,ranks}-"$mpi"
    same_bits {shell,alone}-"$mpi"
    passed "jobs ignore the variables of the shell that submits them, under --mpi=$mpi"
done

job=$(sbatch --parsable --nodes=1 --ntasks-per-node=3 "$checkout/jobs/run.sbatch" short.toml --out per-node)
within 60 queue_is_empty
grep -q '3 ranks' "slurm-$job.out"
passed "--ntasks-per-node sets the ranks"

if (($(nproc) > 1)); then
    job=$(LAUNCHER=mpirun sbatch --parsable -n1 -c2 "$checkout/jobs/run.sbatch" short.toml --out threads)
    within 60 queue_is_empty
    grep -q '2 threads' "slurm-$job.out"
    passed "under mpirun, a rank gets the cores of its task"
fi

cat > sweep.toml << END
model.kind = "dipolar-rwa"
time.max = 5
sampling.samples = 20_000
sweep."model.noise_variance" = [0, 1, 2, 3, 4]
END
"$checkout/jobs/sweep.sh" "${small[@]}" -- sweep.toml --out array > /dev/null
within 120 queue_is_empty
"$SPINDMFT" run sweep.toml --out in-turn 2> in-turn.log
for point in 0 1 2 3 4; do same_bits {array,in-turn}/point-000$point; done
passed "a job array solves each point of a sweep, also with more points than an array has tasks"

for launcher in 'srun --mpi=pmix' mpirun; do
    out=scaling-${launcher%% *}
    job=$(LAUNCHER=$launcher sbatch "${small[@]}" "$checkout/jobs/scaling.sbatch" long.toml 1e5 "$out")
    within 120 queue_is_empty
    job_has "$job" 'JobState=COMPLETED'
    [[ $(grep -c '^"strong' "$out/scaling.csv") == 3 && $(grep -c '^"weak' "$out/scaling.csv") == 3 ]]
    same_bits "$out"/ranks-{1,4}-samples-100000
    passed "the scaling study finishes with $launcher"
done

within 90 job_has "$late" 'ExitCode=75:0'
job_has "$late" 'JobState=FAILED'
grep -q 'about to reach the time limit' "slurm-$late.out"
passed "a run stops by itself before its job ends"

within 90 job_has "$extended" 'ExitCode=75:0'
grep -q 'the time of --max-wall was up' "slurm-$extended.out"
passed "it goes on if the limit is extended"
test -z "$(find . -maxdepth 1 -name '.spindmft-job-*')"
echo "slurm: $count passed, 0 failed"
