//! Spin diffusion.
