//! Which spins are solved together.
