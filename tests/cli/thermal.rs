//! Tests of thermal.
