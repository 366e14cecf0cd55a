//! The README's table of features that work together, held against the code.

use crate::support::Scratch;

/// The name in the README, the config's lines, and the words by which a refusal may name it.
const FEATURES: [(&str, &str, &[&str]); 6] = [
    ("Clusters", "cluster.size=2", &["cluster"]),
    ("Larger spins", "geometry.isotopes=['2H']\nnucleus={cq='1 kHz'}", &["spin", "quadrupol"]),
    ("Pulses", "pulse={at='50%', axis='x', angle='90 deg'}", &["pulse"]),
    ("Powders", "powder.orientations=1", &["powder"]),
    ("Spinning", "spinning.rate='10 kHz'", &["spinning"]),
    ("Temperature", "thermal.beta='100 us'", &["thermal"]),
];

fn config(names: [&str; 2], lines: [&str; 2]) -> String {
    let has = |name| names.contains(&name);
    let is_dipolar = !has("Temperature") || has("Powders") || has("Spinning");
    let kind = if is_dipolar { "dipolar-rwa" } else { "heisenberg" };
    let window = if has("Temperature") { "" } else { "time.max='100 us'" };
    let axis = if has("Spinning") && !has("Powders") { "spinning.axis=[1,1,1]" } else { "" };
    format!(
        "model={{kind='{kind}', coupling='1 kHz'}}\ngeometry.kind='cubic'\nsampling.samples=256\n{window}\n{axis}\n{}",
        lines.join("\n")
    )
}

#[test]
fn the_table_says_what_the_solver_does() {
    let readme = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/README.md")).unwrap();
    let rows = readme.lines().map(|line| Vec::from_iter(line.split('|').map(|cell| cell.trim().trim_matches('*'))));
    let rows: Vec<_> = rows.filter(|cells| cells.len() == FEATURES.len() + 2).collect();
    let scratch = Scratch::new();
    for (index, (one, lines, words)) in FEATURES.into_iter().enumerate() {
        for (other, other_lines, other_words) in FEATURES[..index].iter().copied() {
            let column = rows[0].iter().position(|name| *name == other).unwrap();
            let cell = rows.iter().find(|cells| cells[1] == one).unwrap()[column];
            scratch.write("c.toml", config([one, other], [lines, other_lines]));
            let outcome = scratch.run("run c.toml --fresh --threads 1");
            assert_eq!(outcome.code, Some(if cell == "no" { 2 } else { 0 }), "{one}, {other}: {}", outcome.stderr);
            let names = |words: &[&str]| words.iter().any(|word| outcome.stderr.contains(word));
            assert!(cell == "yes" || (names(words) && names(other_words)), "{one}, {other}: {}", outcome.stderr);
        }
    }
}
