//! The ways to read one result.

use crate::error::{Result, refuse};
use crate::record::{CENTRAL, Record, SPINDMFT, Signal, TOTAL};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Frame {
    /// The frame of the config
    #[default]
    Lab,
    /// The frame that turns about z at the Larmor frequency
    Rotating,
    /// The frame that follows the field, the pulses and the steady drives
    Toggling,
}

impl Frame {
    pub fn name(self) -> &'static str {
        ["lab", "rotating", "toggling"][self as usize]
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Correlation {
    /// The autocorrelation of one spin
    #[default]
    Single,
    /// The signal of all like spins, whose xx is the free-induction decay
    Total,
    /// The central transition of a half-integer spin above 1/2
    Central,
}

impl Correlation {
    pub fn name(self) -> &'static str {
        ["single", TOTAL, CENTRAL][self as usize]
    }

    /// Its part of a record; `None` for the record's own g.
    pub fn within(self, record: &Record) -> Result<Option<&Signal>> {
        match (self, record.signals.get(self.name())) {
            (Self::Single, _) => Ok(None),
            (_, Some(signal)) => Ok(Some(signal)),
            _ if record.is_thermal => refuse!("a result at finite temperature has no {} signal", self.name()),
            (Self::Total, _) if record.method != SPINDMFT => {
                refuse!("this result has no total signal; `exact` writes it with --method ed or chebyshev")
            }
            (Self::Total, _) => refuse!(
                "this result has no total signal; run it with a [geometry] and a [cluster] table, such as size = 6, \
                 and leave cluster.total true"
            ),
            (Self::Central, _) => refuse!(
                "this result has no central transition; `run` writes it for a spin of 3/2, 5/2, 7/2 or 9/2 with a \
                 quadrupolar term: model.quadrupole, or cq in a [[nucleus]] table"
            ),
        }
    }
}

/// The times at which a run is read.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Timing {
    /// All times; but each point of a sweep over the echo time is read at its echo.
    #[default]
    Whole,
    /// Each result at its echo, all joined into one decay.
    Echo,
    /// Each of a run's echoes.
    EchoTops,
    /// The end of each cycle of the pulses or of the rotor.
    Stroboscopic,
}
