mod civil;
mod error;
mod format;
mod kernel;
mod parse;
mod settings;
mod zone;
pub use error::*;
pub use settings::*;
