//! What a text's shape alone tells. A thread remembers its answers, as a column's cells and a
//! folder's files share shapes.

use std::rc::Rc;

use super::reference::{CatalogueMatch, ParseContext};
use super::trace::ZoneText;
use crate::base::memo::Memo;
use crate::format::catalogue::MAX_VALUE_BYTES;

/// The answer for any text that differs from this one in its digits alone.
pub fn by_shape<T: Clone>(known: &Memo<T>, text: &str, work_out: impl FnOnce() -> T) -> T {
    let mut shape = [0; MAX_VALUE_BYTES];
    let Some(shape) = shape.get_mut(..text.len()) else {
        return work_out();
    };
    for (slot, byte) in shape.iter_mut().zip(text.bytes()) {
        *slot = if byte.is_ascii_digit() { b'0' } else { byte };
    }
    known.get_or(shape, work_out)
}

/// Whether a text has the shape of a timestamp, whether or not the date exists.
pub fn has_timestamp_shape(text: &str) -> bool {
    thread_local!(static KNOWN: Memo<bool> = Memo::default());
    KNOWN.with(|known| {
        by_shape(known, text, || {
            CatalogueMatch::of(text, ParseContext::default()).is_some()
        })
    })
}

/// The same as [`CatalogueMatch::of`].
pub fn remembered_match(text: &str, context: ParseContext) -> Option<Rc<CatalogueMatch>> {
    thread_local!(static KNOWN: Memo<Option<Rc<CatalogueMatch>>> = Memo::default());
    let find = || CatalogueMatch::of(text, context).map(Rc::new);
    // A zone's name may have digits, as `Etc/GMT+3` does.
    let holds = |fit: &Rc<CatalogueMatch>| {
        fit.recipes.iter().flatten().all(|recipe| {
            recipe.context == context && !matches!(recipe.trace.zone, ZoneText::Name(_))
        })
    };
    let mut is_fresh = false;
    let found = KNOWN.with(|known| {
        by_shape(known, text, || {
            is_fresh = true;
            find()
        })
    });
    if is_fresh || found.as_ref().is_some_and(holds) {
        found
    } else {
        find()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_match_is_not_remembered_for_another_context_or_zone() {
        let stamp = |text: &str, century_start| {
            let context = ParseContext {
                century_start,
                ..ParseContext::default()
            };
            remembered_match(text, context)
                .unwrap()
                .valid(text)
                .next()
                .unwrap()
                .1
        };
        assert!(
            stamp("13 Jan 60", Some(1950)).millis < 0 && stamp("13 Jan 60", Some(2000)).millis > 0
        );
        // A named zone travels in the mark.
        let mark = |hours| stamp(&format!("2024-01-05 10:00:00 Etc/GMT+{hours}"), None).mark;
        assert_ne!(mark(4), mark(3));
    }
}
