//! U(t), the rotation that the static field, the pulses and the steady drives alone would give a spin.

use nalgebra::{UnitQuaternion, Vector3};

use super::applied::{Reach, Source};
use super::choices::Frame;
use crate::config::control::Waveform;
use crate::tensor::{Tensor, about_z};

/// A stretch of time with a constant field.
#[derive(Debug, Clone)]
struct Piece {
    start: f64,
    /// U at the start, after any pulse there.
    turn: UnitQuaternion<f64>,
    field: Vector3<f64>,
}

impl Piece {
    fn at(&self, time: f64) -> UnitQuaternion<f64> {
        UnitQuaternion::from_scaled_axis(self.field * (time - self.start)) * self.turn
    }
}

#[derive(Debug, Clone)]
pub struct Rotation {
    larmor_frequency: f64,
    pieces: Vec<Piece>,
    /// Times closer than this are the same time.
    tolerance: f64,
}

impl Rotation {
    /// Follows the sources that act on all the chosen spins.
    pub fn new(larmor_frequency: f64, sources: &[Source], tolerance: f64) -> Self {
        // Each event is a time, a kick and a change of the field.
        let (mut events, none) = (Vec::new(), Vector3::zeros());
        for source in sources.iter().filter(|source| source.reach == Reach::All) {
            for pulse in &source.pulses {
                let turn = Vector3::from(pulse.axis) * pulse.angle;
                if pulse.duration == 0.0 {
                    events.push((pulse.start, turn, none));
                } else {
                    let field = turn / pulse.duration;
                    events.extend([(pulse.start, none, field), (pulse.start + pulse.duration, none, -field)]);
                }
            }
            if let Some(drive) = source.drive.as_ref().filter(|drive| drive.waveform == Waveform::Constant) {
                let field = Vector3::from(drive.axis) * drive.amplitude;
                events.extend([(drive.start, none, field), (drive.end, none, -field)]);
            }
        }
        events.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut piece = Piece { start: 0.0, turn: UnitQuaternion::identity(), field: Vector3::z() * larmor_frequency };
        let next = |(start, kick, change)| {
            let turn = UnitQuaternion::from_scaled_axis(kick) * piece.at(start);
            piece = Piece { start, turn, field: piece.field + change };
            piece.clone()
        };
        Self { larmor_frequency, pieces: events.into_iter().map(next).collect(), tolerance }
    }

    /// At the time of a pulse it is the rotation after the pulse, except at t = 0.
    pub fn at(&self, time: f64) -> Tensor {
        match self.pieces.partition_point(|piece| piece.start <= time + self.tolerance).checked_sub(1) {
            Some(piece) if time > self.tolerance => self.pieces[piece].at(time).to_rotation_matrix().into_inner(),
            _ => about_z(self.larmor_frequency * time),
        }
    }

    /// The rotation that takes g(t) from the config's frame into another.
    pub fn undone_by(&self, frame: Frame, time: f64) -> Tensor {
        match frame {
            Frame::Lab => Tensor::identity(),
            Frame::Rotating => about_z(-self.larmor_frequency * time),
            Frame::Toggling => self.at(time).transpose(),
        }
    }
}
