//! The fast code against its naive twin.
