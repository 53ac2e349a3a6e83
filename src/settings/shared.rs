//! One copy of equal settings, as each of thousands of files keeps several.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::Arc;

use super::declared::Settings;

const MOST_RECENT: usize = 8;

thread_local! {
    static RECENT: RefCell<VecDeque<Arc<Settings>>> = RefCell::default();
}

/// For the settings of one file. Those have no `schema`, whose order equality would not see.
pub fn shared(settings: &Settings) -> Arc<Settings> {
    RECENT.with_borrow_mut(|recent| {
        recent
            .iter()
            .find(|known| ***known == *settings)
            .cloned()
            .unwrap_or_else(|| {
                recent.truncate(MOST_RECENT - 1);
                recent.push_front(Arc::new(settings.clone()));
                recent[0].clone()
            })
    })
}
