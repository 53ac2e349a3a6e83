//! What a run shows of how its sender writes dates and numbers.

use super::verified::VerifiedRun;
use crate::bind::address::ColumnAddress;
use crate::parse::kinds::PlainType;
use crate::plan::decimal_mark::proven_mark;
use crate::table::history::ColumnHabits;

/// The decimal mark that a column of numbers has proved.
pub fn shown_mark(run: &VerifiedRun, address: ColumnAddress) -> Option<char> {
    match run.decider.decision.plan.inputs[address].plain? {
        PlainType::Text => None,
        _ => proven_mark(&run.totals.evidence[address]).map(char::from),
    }
}

/// Adds what one column of one input has shown.
pub fn learn_habits(habits: &mut ColumnHabits, run: &VerifiedRun, address: ColumnAddress) {
    habits.decimal_marks.extend(shown_mark(run, address));
    for lesson in &run.decider.decision.explanations[address].lessons {
        if lesson.replaces_habit {
            habits.date_orders.remove(&lesson.shape);
        }
        habits.narrow_orders(&lesson.shape, &lesson.orders);
    }
}
