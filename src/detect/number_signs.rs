//! What a column's numbers show about their decimal mark and their unit.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::base::cell_kinds::CellKinds;
use crate::parse::formatted_number::{PlainNumber, strip_formatting};

/// What some number has been. The signs of a column's parts add up to those of the whole.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NumberSigns {
    pub point: MarkSigns,
    pub comma: MarkSigns,
    /// Digits with no mark at all.
    pub has_bare_digits: bool,
    /// One that is unlike a phone number or a course's code.
    pub has_amount: bool,
    /// One with more digits than a float or an integer holds.
    pub has_too_long: bool,
    /// The first two units, in alphabetical order.
    pub units: BTreeSet<String>,
}

/// What some number has shown about a point, or about a comma.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct MarkSigns {
    /// It can only be read with this as the decimal mark.
    pub is_proven: bool,
    /// It has a fraction if this is the decimal mark.
    pub has_fraction: bool,
}

impl MarkSigns {
    fn absorb(&mut self, other: MarkSigns) {
        self.is_proven |= other.is_proven;
        self.has_fraction |= other.has_fraction;
    }
}

impl NumberSigns {
    /// `None` for a cell that is no number with either decimal mark.
    pub fn of_cell(text: &str) -> Option<NumberSigns> {
        let with_point = strip_formatting(text, '.');
        let with_comma = strip_formatting(text, ',');
        let signs =
            |reading: &Option<PlainNumber<'_>>, other: &Option<PlainNumber<'_>>| MarkSigns {
                is_proven: other.is_none(),
                has_fraction: reading
                    .as_ref()
                    .is_some_and(|number| number.plain.contains('.')),
            };
        let number = with_point.as_ref().or(with_comma.as_ref())?;
        let is_whole = !number.plain.contains('.');
        let has_bare_digits = is_whole && !number.was_grouped;
        let is_like_a_phone = is_whole
            && text.len() > "1 234 567".len()
            && text
                .bytes()
                .all(|byte| byte.is_ascii_digit() || b" .".contains(&byte));
        // `PHP-100` and `CAD101` are courses.
        let is_like_a_course = has_bare_digits
            && text.bytes().take(3).all(|byte| byte.is_ascii_uppercase())
            && !text.contains(' ');
        let most_digits = if is_whole { 18 } else { 17 };
        Some(NumberSigns {
            point: signs(&with_point, &with_comma),
            comma: signs(&with_comma, &with_point),
            has_bare_digits,
            has_amount: !is_like_a_phone && !is_like_a_course,
            has_too_long: number.plain.bytes().filter(u8::is_ascii_digit).count() > most_digits,
            units: (!number.unit.is_empty())
                .then(|| number.unit.to_owned())
                .into_iter()
                .collect(),
        })
    }

    /// Adds what plain numbers of these kinds show.
    pub fn with_kinds(mut self, kinds: CellKinds) -> NumberSigns {
        let signs = |proof: CellKinds, fraction: CellKinds| MarkSigns {
            is_proven: kinds.has(proof),
            has_fraction: kinds.has(fraction),
        };
        self.point
            .absorb(signs(CellKinds::POINT, CellKinds::POINTS));
        self.comma
            .absorb(signs(CellKinds::COMMA, CellKinds::COMMAS));
        self.has_bare_digits |= kinds.has(CellKinds::INTEGER);
        self
    }

    pub fn absorb(&mut self, other: &NumberSigns) {
        self.point.absorb(other.point);
        self.comma.absorb(other.comma);
        self.has_bare_digits |= other.has_bare_digits;
        self.has_amount |= other.has_amount;
        self.has_too_long |= other.has_too_long;
        for unit in &other.units {
            if !self.units.contains(unit) && self.units.insert(unit.clone()) && self.units.len() > 2
            {
                self.units.pop_last();
            }
        }
    }
}
