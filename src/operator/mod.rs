//! What an operator does beside a running server.

mod archive;
pub mod backup;
pub mod doctor;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
mod revoke;

pub use revoke::revoke;
