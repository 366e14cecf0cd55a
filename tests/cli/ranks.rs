//! One answer on any number of ranks and threads, and after any restart.

use crate::curves::{bits, solve};
use crate::support::Scratch;

/// One for each way of sampling. No count of ranks or threads in the tests divides the samples.
const CONFIGS: [&str; 7] = [
    "model={kind='dipolar', tilt='40 deg', field=1}; time.max=3; sampling.samples=100003",
    "model.kind='heisenberg'; time.max=3; sampling={samples=40009, method='plain'}",
    "model={kind='dipolar-rwa', noise_variance=1}; time.max=60; sampling.samples=2003",
    "model.kind='dipolar-rwa'; time.max=2; sampling.samples=10007; pulse={at=1, axis='x', angle='90 deg'}",
    "model.kind='heisenberg'; time.max=2; sampling.error=2e-3; geometry={kind='random-complete', size=[5], realisations=1, site_resolved=true}",
    "model.kind='dipolar-rwa'; geometry.kind='cubic'; powder.orientations=2; time.max=2; sampling.samples=10007",
    "model.kind='dipolar-rwa'; geometry.kind='cubic'; powder.orientations=5; spinning.rate=6.283185307; \
     time={max=4, steps=40}; sampling={samples=5003, sampler='periodic'}",
];

#[test]
fn ranks_threads_and_restarts_give_the_same_bits() {
    for config in CONFIGS {
        let scratch = Scratch::new();
        scratch.write("c.toml", config.replace(';', "\n"));
        let expected = bits(&solve(config));
        for (ranks, threads) in [(1, 1), (2, 2), (3, 1), (7, 1)] {
            scratch.run_on(ranks, &format!("run c.toml --out {ranks} --threads {threads}")).exits(0);
            assert!(bits(&scratch.record(&ranks.to_string())) == expected, "{ranks} ranks: {config}");
        }
        scratch.run_on(2, "run c.toml --set iteration.max=1").exits(3);
        scratch.run("run c.toml --threads 1 --max-wall 1ns").exits(75);
        scratch.run_on(3, "run c.toml").exits(0).says("% into iteration 2");
        assert!(bits(&scratch.record("runs/c")) == expected, "restarted: {config}");
    }
}

#[cfg(feature = "mpi")]
#[test]
fn sixty_four_ranks_give_the_same_bits_even_with_fewer_blocks() {
    // The first iterations have 16 blocks, and the last has 208.
    let config = "model.kind='heisenberg'; time.max=3; sampling.samples=400009";
    let scratch = Scratch::new();
    scratch.write("c.toml", config.replace(';', "\n"));
    scratch.run_on(64, "run c.toml").exits(0).says("64 ranks");
    assert!(bits(&scratch.record("runs/c")) == bits(&solve(config)));
}

#[cfg(feature = "mpi")]
#[test]
fn bad_input_is_one_message_and_code_two_on_all_ranks() {
    let scratch = Scratch::new();
    scratch.write("c.toml", "model.kind='heisenberg'\ntime.mx=3");
    scratch.run_on(3, "run c.toml").refuses("did you mean \"max\"?");
    scratch.run_on(3, "run c.toml --threads 0").refuses("--threads");
    assert!(!scratch.path("runs").exists());
}

#[cfg(feature = "mpi")]
#[test]
fn study_scaling_tabulates_real_runs() {
    let scratch = Scratch::new();
    scratch.write("c.toml", "model.kind='heisenberg'\ntime.max=3\nsampling.samples=1e5");
    for ranks in [1, 2] {
        scratch.run_on(ranks, &format!("run c.toml --threads 1 --out {ranks}")).exits(0);
    }
    let table = scratch.run("study scaling 1 2 --csv").exits(0).stdout;
    assert!(table.lines().next().unwrap().ends_with("sampling_share,allreduce_share,io_share,serial_share"));
    assert_eq!(table.lines().filter(|line| line.starts_with("\"strong")).count(), 2, "{table}");
    assert!(table.lines().last().unwrap().starts_with("\"projection: strong"), "{table}");
    assert!(scratch.run("study scaling 1 2").exits(0).stdout.contains("not a measurement"));
}

/// Two ranks, each of which runs a shell script, with `$0` for spindmft and `$RANK` for its rank.
#[cfg(feature = "mpi")]
fn farm(scratch: &Scratch, script: &str) -> crate::support::Outcome {
    let script = format!("RANK=${{OMPI_COMM_WORLD_RANK:-$PMI_RANK}}; {script}; exit $?");
    let mut command = scratch.launcher(&crate::support::mpirun(), 2);
    crate::support::Outcome::of(command.args(["sh", "-c", &script, crate::support::BINARY]))
}

#[cfg(feature = "mpi")]
#[test]
fn a_task_farm_loses_no_work_in_silence() {
    let scratch = Scratch::new();
    scratch.write("c.toml", "model.kind='heisenberg'\ntime.max=2\nsampling.samples=1e4");
    farm(&scratch, r#""$0" run c.toml --out runs/$RANK"#).refuses("with different arguments");
    farm(&scratch, r#"mkdir $RANK; cp c.toml $RANK; cd $RANK; "$0" run c.toml"#).refuses("in different folders");
    assert!(!scratch.path("runs").exists() && !scratch.path("0/runs").exists());

    farm(&scratch, r#""$0" run c.toml --threads $((RANK + 1))"#).exits(0);
    let curve = scratch.run("export runs/c").exits(0).stdout;
    farm(&scratch, r#""$0" export runs/c | cat > piped-$RANK; exec "$0" export runs/c > own-$RANK"#).exits(0);
    for name in ["piped-1", "own-1"] {
        assert_eq!(std::fs::read_to_string(scratch.path(name)).unwrap(), curve);
    }
    assert_eq!(scratch.run_on(2, "export runs/c").exits(0).says("rank 1 skips \"export runs/c\"").stdout, curve);
}

#[cfg(feature = "mpi")]
#[test]
fn a_binding_that_takes_threads_away_is_named() {
    if std::thread::available_parallelism().unwrap().get() < 2 {
        return eprintln!("SKIPPED: this machine has one core");
    }
    let scratch = Scratch::new();
    scratch.write("c.toml", "model.kind='heisenberg'\ntime.max=2\nsampling.samples=1e4");
    let warns = |binding: &str| {
        let mut command = scratch.launcher(&crate::support::mpirun(), 1);
        command.args(["--bind-to", binding, crate::support::BINARY, "run", "c.toml"]).env("OMP_NUM_THREADS", "2");
        crate::support::Outcome::of(&mut command).exits(0).stderr.contains("--bind-to none")
    };
    assert!(warns("hwthread") && !warns("none"));
}
