//! Damaged files, full disks, second jobs and dying ranks.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::curves::bits;
use crate::processes::{ENDLESS, Job, wait_until};
use crate::support::{BINARY, Outcome, Scratch};

fn with_config() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("c.toml", "model.kind='heisenberg'\ntime={max=4, steps=40}\nsampling.samples=1e5");
    scratch
}

#[test]
fn a_damaged_newest_checkpoint_falls_back_to_the_one_before() {
    let scratch = with_config();
    scratch.run("run c.toml --out whole").exits(0);
    let flip: fn(&mut Vec<u8>) = |bytes| bytes[20_000] ^= 1;
    let cut: fn(&mut Vec<u8>) = |bytes| bytes.truncate(9000);
    for (out, damage) in [("flipped", flip), ("cut", cut), ("zeroed", |bytes| bytes.fill(0)), ("emptied", Vec::clear)] {
        scratch.run(&format!("run c.toml --out {out} --set iteration.max=3")).exits(3);
        for file in ["checkpoints/iteration-0003.h5", "result.h5"].map(|file| format!("{out}/{file}")) {
            let mut bytes = std::fs::read(scratch.path(&file)).unwrap();
            damage(&mut bytes);
            scratch.write(&file, bytes);
        }
        scratch.run(&format!("run c.toml --out {out}")).exits(0).says("0003.h5 is damaged").says("after iteration 2");
        assert!(bits(&scratch.record(out)) == bits(&scratch.record("whole")));
        assert!(scratch.path(&format!("{out}/checkpoints/iteration-0003.h5.damaged-1")).exists());
    }
}

/// Runs a shell script with a file system of 1 MB on `disk`, which only that script sees.
fn on_small_disk(scratch: &Scratch, script: &str) -> Option<Outcome> {
    std::fs::create_dir(scratch.path("disk")).unwrap();
    let run = |script: &str| {
        let script = format!("mount -t tmpfs -o size=1m none disk || exit 99\n{script}");
        Outcome::of(
            Command::new("unshare")
                .args(["--map-root-user", "--mount", "sh", "-c", &script, BINARY])
                .current_dir(scratch.path("")),
        )
    };
    if run("").code != Some(0) {
        eprintln!("SKIPPED: this user may not mount a file system");
        return None;
    }
    Some(run(script))
}

#[test]
fn a_full_disk_is_named_and_keeps_the_earlier_files() {
    let scratch = with_config();
    let script = r#""$0" run c.toml --out disk/run --set iteration.max=2
        cp -r disk/run before; head -c 2000000 /dev/zero > disk/filler; truncate -s -9000 disk/filler
        "$0" run c.toml --out disk/run; echo "code $?"; diff -r before disk/run && echo unchanged
        rm disk/filler; "$0" run c.toml --out disk/run && cp disk/run/result.h5 ."#;
    let Some(outcome) = on_small_disk(&scratch, script) else { return };
    assert_eq!(outcome.exits(0).says("the disk or quota is full").stdout, "code 1\nunchanged\n");
    scratch.run("run c.toml").exits(0);
    assert!(bits(&scratch.record("result.h5")) == bits(&scratch.record("runs/c")));
}

#[test]
fn a_read_only_folder_is_found_before_any_work() {
    let scratch = Scratch::new();
    scratch.write("c.toml", ENDLESS);
    let Some(outcome) = on_small_disk(&scratch, r#"mount -o remount,ro,bind disk; "$0" run c.toml --out disk"#) else {
        return;
    };
    assert_eq!(outcome.exits(1).says("the folder is read-only").stderr.lines().count(), 1);
}

#[test]
fn a_second_job_is_refused_but_a_killed_one_blocks_nothing() {
    let scratch = Scratch::new();
    scratch.write("c.toml", ENDLESS);
    let mut first = Job::start(&scratch, None, "run c.toml --threads 1");
    wait_until(|| scratch.path("runs/c/spindmft.lock").exists());
    scratch.run_on(2, "run c.toml --fresh").refuses("in use by another job");
    assert!(!first.has_ended());
    drop(first);
    scratch.run("run c.toml --max-wall 1ms").exits(75).says("because the time of --max-wall was up");
}

#[test]
fn a_lock_from_another_node_holds_only_while_its_heart_beats() {
    let scratch = with_config();
    std::fs::create_dir(scratch.path("run")).unwrap();
    let beat = |count: u64| scratch.write("run/spindmft.lock", format!("process 1 on another-node\n{count}\n"));
    beat(0);
    let (mut job, mut count) = (Job::start(&scratch, None, "run c.toml --out run"), 0);
    wait_until(|| {
        count += 1;
        std::thread::sleep(std::time::Duration::from_millis(300));
        beat(count);
        job.has_ended()
    });
    assert_eq!(job.exit_code(), Some(2));
    scratch.run("run c.toml --out run").exits(0);
}

#[test]
fn reading_a_live_run_does_not_disturb_it() {
    let scratch = with_config();
    let mut job = Job::start(&scratch, None, "run c.toml --threads 1 --set sampling.samples=4e6");
    wait_until(|| scratch.path("runs/c/result.h5").exists());
    let _held_open = hdf5::File::open(scratch.path("runs/c/result.h5")).unwrap();
    while !job.has_ended() {
        scratch.run("status runs/c").exits(0);
        scratch.run("export runs/c").exits(0);
    }
    assert_eq!(job.exit_code(), Some(0));
}

#[cfg(feature = "mpi")]
#[test]
fn the_death_of_one_rank_ends_all() {
    let scratch = Scratch::new();
    scratch.write("c.toml", ENDLESS);
    let mut job = Job::start(&scratch, Some(3), "run c.toml");
    wait_until(|| scratch.path("runs/c/spindmft.lock").exists());
    job.signal_last_rank(rustix::process::Signal::KILL);
    assert!(!matches!(job.exit_code(), Some(0 | 75)));
}

