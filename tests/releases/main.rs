//! Programs that were written against each release, and that every later one must compile and run.
//!
//! A release adds a module, which uses all that is new in it. An older module is never changed to make it pass.
//! `.ci/run` also runs them without any cargo feature, as the manual advises library users to build.

mod release_7b0f4ff;
mod release_d9142fe;
mod version_0_2_0;
