//! The place of the MPI link in a build without MPI, where no link can exist.

use crate::error::{Result, refuse};
use crate::ranks::launcher::Launcher;

pub enum Link {}

pub fn library_name() -> String {
    "no MPI".into()
}

impl Link {
    pub fn start(launcher: &Launcher) -> Result<Self> {
        refuse!(
            "{} started several processes, but this spindmft was built without MPI; run it without a launcher, \
             or build it with the default features",
            launcher.name
        )
    }

    pub fn rank(&self) -> usize {
        match *self {}
    }

    pub fn size(&self) -> usize {
        match *self {}
    }

    pub fn broadcast(&self, _: &mut Vec<u8>) {
        match *self {}
    }

    pub fn gather(&self, _: &[u8]) -> Vec<u8> {
        match *self {}
    }

    pub fn wait_for_all(&self) {
        match *self {}
    }

    pub fn sum(&self, _: &mut [u64]) {
        match *self {}
    }
}
