//! Pictures of how runs went: their convergence, and their scaling over cores.

use super::axis::{Axis, Scale};
use super::canvas::Format;
use super::figure::{DASHES, Datum, Figure, GUIDE, Look, Series, nth_line};
use super::layout;
use super::page::Page;
use super::shape::Line;
use super::text::Text;
use crate::analysis::runs::Run;
use crate::analysis::scaling::{Study, Timing};
use crate::error::{Result, refuse};
use crate::record::Iteration;

/// The change ΔI and the largest error, by iteration.
pub fn history<'a>(runs: impl Iterator<Item = &'a Run>, labels: &[String]) -> Result<Figure> {
    let mut figure = Figure::new(Text::plain("iteration"), Text::marked("change and error of *g*"));
    (figure.x.is_whole, figure.y.scale) = (true, Scale::Log);
    for (index, (run, label)) in runs.zip(labels).enumerate() {
        let history = &run.record.history;
        if history.is_empty() {
            refuse!("{} has no iterations; give a result of `spindmft run`", run.identity.path.display());
        }
        let series = |name: &str, value: fn(&Iteration) -> f64, line, look| Series {
            label: Text::marked(name).join(", ", Text::plain(label)),
            data: history.iter().zip(1..).map(|(line, number)| Datum::new(number.into(), value(line), 0.0)).collect(),
            line,
            look,
        };
        let line = nth_line(index);
        figure.series.push(series("change Δ*I*", |line| line.change, line, Look::JoinedPoints));
        figure.series.push(series("error", |line| line.error, Line { dashes: GUIDE.dashes, ..line }, Look::Curve));
    }
    Ok(figure)
}

/// The speed-up above, and the efficiency below. Each study's projection, if it has one, follows it in dashes.
pub fn scaling(studies: &[(Study, Option<Study>)]) -> Result<Vec<Figure>> {
    let cores = |timing: &Timing| timing.cores() as f64;
    let span = |(study, projection): &(Study, Option<Study>)| {
        let last = projection.as_ref().unwrap_or(study).timings.last();
        [&study.timings[0], last.unwrap_or(&study.timings[0])].map(cores)
    };
    let studies: Vec<_> = studies.iter().filter(|study| span(study)[0] < span(study)[1]).collect();
    if studies.is_empty() {
        refuse!("a scaling study needs runs of one config on different numbers of ranks or threads");
    }
    let doubling = |axis: Axis| Axis { scale: Scale::Log, is_whole: true, ..axis };
    let panel = |name: &str, value: fn(&Timing) -> f64, ideal: fn(f64) -> f64, has_legend: bool| {
        let mut figure = Figure::new(Text::plain("cores (ranks × threads)"), Text::plain(name));
        let label = |text: &str, is_shown: bool| Text::plain(if has_legend && is_shown { text } else { "" });
        let series = |study: &Study, line| Series {
            label: label(&study.label, true),
            data: study.timings.iter().map(|timing| Datum::new(cores(timing), value(timing), 0.0)).collect(),
            line,
            look: Look::JoinedPoints,
        };
        for (index, both @ (study, projection)) in studies.iter().copied().enumerate() {
            let [first, last] = span(both);
            let guide =
                Series::overlay(label("ideal", index == 0), GUIDE, vec![first, last], |cores| ideal(cores / first));
            figure.series.extend([Series { look: Look::Curve, ..guide }, series(study, nth_line(index))]);
            let dashed = Line { dashes: DASHES[1], ..nth_line(index) };
            figure
                .series
                .extend(projection.iter().map(|projection| Series { look: Look::Curve, ..series(projection, dashed) }));
        }
        Figure { x: doubling(figure.x), ..figure }
    };
    let speed_up = panel("speed-up", |timing| timing.speed_up, |growth| growth, false);
    let mut efficiency = panel("efficiency", |timing| timing.efficiency, |_| 1.0, true);
    efficiency.y.range[0] = 0.0;
    Ok(vec![Figure { y: doubling(speed_up.y), ..speed_up }, efficiency])
}

pub fn scaling_picture(studies: &[(Study, Option<Study>)], format: Format) -> Result<Vec<u8>> {
    layout::render(&scaling(studies)?, &Text::plain(""), &[], Page::default(), format)
}
