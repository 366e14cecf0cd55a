//! Signals, wall times and kills lose nothing.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rustix::process::Signal;
use spindmft::Record;

use crate::curves::{bits, solve};
use crate::processes::{ENDLESS, Job, wait_until};
use crate::support::Scratch;

fn blocks_saved(scratch: &Scratch) -> i64 {
    let read =
        || hdf5::File::open(scratch.path("runs/c/checkpoints/partial.h5"))?.attr("partial_blocks_done")?.read_scalar();
    read().unwrap_or(0)
}

#[test]
fn a_signal_to_any_one_rank_stops_all_and_saves_the_work() {
    let scratch = Scratch::new();
    scratch.write("c.toml", ENDLESS);
    for (ranks, signal) in [(Some(3), Signal::USR1), (Some(2), Signal::TERM), (None, Signal::INT)] {
        let before = blocks_saved(&scratch);
        let mut job = Job::start(&scratch, ranks, "run c.toml --threads 1");
        // The timer saves first.
        wait_until(|| blocks_saved(&scratch) > before);
        assert!(scratch.run("status runs/c").exits(0).stdout.contains("running"));
        job.signal_last_rank(signal);
        assert_eq!(job.exit_code(), Some(75));
    }
    assert!(scratch.run("status runs/c").exits(0).stdout.contains("unfinished (0 % of iteration 1 saved)"));
}

#[test]
fn jobs_shorter_than_an_iteration_finish_the_run() {
    let config = "model.kind='ising'; time.max=2; sampling.samples=70001";
    let scratch = Scratch::new();
    scratch.write("c.toml", config.replace(';', "\n"));
    let stops = (0..500).take_while(|_| scratch.run("run c.toml --max-wall 1ns --threads 5").code == Some(75)).count();
    let result = scratch.record("runs/c");
    assert!(result.converged() && stops > 2 * result.iterations(), "{stops} stops");
    assert!(bits(&result) == bits(&solve(config)));
}

/// `KILLS=100` gives the long version.
#[test]
fn kills_at_random_moments_leave_readable_files_and_the_same_bits() {
    let wanted = std::env::var("KILLS").map_or(12, |kills| kills.parse().unwrap());
    let config = "model={kind='dipolar-rwa', noise_variance=1}; time={max=10, steps=100}; sampling.samples=1000003";
    let expected = bits(&solve(config));
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut kills = 0;
    while kills < wanted {
        let scratch = Scratch::new();
        scratch.write("c.toml", config.replace(';', "\n"));
        let files = || {
            ["runs/c", "runs/c/checkpoints"]
                .into_iter()
                .flat_map(|folder| std::fs::read_dir(scratch.path(folder)))
                .flatten()
                .flatten()
        };
        let lock = || std::fs::read_to_string(scratch.path("runs/c/spindmft.lock")).unwrap_or_default();
        while kills < wanted {
            let old_lock = lock();
            let mut job = Job::start(&scratch, Some(random.random_range(1..=4)), "run c.toml --threads 1");
            wait_until(|| job.has_ended() || (!lock().is_empty() && lock() != old_lock));
            std::thread::sleep(Duration::from_millis(random.random_range(0..150)));
            if random.random() {
                // Spins, to catch a file that is being written.
                while !job.has_ended() && !files().any(|file| file.file_name().to_string_lossy().ends_with("-tmp")) {}
            }
            if job.has_ended() {
                assert_eq!(job.exit_code(), Some(0));
                break;
            }
            drop(job);
            kills += 1;
            for file in
                files().map(|file| file.path()).filter(|path| path.extension().is_some_and(|ending| ending == "h5"))
            {
                Record::open(file).unwrap();
            }
        }
        let last = scratch.run_on(2, "run c.toml").exits(0);
        assert!(!last.stderr.contains("damaged"));
        assert!(bits(&scratch.record("runs/c")) == expected);
    }
}
