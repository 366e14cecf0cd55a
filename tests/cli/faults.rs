//! Damaged files, full disks, second jobs and dying ranks.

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
    scratch.run("run c.toml --max-wall 1ms").exits(75);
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
