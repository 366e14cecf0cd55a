//! Mixes the drawn histories into the field on each member.

use nalgebra::Vector3;

use super::unit::Probe;
use super::wide::{WIDTH, Wide};
use crate::field::Lanes;
use crate::geometry::clusters::Forms;
use crate::geometry::rotor::value_at;
use crate::model::timeline::Timeline;
use crate::simd::{self, Vectorised};

/// What is the same in all samples of one cluster.
pub struct Background {
    /// Member by member, the padded history of the applied field and the shift.
    fixed: Vec<f32>,
    /// Each of the rotor's waves along a padded history.
    waves: Vec<Vec<f32>>,
}

impl Background {
    pub fn new(probe: &Probe, forms: &Forms, timeline: &Timeline) -> Self {
        let mut fixed = Vec::new();
        for member in &probe.members {
            let shift = |node| Vector3::z() * value_at(&member.shift, timeline.rotor_phase(node));
            fixed.extend(timeline.history(|node| timeline.frame(member.species).applied[node] + shift(node)));
        }
        let mut waves = vec![Vec::new(); forms.wave_count];
        for segment in &timeline.segments {
            let (start, step) = (timeline.rotor_phase(segment.nodes.start), timeline.rotor_rate * segment.step);
            for place in 0..segment.nodes.len() + 2 {
                let values = Forms::waves(start + step * (place as f64 - 1.0));
                waves.iter_mut().zip(values).for_each(|(wave, value)| wave.push(value as f32));
            }
        }
        Self { fixed, waves }
    }
}

/// [`WIDTH`] samples of a group of histories.
#[derive(Clone, Copy)]
pub struct Drawn<'a> {
    pub histories: &'a [Lanes],
    pub first_lane: usize,
    /// The later lanes must not count.
    pub used_lanes: usize,
}

/// Writes a padded history for each member and axis, in the laboratory frame.
pub fn mix(probe: &Probe, forms: &Forms, background: &Background, drawn: Drawn, fields: &mut Vec<Wide>) {
    fields.resize(background.fixed.len(), Wide::default());
    simd::dispatch(Mix { probe, forms, background, drawn, fields });
}

struct Mix<'a> {
    probe: &'a Probe,
    forms: &'a Forms,
    background: &'a Background,
    drawn: Drawn<'a>,
    fields: &'a mut [Wide],
}

impl Vectorised for Mix<'_> {
    #[inline(always)]
    fn run(self) {
        let Self { probe, forms, background: Background { fixed, waves }, drawn, fields } = self;
        let (length, width) = (waves[0].len(), forms.width());
        for place in 0..fields.len() {
            fields[place] = Wide::splat(fixed[place]);
        }
        for (index, (member, field)) in probe.members.iter().zip(fields.chunks_mut(3 * length)).enumerate() {
            if let Some(draw) = member.noise {
                for axis in 0..3 {
                    add(&mut field[axis * length..], drawn, 3 * draw + axis, &waves[0], 1.0);
                }
            }
            for feed in &probe.feeds {
                let forms = forms.between([member.species, feed.species]);
                for (number, &part) in feed.parts[index * width..][..width].iter().enumerate() {
                    if part == 0.0 {
                        continue;
                    }
                    let (wave, form) = (&waves[number / forms.len()], &forms[number % forms.len()]);
                    for (entry, &value) in form.as_slice().iter().enumerate() {
                        if value != 0.0 {
                            let row = 3 * feed.draw + entry / 3;
                            add(&mut field[entry % 3 * length..], drawn, row, wave, part * value as f32);
                        }
                    }
                }
            }
        }
    }
}

/// Adds `factor` × `wave` × the drawn history with this `number` to the start of `field`.
#[inline(always)]
fn add(field: &mut [Wide], drawn: Drawn, number: usize, wave: &[f32], factor: f32) {
    let (history, part) = (&drawn.histories[number * wave.len()..][..wave.len()], drawn.first_lane / WIDTH);
    for place in 0..wave.len() {
        let values = Wide(history[place].as_chunks().0[part]);
        field[place] = field[place].plus(values, Wide::splat(factor * wave[place]));
    }
}
