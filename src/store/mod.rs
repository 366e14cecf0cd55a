//! Results and checkpoints on disk. `docs/files.md` describes the format.

mod checksum;
pub mod curve;
pub mod document;
pub mod folder;
mod hdf;
mod layout;
mod lock;
pub mod record;
pub mod sweep;
