//! What an operator does beside a running server.

mod archive;
pub mod backup;
pub mod doctor;
mod revoke;

pub use revoke::revoke;
