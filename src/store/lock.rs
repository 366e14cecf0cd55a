//! One writer for each run folder.
//!
//! The system's file lock dies with its process, but a parallel file system may lack it or keep it
//! to one node. So the lock file also names its owner, who rewrites it every second. Between
//! machines, a lock is live only while that heartbeat goes on.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use super::disk::{cannot_read, cannot_write};
use crate::error::{Error, Result, refuse};
use crate::machine::host_name;

const NAME: &str = "spindmft.lock";
const BEAT: Duration = Duration::from_secs(1);
/// The ranks of a killed launcher take a moment to end.
const WAIT_FOR_EXIT: Duration = Duration::from_secs(3);
const WAIT_FOR_BEAT: Duration = Duration::from_secs(8);

pub struct Lock {
    path: PathBuf,
    owner: String,
    heart: Option<(Sender<()>, JoinHandle<File>)>,
}

impl Lock {
    pub fn take(folder: &Path) -> Result<Self> {
        let path = folder.join(NAME);
        let here = format!(" on {}", host_name());
        let file = open_unused(&path, &here)?;
        let owner = format!("process {}{here}", std::process::id());
        file.set_len(0).and_then(|()| beat(&file, &owner)).map_err(|cause| {
            fs::remove_file(&path).ok();
            cannot_write(&path, &cause)
        })?;
        let (sender, receiver) = mpsc::channel();
        let (own_path, own_name) = (path.clone(), owner.clone());
        let heart = thread::Builder::new().spawn(move || {
            while receiver.recv_timeout(BEAT) == Err(RecvTimeoutError::Timeout) && !is_taken(&own_path, &own_name) {
                // A failed beat shows up as a failed save, which names the cause.
                beat(&file, &own_name).ok();
            }
            file
        });
        let heart = heart.map_err(|cause| {
            fs::remove_file(&path).ok();
            Error::Failure(format!("cannot start a thread: {cause}; raise `ulimit -u` or `ulimit -v`"))
        })?;
        Ok(Self { path, owner, heart: Some((sender, heart)) })
    }

    /// Fails if another job took the folder while this one was suspended.
    pub fn confirm(&self) -> Result<()> {
        if is_taken(&self.path, &self.owner) {
            return Err(Error::Failure(format!("another job has taken over {}; this one stops", self.path.display())));
        }
        Ok(())
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // The file stays open, and so locked, until its name is gone.
        let _file = self.heart.take().map(|(sender, heart)| {
            drop(sender);
            heart.join()
        });
        if !is_taken(&self.path, &self.owner) {
            fs::remove_file(&self.path).ok();
        }
    }
}

/// Whether a job's heartbeat is recent. It only reads, so it cannot disturb that job.
pub fn is_held(folder: &Path) -> bool {
    let text = fs::read_to_string(folder.join(NAME)).unwrap_or_default();
    let last_beat = text.lines().nth(1).and_then(|line| line.parse::<u64>().ok());
    last_beat.is_some_and(|beat| now().abs_diff(beat) <= WAIT_FOR_BEAT.as_secs())
}

/// What the file system says to a request for its lock.
enum Answer {
    Granted,
    Denied,
    Unsupported,
}

/// Opens the lock file, unless a live job has it. The owners on this machine end in `here`.
fn open_unused(path: &Path, here: &str) -> Result<File> {
    let (file, answer) = open_locked(path)?;
    let text = match fs::read(path) {
        Err(cause) if cause.kind() != ErrorKind::NotFound => return Err(cannot_read(path, &cause)),
        bytes => String::from_utf8_lossy(&bytes.unwrap_or_default()).into_owned(),
    };
    let is_local = text.lines().next().map(|owner| owner.ends_with(here));
    match (answer, is_local) {
        (Answer::Granted, Some(true) | None) | (Answer::Unsupported, None) => Ok(file),
        (Answer::Denied, Some(true) | None) => in_use(path),
        _ if is_beating(path) => in_use(path),
        // NFS can keep the lock of a crashed machine for ever. It belongs to the old file alone.
        (Answer::Denied, _) => {
            fs::remove_file(path).map_err(|cause| cannot_write(path, &cause))?;
            open_unused(path, here)
        }
        _ => Ok(file),
    }
}

fn open_locked(path: &Path) -> Result<(File, Answer)> {
    let begun = Instant::now();
    loop {
        let file = File::options().write(true).create(true).truncate(false).open(path);
        let file = file.map_err(|cause| cannot_write(path, &cause))?;
        let inode = |metadata: std::io::Result<fs::Metadata>| metadata.ok().map(|metadata| metadata.ino());
        match file.try_lock() {
            Ok(()) if inode(file.metadata()) == inode(fs::metadata(path)) => return Ok((file, Answer::Granted)),
            Err(TryLockError::Error(_)) => return Ok((file, Answer::Unsupported)),
            _ if begun.elapsed() > WAIT_FOR_EXIT => return Ok((file, Answer::Denied)),
            _ => thread::sleep(Duration::from_millis(20)),
        }
    }
}

fn beat(file: &File, owner: &str) -> std::io::Result<()> {
    file.write_all_at(format!("{owner}\n{}\n", now()).as_bytes(), 0)?;
    file.sync_data()
}

fn now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs())
}

/// Watches for a change, since the clocks of two machines may differ.
fn is_beating(path: &Path) -> bool {
    let (before, begun) = (fs::read(path).ok(), Instant::now());
    while begun.elapsed() < WAIT_FOR_BEAT {
        thread::sleep(BEAT / 10);
        if fs::read(path).ok() != before {
            return true;
        }
    }
    false
}

fn owner_of(path: &Path) -> Option<String> {
    fs::read_to_string(path).ok()?.lines().next().map(Into::into)
}

fn is_taken(path: &Path, owner: &str) -> bool {
    owner_of(path).is_some_and(|current| current != owner)
}

fn in_use<T>(path: &Path) -> Result<T> {
    refuse!(
        "{} is in use by another job ({}); wait for it, or choose another --out. If that job is gone, delete {}",
        path.parent().unwrap_or(path).display(),
        owner_of(path).unwrap_or_else(|| "just starting".into()),
        path.display()
    )
}
