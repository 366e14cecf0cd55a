//! The sum is the same however it is shared.
