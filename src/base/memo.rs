//! Answers that are slow to work out and often asked for again.

use std::cell::RefCell;

const MOST_ANSWERS: usize = 1024;
const LONGEST_KEY: usize = 256;

/// A bounded number of answers, by a short text.
pub struct Memo<T>(RefCell<foldhash::HashMap<Box<[u8]>, T>>);

impl<T> Default for Memo<T> {
    fn default() -> Memo<T> {
        Memo(RefCell::default())
    }
}

impl<T: Clone> Memo<T> {
    pub fn get_or(&self, key: &[u8], work_out: impl FnOnce() -> T) -> T {
        if let Some(known) = self.0.borrow().get(key) {
            return known.clone();
        }
        let answer = work_out();
        let mut known = self.0.borrow_mut();
        if known.len() >= MOST_ANSWERS {
            known.clear();
        }
        if key.len() <= LONGEST_KEY {
            known.insert(key.into(), answer.clone());
        }
        answer
    }
}
