//! Results with a known closed form, for tests.

use super::choices::Frame;
use super::runs::Run;
use super::signal::Signal;
use crate::record::curve::{Curve, Selection};
use crate::record::{Batches, Record, SPINDMFT};
use crate::tensor::Tensor;
use crate::tensor::about_z;

pub fn gaussian(sigma: f64) -> impl Fn(f64) -> f64 {
    move |t| (-0.5 * (t / sigma).powi(2)).exp()
}

/// An isotropic decay 4g = `decay`(t) that precesses in a field.
pub fn record(last_time: f64, steps: usize, field: f64, decay: impl Fn(f64) -> f64) -> Record {
    let time: Vec<_> = (0..=steps).map(|step| last_time * step as f64 / steps as f64).collect();
    Record {
        config: format!("[time]\nmax = {last_time:?}\n"),
        method: SPINDMFT.into(),
        converged: true,
        larmor_frequency: field,
        g: time.iter().map(|&t| about_z(field * t) * decay(t) / 4.0).collect(),
        g_errors: vec![Tensor::zeros(); time.len()],
        time,
        ..Record::empty()
    }
}

/// The mean of records on one grid, which become its batches.
pub fn batched(records: impl Iterator<Item = Record>) -> Record {
    let records: Vec<_> = records.collect();
    let curve = Curve::from_batches(records[0].time.clone(), records.iter().map(|one| one.g.clone()).collect());
    Record {
        batches: Some(Batches::from_curves(&curve.batches)),
        g: curve.g,
        g_errors: curve.errors,
        ..records[0].clone()
    }
}

pub fn signal(record: Record, frame: Frame) -> Signal {
    Signal::new(&Run::new("run".into(), record), &Selection::Average, frame).unwrap()
}

/// A Gaussian decay in a field, with a π pulse about x.
pub fn hahn_echo(last_time: f64, steps: usize, at: f64, field: f64) -> Record {
    let mut record = record(last_time, steps, field, gaussian(3.0));
    let flip = Tensor::from_diagonal(&[1.0, -1.0, -1.0].into());
    for (g, &t) in record.g.iter_mut().zip(&record.time).filter(|&(_, &t)| t > (at - 1e-9).max(0.0)) {
        *g = about_z(field * (t - at)) * flip * about_z(field * at) * gaussian(3.0)(t) / 4.0;
    }
    record.config += &format!("[[pulse]]\nat = {at:?}\naxis = \"x\"\nangle = \"180 deg\"\n");
    Record { pulses: vec![[at, at]], ..record }
}
