//! The two-time correlation G(t, t′) = ⟨S(t) S(t′)⟩ between its grid points.

use super::applied::sources;
use super::choices::Frame;
use super::component::Component;
use super::grid::Grid;
use super::signal::species_of;
use crate::error::{Result, refuse};
use crate::record::Record;
use crate::record::curve::Selection;
use crate::tensor::Tensor;

/// One component at all pairs of `times`, with t running fastest.
/// The rotating frame is R_z(−γBt) G(t, t′) R_z(γBt′).
pub fn resample(record: &Record, times: &[f64], component: Component, frame: Frame) -> Result<Vec<f64>> {
    let Some(two_time) = &record.two_time else {
        refuse!(
            "this result has no two-time correlation; short runs with pulses or drives have one, and so has any run with sampling.sampler = \"two-time\""
        );
    };
    let species = species_of(record.sites.as_ref(), &Selection::Average)?;
    let grid = Grid::new(record, &sources(record, &species)?).without_mirror();
    let stencils: Vec<_> =
        times.iter().map(|&time| (grid.stencil(time), grid.rotation.undone_by(frame, time))).collect();
    let along = |g: &[Tensor]| {
        let slow = grid.slow(g);
        Vec::from_iter(stencils.iter().map(|(stencil, turn)| turn * stencil.apply(&slow)))
    };
    // G(t, t′) = G(t′, t)ᵀ, so the second time is interpolated as the first of the transpose.
    let transposed = |row: &[Tensor]| along(&Vec::from_iter(row.iter().map(Tensor::transpose)));
    let rows: Vec<_> = two_time.g.chunks(record.time.len()).map(transposed).collect();
    let at_origin = |origin: usize| along(&Vec::from_iter(rows.iter().map(|row| row[origin].transpose())));
    Ok((0..times.len()).flat_map(at_origin).map(|g| component.of(&g)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::fixtures::{gaussian, hahn_echo};
    use crate::record::TwoTime;
    use crate::tensor::about_z;

    #[test]
    fn both_times_are_interpolated_and_rotated() {
        let on = |steps| {
            let record = hahn_echo(12.0, steps, 6.0, 3.0);
            let turns: Vec<_> =
                record.g.iter().zip(&record.time).map(|(g, &t)| (t, 4.0 * g / gaussian(3.0)(t))).collect();
            let row = |&(t, a): &(f64, Tensor)| {
                turns.iter().map(move |(s, b)| a * b.transpose() * gaussian(4.0)(t - s) / 4.0)
            };
            Record { two_time: Some(TwoTime { g: turns.iter().flat_map(row).collect(), errors: Vec::new() }), ..record }
        };
        let (fine, xy) = (on(60), "xy".parse::<Component>().unwrap());
        for (frame, rate) in [(Frame::Lab, 0.0), (Frame::Rotating, 3.0)] {
            let values = resample(&on(24), &fine.time, xy, frame).unwrap();
            for (index, g) in fine.two_time.as_ref().unwrap().g.iter().enumerate() {
                let (time, origin) = (index / 61, index % 61);
                let expected = about_z(-rate * fine.time[time]) * g * about_z(rate * fine.time[origin]);
                assert!((values[origin * 61 + time] - xy.of(&expected)).abs() < 1e-6);
            }
        }
    }
}
