//! From cell text to instants and numbers.

pub mod calendars;
pub mod formatted_number;
pub mod halves;
pub mod interval;
pub mod kinds;
pub mod meridiem;
pub mod nulls;
pub mod number;
#[cfg(test)]
mod number_tests;
pub mod parser;
pub mod reference;
pub mod shapes;
pub mod spelling;
pub mod template;
#[cfg(test)]
mod tests;
pub mod trace;
