//! Results and checkpoints on disk. `docs/files.md` describes the format.

mod checksum;
pub mod contents;
mod disk;
mod file;
pub mod folder;
mod hdf;
mod image;
mod layout;
mod lock;
mod names;
mod structures;
pub mod sweep;
