//! The sum is the same however it is shared, and a panic ends every rank.

use std::ops::Range;

use proptest::prelude::*;

use super::{Stop, Team, Timings};
use crate::sums::{Partial, Workload};
use crate::testing::seeded;

/// Block b adds sin b / count to the sum b / 10. It panics at the block `fatal`.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Sines {
    count: u64,
    fatal: Option<u64>,
}

impl Workload for Sines {
    type Scratch = ();
    type Prepared = ();

    fn block_count(&self) -> u64 {
        self.count
    }

    fn window(&self, block: u64) -> Range<usize> {
        block as usize / 10..block as usize / 10 + 1
    }

    fn compute(&self, block: u64, (): &mut (), sums: &mut [f64], _: &dyn Fn() -> bool) -> bool {
        assert_ne!(Some(block), self.fatal, "the planned panic");
        sums[0] = (block as f64).sin() / self.count as f64;
        true
    }
}

fn sum(team: &Team, workload: &Sines) -> Partial {
    let mut partial = Partial::new(workload);
    while !team.sum(&mut workload.clone(), &mut partial, &mut Timings::default(), |_, _| Ok(())).unwrap() {}
    partial
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn threads_and_stops_do_not_change_a_bit(count in 1..400_u64, threads in 2..6_usize) {
        let (workload, stop) = (Sines { count, fatal: None }, Stop::default());
        stop.request();
        let whole = sum(&Team::alone(1, Stop::default()), &workload);
        prop_assert_eq!(&whole.fixed_point_sums, &sum(&Team::alone(threads, stop), &workload).fixed_point_sums);
        let expected: f64 = (0..count).map(|block| (block as f64).sin() / count as f64).sum();
        prop_assert!((whole.into_totals().iter().sum::<f64>() - expected).abs() < 1e-14);
    }
}

/// The test starts itself under `mpirun`, where a worker thread of the last rank panics.
#[cfg(feature = "mpi")]
#[test]
fn a_panic_on_one_rank_ends_all() {
    if std::env::var_os("SPINDMFT_TEST_RANK").is_some() {
        let team = Team::join(Some(2), Stop::default()).unwrap();
        if team.rank() == 0 {
            sum(&team, &Sines { count: 1000, fatal: Some(5) });
        }
        team.follow::<Sines>();
    }
    let script = r#"source scripts/packages.sh; allow_local_mpirun; timeout 100 mpirun -n 3 "$0" --nocapture a_panic_on_one_rank"#;
    let mut launcher = std::process::Command::new("bash");
    launcher.args(["-c", script]).arg(std::env::current_exe().unwrap()).env("SPINDMFT_TEST_RANK", "1");
    let output = launcher.output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(1) && stderr.contains("the planned panic"), "{}: {stderr}", output.status);
}
