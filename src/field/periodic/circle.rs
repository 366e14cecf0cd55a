//! Continues the covariances R_0 … R_n past the window, and closes them into a circle.
//!
//! The circle is a valid covariance only if its spectrum is positive, and a correlation that has not decayed, as
//! under good decoupling, must not be cut off. So the last lags are fitted by a level and one oscillation, each with
//! a slope that then fades. Of a few such continuations, the one with the least negative weight is taken.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use faer::Mat;
use nalgebra::{DMatrix, DVector};
use realfft::RealFftPlanner;

use crate::field::transform::fast_length;

/// The strongest shapes, by which the continuations are judged.
const JUDGES: usize = 6;

pub struct Circle {
    /// The cycles on the circle. It is even.
    pub length: usize,
    /// The frequency of the lasting oscillation, counted in turns round the circle, or 0.
    pub line: usize,
    /// From the last lags to the coefficients of the fit.
    fit: DMatrix<f64>,
    /// For each lag past the window, the fitted functions there, times that side's share in the blend.
    beyond: DMatrix<f64>,
}

impl Circle {
    pub fn closing(lags: &[Mat<f64>]) -> Self {
        let last = lags.len() - 1;
        let diagonal = |shape: usize| Vec::from_iter(lags.iter().map(|lag| lag[(shape, shape)]));
        let judges: Vec<_> = (0..lags[0].nrows().min(JUDGES)).map(diagonal).collect();
        let mut planner = RealFftPlanner::new();
        let angles = [Some(0.0), strongest_oscillation(&judges, &mut planner)];
        let fadings = [0, last.div_ceil(4), last.div_ceil(2), last, 2 * last];
        let candidates =
            angles.into_iter().flatten().flat_map(|angle| fadings.map(|fading| Self::new(last, angle, fading)));
        let mut best: Option<(f64, Self)> = None;
        for circle in candidates.flatten() {
            let negative = circle.negative_weight(&judges, &mut planner);
            // A later one is longer, so it has to be clearly better.
            if best.as_ref().is_none_or(|(least, _)| negative < 0.8 * least) {
                best = Some((negative, circle));
            }
        }
        best.expect("a level needs one lag").1
    }

    /// `None` if there are too few lags for the fit.
    fn new(last: usize, angle: f64, fading: usize) -> Option<Self> {
        let least = 2 * (last + fading.max(last.div_ceil(4))) + 2;
        let slip = |length: usize| (angle * length as f64 / TAU - (angle * length as f64 / TAU).round()).abs();
        let length = match angle {
            0.0 | PI => fast_length(least),
            _ => (least..2 * least + 16).step_by(2).min_by(|&a, &b| slip(a).max(0.01).total_cmp(&slip(b).max(0.01)))?,
        };
        let line = (angle * length as f64 / TAU).round() as usize;
        let angle = TAU * line as f64 / length as f64;
        let functions = |past: f64| {
            let mut waves = vec![1.0];
            waves.extend((line > 0).then(|| (angle * past).cos()));
            waves.extend((line > 0 && 2 * line < length).then(|| (angle * past).sin()));
            let share = past / fading as f64;
            let ramp = if past < 0.0 { share } else { (FRAC_PI_2 * share.min(1.0)).sin() / FRAC_PI_2 };
            let slopes = waves.iter().filter(|_| fading > 0).map(|wave| wave * ramp);
            DVector::from_vec(waves.iter().copied().chain(slopes).collect()).transpose()
        };
        let count = functions(0.0).len();
        let fitted = (last / 8).max(count).max(if line > 0 { (PI / angle) as usize } else { 0 });
        let known = DMatrix::from_rows(&Vec::from_iter((0..fitted).map(|back| functions(-(back as f64)))));
        let normal = known.tr_mul(&known) + DMatrix::identity(count, count) * 1e-11;
        let gap = length - 2 * last;
        let blended = |past: usize| functions(past as f64) * (FRAC_PI_2 * past as f64 / gap as f64).cos().powi(2);
        let beyond = DMatrix::from_rows(&Vec::from_iter((1..gap).map(blended)));
        (fitted <= last + 1).then_some(Self { length, line, fit: normal.lu().solve(&known.transpose())?, beyond })
    }

    /// One entry's series round the circle, from that entry of each lag and from its mirror image.
    pub fn around(&self, entry: &dyn Fn(usize) -> f64, mirrored: &dyn Fn(usize) -> f64, series: &mut [f64]) {
        let last = (self.length - self.beyond.nrows() - 1) / 2;
        let continued = |lags: &dyn Fn(usize) -> f64| {
            &self.beyond * (&self.fit * DVector::from_fn(self.fit.ncols(), |back, _| lags(last - back)))
        };
        for lag in 0..=last {
            (series[(self.length - lag) % self.length], series[lag]) = (mirrored(lag), entry(lag));
        }
        let (forward, backward) = (continued(entry), continued(mirrored));
        for ((value, forward), backward) in series[last + 1..].iter_mut().zip(&forward).zip(backward.iter().rev()) {
            *value = forward + backward;
        }
    }

    fn negative_weight(&self, judges: &[Vec<f64>], planner: &mut RealFftPlanner<f64>) -> f64 {
        let transform = planner.plan_fft_forward(self.length);
        let (mut series, mut spectrum) = (transform.make_input_vec(), transform.make_output_vec());
        let of_judge = |judge: &Vec<f64>| {
            self.around(&|lag| judge[lag], &|lag| judge[lag], &mut series);
            transform.process(&mut series, &mut spectrum).expect("the lengths fit");
            spectrum.iter().map(|power| (-power.re).max(0.0)).sum::<f64>() / self.length as f64
        };
        judges.iter().map(of_judge).sum()
    }
}

/// The angle for each cycle of the strongest line that turns at least once in the window.
fn strongest_oscillation(judges: &[Vec<f64>], planner: &mut RealFftPlanner<f64>) -> Option<f64> {
    let count = judges.first()?.len();
    let transform = planner.plan_fft_forward(64 * count.next_power_of_two());
    let (mut series, mut spectrum) = (transform.make_input_vec(), transform.make_output_vec());
    let window = |lag: usize| (PI * (lag as f64 + 0.5) / count as f64).sin().powi(2);
    let sum = |lag: usize| judges.iter().map(|judge| judge[lag]).sum::<f64>();
    let level = (0..count).map(|lag| window(lag) * sum(lag)).sum::<f64>() / (count as f64 / 2.0);
    series.iter_mut().take(count).enumerate().for_each(|(lag, value)| *value = window(lag) * (sum(lag) - level));
    transform.process(&mut series, &mut spectrum).expect("the lengths fit");
    let peak = (series.len() / count..spectrum.len()).max_by(|&a, &b| spectrum[a].re.total_cmp(&spectrum[b].re))?;
    // A line cannot be told from its own mirror image this near to half a turn.
    let is_half_turn = spectrum.len() - peak <= series.len() / (8 * count);
    Some(if is_half_turn { PI } else { TAU * peak as f64 / series.len() as f64 })
}
