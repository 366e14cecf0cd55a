//! One spin S with a quadrupolar term.

use super::seam::{Layout, Local, Scratch, Task};
use crate::config::Config;
use crate::error::{Result, refuse};
use crate::field::Channel;
use crate::field::histories::Histories;
use crate::geometry::Environment;
use crate::geometry::sites::Nucleus;

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct LargeSpins;

pub fn problems(_: &Config, _: &mut Environment) -> Result<Vec<LargeSpins>> {
    refuse!("this release cannot solve that yet")
}

impl Local for LargeSpins {
    fn nuclei(&self) -> &[Nucleus] {
        unimplemented!()
    }
    fn channels(&self) -> &[Channel] {
        unimplemented!()
    }
    fn sample_counts(&self, _: &Layout) -> [u64; 2] {
        unimplemented!()
    }
    fn bytes(&self, _: &Layout) -> f64 {
        unimplemented!()
    }
    fn sum(&self, _: &Task, _: &mut Histories, _: &mut Scratch, _: &mut [f64]) -> Option<()> {
        unimplemented!()
    }
}