/// `WRONG_MPIRUN` names a real launcher of another MPI. Without it, the test sets what MPICH's would set.
#[test]
fn a_launcher_of_another_mpi_is_explained() {
    let scratch = with_config();
    let mut command = scratch.command(None, "run c.toml");
    command.envs([
        ("PMI_RANK", "0"),
        ("PMI_SIZE", "2"),
        ("OMPI_MCA_ess_singleton_isolated", "1"),
        ("OMPI_MCA_btl", "self"),
    ]);
    if let Ok(launcher) = std::env::var("WRONG_MPIRUN") {
        command = scratch.launched_by(&launcher, 2, "run c.toml");
    }
    Outcome::of(&mut command).refuses(if cfg!(feature = "mpi") { "does not fit the MPI" } else { "built without MPI" });
    assert!(!scratch.path("runs").exists());
}

/// The names and bytes of all files below a folder.
fn snapshot(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        match path.is_dir() {
            true => files.extend(snapshot(&path)),
            false => drop(files.insert(path.clone(), std::fs::read(path).unwrap())),
        }
    }
    files
}

/// `run c.toml` while strace fails system calls on these paths, and whether any was failed.
fn run_with_fault(scratch: &Scratch, paths: &[&str], fault: &str, variables: &[(&str, &str)]) -> (Outcome, bool) {
    let mut strace = Command::new("strace");
    strace.args(["-f", "-o", "trace", "-e", &format!("inject={fault}")]).envs(variables.iter().copied());
    for path in paths {
        strace.args(["-P", path, "-P"]).arg(scratch.path(path));
    }
    let outcome = Outcome::of(strace.args([BINARY, "run", "c.toml", "--threads", "1"]).current_dir(scratch.path("")));
    (outcome, std::fs::read_to_string(scratch.path("trace")).unwrap().contains("INJECTED"))
}

#[test]
fn a_failing_file_system_is_not_damage() {
    if !Command::new("strace").args(["-o", "/dev/null", "true"]).status().is_ok_and(|status| status.success()) {
        return eprintln!("SKIPPED: strace does not work here");
    }
    let scratch = with_config();
    scratch.run("run c.toml").exits(0);
    let newest = format!("runs/c/checkpoints/iteration-{:04}.h5", scratch.record("runs/c").iterations());
    let files = [newest.as_str(), "runs/c/result.h5"];
    let fails_cleanly = |paths: &[&str], fault: &str| {
        let before = snapshot(&scratch.path("runs"));
        run_with_fault(&scratch, paths, fault, &[]).0.exits(1).says("cannot be read");
        assert!(snapshot(&scratch.path("runs")) == before, "{fault}");
    };
    fails_cleanly(&files, "statx,newfstatat:error=EIO");
    fails_cleanly(&["runs/c/checkpoints"], "getdents64:error=EIO");
    // The first three reads check the trailer, and the later ones are HDF5's.
    let fail_reads = || {
        [1, 2, 3, 4, 6, 9, 20, 40].map(|first| fails_cleanly(&files, &format!("pread64:error=ESTALE:when={first}+")))
    };
    fail_reads();

    let (outcome, has_locked) =
        run_with_fault(&scratch, &files, "flock:error=ENOSYS", &[("HDF5_USE_FILE_LOCKING", "TRUE")]);
    assert!(!outcome.exits(0).stderr.contains("damaged") && !has_locked);

    // An attribute of the user's own takes the trailer away.
    hdf5::File::open_rw(scratch.path(&newest)).unwrap().new_attr::<i32>().create("note").unwrap();
    assert!(!std::fs::read(scratch.path(&newest)).unwrap().windows(12).any(|bytes| bytes == b"spindmft-crc"));
    fail_reads();
    assert!(!scratch.run("run c.toml").exits(0).stderr.contains("damaged"));
}

#[test]
fn a_huge_foreign_file_is_refused_unread() {
    let scratch = Scratch::new();
    hdf5::File::create(scratch.path("other.h5")).unwrap().close().unwrap();
    std::fs::File::options().write(true).open(scratch.path("other.h5")).unwrap().set_len(1 << 40).unwrap();
    scratch.run("status other.h5").refuses("is not a spindmft file");
}

#[test]
fn a_limit_on_the_size_of_files_is_named() {
    let scratch = with_config();
    let mut shell = Command::new("sh");
    shell.args(["-c", r#"ulimit -f 30; exec "$0" run c.toml"#, BINARY]).current_dir(scratch.path(""));
    Outcome::of(&mut shell).exits(1).says("raise `ulimit -f`");
    assert!(snapshot(&scratch.path("runs")).is_empty());
}

#[test]
fn a_lock_that_outlives_its_machine_is_taken_over() {
    let scratch = with_config();
    std::fs::create_dir(scratch.path("run")).unwrap();
    scratch.write("run/spindmft.lock", "process 1 on another-node\n0\n");
    let held = std::fs::File::open(scratch.path("run/spindmft.lock")).unwrap();
    held.lock().unwrap();
    scratch.run("run c.toml --out run").exits(0);
}

#[test]
fn a_removed_input_file_is_a_change() {
    let scratch = Scratch::new();
    let config =
        "model.kind='heisenberg'\ntime={max=2, steps=20}\nsampling.samples=4e3\n[[drive]]\naxis='x'\namplitude=1";
    scratch.write("c.toml", config);
    scratch.write("ramp.csv", "time,amplitude\n0,0\n2,1\n");
    scratch.run("run c.toml --set drive.file=ramp.csv").exits(0);
    scratch.run("run c.toml").refuses("drive.0.file was");
}
