//! This process among those that a launcher started.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crate::error::{Result, refuse};
use crate::ranks::Team;
use crate::ranks::launcher::Launcher;

/// How the names of the programs begin that start ranks on a node.
const STARTERS: [&str; 7] = ["slurmstepd", "mpirun", "mpiexec", "orte", "prte", "hydra", "palsd"];

/// Disarms two things in the surroundings that would end a healthy run. It comes before all else.
pub fn prepare() {
    // This variable overrides the choice to read without HDF5's locks, which many file systems lack.
    // A process cannot safely change its own environment, so it starts again with another.
    let locking = "HDF5_USE_FILE_LOCKING";
    if std::env::var_os(locking).is_some_and(|value| value != "FALSE")
        && let Ok(program) = std::env::current_exe()
    {
        drop(std::process::Command::new(program).args(std::env::args_os().skip(1)).env(locking, "FALSE").exec());
    }
    // With a handler, a write past `ulimit -f` fails like any other, and does not kill.
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default()).ok();
}

/// The rank, if this process is a launcher's copy of rank 0. One that a script started may have work of its own.
fn rank_of_copy() -> Option<usize> {
    let rank = Launcher::detect().map(|launcher| launcher.rank).filter(|&rank| rank > 0)?;
    let parent = std::fs::read_to_string(format!("/proc/{}/comm", std::os::unix::process::parent_id()));
    let is_direct = parent.map_or(true, |parent| STARTERS.iter().any(|name| parent.starts_with(name)));
    let has_own_output = std::fs::metadata("/dev/stdout").is_ok_and(|output| output.is_file());
    (is_direct && !has_own_output).then_some(rank)
}

/// Whether this process leaves a command that needs no MPI to rank 0. If so, it says so.
pub fn skips_command() -> bool {
    let say = |rank: &usize| {
        let command = Vec::from_iter(std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()));
        tracing::warn!("rank {rank} skips \"{}\": only rank 0 runs it; start it without a launcher", command.join(" "));
    };
    rank_of_copy().inspect(say).is_some()
}

/// Lets the first of a launcher's processes speak, when there is no MPI to agree through.
pub fn speak_once(speak: impl FnOnce()) {
    match rank_of_copy() {
        // A launcher kills all processes when one fails, so the others leave the speaker time.
        Some(_) => std::thread::sleep(Duration::from_secs(1)),
        None => speak(),
    }
}

/// On all ranks: refuses a task farm, where only the work of rank 0 would be done.
pub fn refuse_unlike_ranks(team: &Team) -> Result<()> {
    let mut arguments = Vec::from_iter(std::env::args_os().skip(1));
    // Unlike nodes may well have unlike threads.
    if let Some(at) = arguments.iter().position(|word| word.as_encoded_bytes().starts_with(b"--threads")) {
        arguments.drain(at..arguments.len().min(at + 1 + usize::from(arguments[at] == "--threads")));
    }
    // Where a node lacks the folder of rank 0, the launcher picks another, which lacks the config.
    let sees_config = arguments.iter().any(|word| Path::new(word).is_file());
    let difference = if !team.all_agree(fingerprint((&arguments, env!("CARGO_PKG_VERSION")))) {
        "with different arguments or versions"
    } else if team.all_agree(sees_config.into()) && !team.all_agree(fingerprint(std::env::current_dir().ok())) {
        "in different folders"
    } else {
        return Ok(());
    };
    refuse!(
        "the ranks were started {difference}, but they work together on one run. Start each run with a launcher of its \
         own, such as srun -n 1, or submit a sweep with jobs/sweep.sh"
    )
}

fn fingerprint(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}
