//! A scratch folder in which to run the real binary, alone or under `mpirun`.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use spindmft::Record;
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_spindmft");

/// `MPIRUN` names another launcher.
pub fn mpirun() -> String {
    std::env::var("MPIRUN").unwrap_or_else(|_| "mpirun".into())
}

pub struct Scratch(TempDir);

#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// `spindmft` with the words of `line` as arguments, under `mpirun` if there are `ranks`.
    pub fn command(&self, ranks: Option<usize>, line: &str) -> Command {
        match ranks {
            Some(ranks) => self.launched_by(&mpirun(), ranks, line),
            None => self.with_words(Command::new(BINARY), line),
        }
    }

    pub fn launched_by(&self, launcher: &str, ranks: usize, line: &str) -> Command {
        let mut command = self.launcher(launcher, ranks);
        command.arg(BINARY);
        self.with_words(command, line)
    }

    /// A launcher that still lacks its program.
    pub fn launcher(&self, launcher: &str, ranks: usize) -> Command {
        let mut command = Command::new(launcher);
        command.args(["-n", &ranks.to_string()]).envs([
            ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
            ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
            ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
            ("OMPI_MCA_hwloc_base_binding_policy", "none"),
            ("OMPI_MCA_plm", "isolated"),
            ("OMPI_MCA_oob_tcp_if_include", "lo"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_btl", "self,vader"),
            ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
            ("HYDRA_IFACE", "lo"),
        ]);
        self.with_words(command, "")
    }

    fn with_words(&self, mut command: Command, line: &str) -> Command {
        command.args(line.split_whitespace()).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub fn run(&self, line: &str) -> Outcome {
        Outcome::of(&mut self.command(None, line))
    }

    pub fn run_on(&self, ranks: usize, line: &str) -> Outcome {
        Outcome::of(&mut self.command(cfg!(feature = "mpi").then_some(ranks), line))
    }

    pub fn record(&self, name: &str) -> Record {
        Record::open(self.path(name)).unwrap()
    }
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "\"{words}\" is not in: {}", self.stderr);
        self
    }

    /// Bad input: exit code 2 and one message with these words.
    #[track_caller]
    pub fn refuses(self, words: &str) {
        assert_eq!(self.stderr.matches("error: ").count(), 1, "{}", self.stderr);
        self.exits(2).says(words);
    }
}
