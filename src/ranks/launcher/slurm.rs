//! What Slurm says about this process and its job.
//!
//! `sbatch` and `srun` pass on the whole environment, so a variable may describe an earlier job or step.

use std::process::{Command, Stdio};

fn text(variable: &str) -> Option<String> {
    std::env::var(variable).ok()
}

/// Whether this process runs in a batch script or an interactive shell. Both have a rank, but no peers.
pub fn is_in_shell() -> bool {
    let task = text("SLURM_TASK_PID").unwrap_or_default();
    let task_command = std::fs::read(format!("/proc/{task}/cmdline")).unwrap_or_default();
    let is_batch = task_command.split(|&byte| byte == 0).any(|word| word.ends_with(b"/slurm_script"));
    // Of all tasks, only the one that `srun --pty` serves has a terminal.
    let has_pty = text("SLURM_PTY_PORT").is_some() && std::fs::File::open("/dev/tty").is_ok();
    is_batch || (has_pty && task != std::process::id().to_string())
}

/// Whether the PMI variables that come with `name`, which reads `JOB.STEP`, are not meant for this process.
pub fn is_foreign_step(name: &str) -> bool {
    let own = text("SLURM_JOB_ID").zip(text("SLURM_STEP_ID")).map(|(job, step)| format!("{job}.{step}"));
    // The steps of a heterogeneous job share the name of its first part.
    is_in_shell() || (own.is_some_and(|own| own != name) && text("SLURM_HET_SIZE").is_none())
}

/// The most tasks on any node of this step, from a list such as `32(x2),4`.
pub fn most_tasks_on_node() -> Option<usize> {
    let list = text("SLURM_STEP_TASKS_PER_NODE").or_else(|| text("SLURM_NTASKS_PER_NODE"))?;
    list.split(',').filter_map(|entry| entry.split('(').next()?.parse().ok()).max()
}

/// When the job ends, in seconds since 1970; `u64::MAX` if it has no limit.
pub fn ask_for_end(job: &str) -> Option<u64> {
    let mut squeue = Command::new("squeue");
    squeue.args(["-h", "-j", job, "-o", "%A %e"]).env("SLURM_TIME_FORMAT", "%s").stdin(Stdio::null());
    let answer = String::from_utf8(squeue.output().ok()?.stdout).ok()?;
    // One task of an array has the number of the whole, and so lists all.
    match answer.lines().find_map(|line| line.trim().strip_prefix(job)?.strip_prefix(' '))? {
        "NONE" => Some(u64::MAX),
        end => end.parse().ok(),
    }
}
