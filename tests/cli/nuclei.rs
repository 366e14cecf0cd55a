//! Tests of nuclei.
