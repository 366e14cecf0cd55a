//! Results and checkpoints on disk. `docs/files.md` describes the format.

mod checksum;
mod file;
pub mod folder;
mod hdf;
mod layout;
mod lock;
pub mod sweep;
