//! What a geometry means at finite temperature.
