//! Finds the spins that share one correlation.
//!
//! Spins are equivalent if each feels the same total weight from every class of equivalent spins. The coarsest such
//! classes (an equitable partition) follow by splitting. They include all that symmetry gives, and need no group.

/// Weights count as equal within this share of all that a spin feels.
pub const TOLERANCE: f64 = 1e-5;

/// The classes in the order of their first spins. `rows[i][k * terms + term]` is a weight from spin k on spin i.
/// Spins of different `colours` are never equivalent.
pub fn classes(rows: &[Vec<f64>], terms: usize, colours: &[usize]) -> Vec<Vec<usize>> {
    let mut by_colour = Vec::from_iter(0..rows.len());
    by_colour.sort_by_key(|&i| colours[i]);
    let mut classes = Vec::from_iter(by_colour.chunk_by(|&i, &k| colours[i] == colours[k]).map(Vec::from));
    let totals: Vec<f64> = rows.iter().map(|row| row.iter().map(|weight| weight.abs()).sum()).collect();
    let mut waiting: Vec<usize> = (0..classes.len()).collect();
    while let Some(next) = waiting.pop() {
        let sources = classes[next].clone();
        for term in 0..terms {
            for index in 0..classes.len() {
                if classes[index].len() > 1 {
                    let felt = |&i: &usize| (sources.iter().map(|k| rows[i][k * terms + term]).sum(), i);
                    let mut parts = split(classes[index].iter().map(felt).collect(), &totals);
                    // The largest part need not be a source again: its weights follow from those of the others.
                    parts.sort_by_key(Vec::len);
                    classes[index] = parts.pop().expect("a class has members");
                    waiting.extend(classes.len()..classes.len() + parts.len());
                    classes.extend(parts);
                }
            }
        }
    }
    classes.iter_mut().for_each(|class| class.sort_unstable());
    classes.sort_unstable_by_key(|class| class[0]);
    classes
}

/// Groups spins by the weight that they feel.
fn split(mut felt: Vec<(f64, usize)>, totals: &[f64]) -> Vec<Vec<usize>> {
    felt.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut parts = Vec::new();
    let mut rest = &felt[..];
    while let Some(&(lowest, first)) = rest.first() {
        let is_equal = |&&(weight, i): &&(f64, usize)| weight - lowest <= TOLERANCE * totals[i].min(totals[first]);
        let (part, others) = rest.split_at(rest.iter().take_while(is_equal).count().max(1));
        parts.push(part.iter().map(|&(_, i)| i).collect());
        rest = others;
    }
    parts
}
