//! Tests of large spins.
