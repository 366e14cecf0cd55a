//! Files as people save them, turned into clean text and numbers.

pub mod table;
pub mod text;
