//! What the launcher and the batch system say through the environment.

pub(super) mod slurm;

/// A launcher's name, and the variables with a process's rank and with the number of ranks.
/// `mpirun` inside a Slurm job starts its helpers through `srun`, so `srun` comes last.
const LAUNCHERS: &[(&str, &str, &str)] = &[
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("MVAPICH's mpirun", "MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    (PMI, "PMI_RANK", "PMI_SIZE"),
    (PMIX, "PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
    ("PALS's mpiexec", "PALS_RANKID", ""),
    ("aprun", "ALPS_APP_PE", ""),
    (PLAIN_SRUN, "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
];
const PMI: &str = "a PMI launcher (MPICH's mpiexec, or srun --mpi=pmi2)";
const PMIX: &str = "a PMIx launcher (such as srun --mpi=pmix)";
const PLAIN_SRUN: &str = "srun";

#[derive(Debug, Clone)]
pub struct Launcher {
    pub name: &'static str,
    pub rank: usize,
    pub size: Option<usize>,
}

impl Launcher {
    pub fn detect() -> Option<Self> {
        let read = |&(name, rank, size)| Some(Self { name, rank: number(rank)?, size: number(size) });
        LAUNCHERS.iter().filter_map(read).find(|launcher| !launcher.is_inherited())
    }

    /// Whether its variables come from a shell or an earlier job, and not from the start of this process.
    fn is_inherited(&self) -> bool {
        let step = |variable, prefix| {
            let name = std::env::var(variable).ok()?;
            Some(slurm::is_foreign_step(name.strip_prefix(prefix)?))
        };
        match self.name {
            // MPICH's mpiexec sets the rank and the size anew, and leaves Slurm's PMI_JOBID as it is.
            PMI => number("MPI_LOCALNRANKS").is_none() && step("PMI_JOBID", "") == Some(true),
            PMIX => step("PMIX_NAMESPACE", "slurm.pmix.") == Some(true),
            PLAIN_SRUN => self.size.is_none() || slurm::is_in_shell(),
            _ => false,
        }
    }

    /// Whether this MPI would abort in `MPI_Init`, with a page of text that hides the cure.
    #[cfg(feature = "mpi")]
    pub fn would_abort(&self, library: &str) -> bool {
        let is_slurms_pmi = self.name == PMI && std::env::var_os("PMI_JOBID").is_some();
        library.starts_with("Open MPI") && (self.name == PLAIN_SRUN || (is_slurms_pmi && !open_mpi_has_pmi2()))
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

/// Some sites build Open MPI 4 with Slurm's PMI-2. Without its `ompi_info` that is not known, and so assumed.
#[cfg(feature = "mpi")]
fn open_mpi_has_pmi2() -> bool {
    let answer = std::process::Command::new("ompi_info").arg("--parsable").output();
    let components = answer.map(|answer| String::from_utf8_lossy(&answer.stdout).into_owned()).unwrap_or_default();
    !components.contains("mca:") || components.contains("mca:pmix:s2:") || components.contains("mca:pmix:s1:")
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

/// A warning, if a launcher has bound this rank to fewer cores than the threads that were asked for.
pub fn binding_warning(threads: Option<usize>) -> Option<String> {
    let launcher = Launcher::detect()?;
    let variable = if number("SLURM_JOB_ID").is_some() { "SLURM_CPUS_PER_TASK" } else { "OMP_NUM_THREADS" };
    let (wanted, allowed) = (threads.or(number(variable))?, std::thread::available_parallelism().ok()?.get());
    (allowed < wanted.min(machine_cores())).then(|| {
        format!(
            "each rank should run {wanted} threads, but {} has bound it to {allowed} of the cores; give mpirun \
             --bind-to none, or srun --cpus-per-task={wanted}",
            launcher.name
        )
    })
}

/// The ranks that share this node, where the launcher says so.
pub fn ranks_on_node() -> Option<usize> {
    ["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"].into_iter().find_map(number).or_else(slurm::most_tasks_on_node)
}

/// The cores of the launcher, which it divides among the ranks that it binds.
fn machine_cores() -> usize {
    #[cfg(target_os = "linux")]
    if let Ok(cores) = rustix::thread::sched_getaffinity(rustix::process::getppid()) {
        return cores.count() as usize;
    }
    1
}
