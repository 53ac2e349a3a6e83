//! Settings, resolved against the columns of the inputs.

pub mod address;
pub mod binding;
mod contradictions;
pub mod expected;
pub mod fail_on;
pub mod filter;
pub mod general;
mod inherited;
mod inputs;
pub mod job;
pub mod names;
pub mod old_names;
mod outputs;
pub mod reshape;
pub mod rules;
mod shared_names;
pub mod stages;
