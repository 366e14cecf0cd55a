//! What the launcher and the batch system say through the environment.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

/// A launcher's name, and the variables with a process's rank and with the number of ranks.
/// `mpirun` inside a Slurm job starts its helpers through `srun`, so `srun` comes last.
const LAUNCHERS: &[(&str, &str, &str)] = &[
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MVAPICH's mpirun", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("a PMI launcher (MPICH's mpiexec, or srun --mpi=pmi2)", "PMI_RANK", "PMI_SIZE"),
    ("a PMIx launcher (such as srun --mpi=pmix)", "PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
    ("PALS's mpiexec", "PALS_RANKID", ""),
    ("aprun", "ALPS_APP_PE", ""),
    (PLAIN_SRUN, "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
];
pub const PLAIN_SRUN: &str = "srun";

#[derive(Debug, Clone)]
pub struct Launcher {
    pub name: &'static str,
    pub rank: usize,
    pub size: Option<usize>,
}

impl Launcher {
    pub fn detect() -> Option<Self> {
        let found = LAUNCHERS
            .iter()
            .find_map(|&(name, rank, size)| Some(Self { name, rank: number(rank)?, size: number(size) }))?;
        // A batch script or an interactive shell has a Slurm rank too, but no peers.
        let is_shell = found.size.is_none() || number("SLURM_PTY_PORT").is_some();
        (found.name != PLAIN_SRUN || !is_shell).then_some(found)
    }

    pub fn explain_mismatch(&self, started: usize, connected: usize, library: &str) -> String {
        format!(
            "{} started {started} processes, but MPI connects only {connected}: this launcher does not fit the MPI \
             that spindmft was built with ({library}). Use that MPI's own mpirun, or srun --mpi=pmix for Open MPI \
             and srun --mpi=pmi2 for MPICH",
            self.name
        )
    }
}

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.trim().parse().ok()
}

/// The threads of one rank: all cores without a launcher, otherwise this rank's share.
pub fn granted_threads(launcher: Option<&Launcher>) -> usize {
    let allowed = std::thread::available_parallelism().map_or(1, usize::from);
    let in_slurm = number("SLURM_JOB_ID").is_some();
    let share = match launcher {
        None => number("SLURM_CPUS_PER_TASK").or(number("SLURM_CPUS_ON_NODE")).unwrap_or(allowed),
        Some(_) if in_slurm => number("SLURM_CPUS_PER_TASK").unwrap_or(1),
        Some(launcher) => {
            let neighbours = ranks_on_node().or(launcher.size);
            number("OMP_NUM_THREADS")
                .or(neighbours.map(|count| machine_cores().max(allowed) / count.max(1)))
                .unwrap_or(1)
        }
    };
    share.clamp(1, allowed)
}

/// The ranks that share this node, where the launcher says so.
pub fn ranks_on_node() -> Option<usize> {
    ["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "SLURM_NTASKS_PER_NODE"].into_iter().find_map(number)
}

/// The cores of the launcher, which it divides among the ranks that it binds.
fn machine_cores() -> usize {
    #[cfg(target_os = "linux")]
    if let Ok(cores) = rustix::thread::sched_getaffinity(rustix::process::getppid()) {
        return cores.count() as usize;
    }
    1
}

/// When to stop so that the last save is done before Slurm ends the job.
pub fn slurm_deadline() -> Option<Instant> {
    let job = std::env::var("SLURM_JOB_ID").ok()?;
    let end = number("SLURM_JOB_END_TIME").or_else(|| ask_squeue(&job))?;
    let left = (UNIX_EPOCH + Duration::from_secs(end as u64)).duration_since(SystemTime::now()).ok()?;
    Instant::now().checked_add(left - (left / 4).min(Duration::from_secs(20)))
}

/// Slurm before 23.02 does not export the end time. A busy controller must not hold up the run.
fn ask_squeue(job: &str) -> Option<usize> {
    let mut squeue = Command::new("squeue");
    squeue.args(["-h", "-j", job, "-o", "%e"]).env("SLURM_TIME_FORMAT", "%s").stdin(Stdio::null());
    let (sender, receiver) = std::sync::mpsc::channel();
    std::thread::spawn(move || sender.send(squeue.output()));
    let answer = receiver.recv_timeout(Duration::from_secs(5)).ok()?.ok()?;
    String::from_utf8_lossy(&answer.stdout).lines().filter_map(|line| line.trim().parse().ok()).max()
}
