//! The rung of the ladder that only loads and updates have: the order that is remembered for a file's sender.

use super::ladder::{HabitUse, OpenQuestion, OrderLesson};
use crate::base::code::Code;
use crate::base::error::{Error, ErrorKind};
use crate::base::message::{message, setting};
use crate::base::wording::quoted;
use crate::format::catalogue::Layout;
use crate::table::history::Keeper;

/// The name under which the order of dates in this layout is remembered.
pub fn habit_key(layout: &Layout) -> String {
    let shape = match layout.separator {
        Some(separator) => separator.to_string(),
        None => format!("{} digits", layout.digits),
    };
    let names = if layout.has_month_name {
        "month name "
    } else {
        ""
    };
    format!("{names}{shape}")
}

impl OpenQuestion<'_> {
    /// `None` where there is no order to choose.
    fn habit_key(&self) -> Option<String> {
        self.shape().map(|_| habit_key(self.layout))
    }

    /// Narrows the readings to the order that the sender's earlier files had.
    pub(super) fn consult_habit(&mut self) {
        let Some(keeper) = self.question.keeper else {
            return;
        };
        let layout = self.layout;
        let habits = self.question.habits.zip(self.habit_key());
        let Some(orders) = habits.and_then(|(habits, key)| habits.date_orders.get(&key)) else {
            return;
        };
        let is_usual = |reading: &usize| orders.contains(&layout.order(*reading));
        let Some(usual) = (0..self.names.len()).find(is_usual) else {
            if orders.is_empty() {
                self.habit = HabitUse::Mixed;
            }
            return;
        };
        if !self.live.iter().any(is_usual) {
            return self.break_habit(keeper, usual);
        }
        let was_open = self.difference().is_some();
        let spacing = &self.question.evidence.spacing;
        let mut rivals = self
            .live
            .iter()
            .copied()
            .filter(|reading| !is_usual(reading));
        let better_spaced = rivals.find(|rival| spacing[*rival].beats(&spacing[usual]));
        if self.narrow(is_usual, || keeper.earlier_files().into()) && was_open {
            self.habit = HabitUse::Settled;
            if let (Keeper::Dataset, Some(rival)) = (keeper, better_spaced) {
                self.doubt_habit(usual, rival);
            }
        }
    }

    fn doubt_habit(&mut self, usual: usize, rival: usize) {
        let text = format!(
            "column {}: read as {}, as in earlier uploads of the dataset, but its rows are ordered or regular only as {}; if that is meant, pass ",
            quoted(self.question.name),
            self.names[usual],
            self.names[rival]
        );
        let remedy = setting("dateOrder").to(self.layout.order(rival).word());
        let warning = Code::OrderChanged.warning(message![text, remedy]);
        self.answer.warning = Some(warning.about_file(self.question.file));
    }

    /// The file rules the `usual` reading out. Unless `dateOrder` says so too, a table refuses it and a dataset warns.
    fn break_habit(&mut self, keeper: Keeper, usual: usize) {
        let layout = self.layout;
        let misfit = self.question.evidence.misfits[usual].as_ref();
        let order = layout.order(self.live[0]);
        let change = format!(
            "column {} is {} here, but {} have {}",
            quoted(self.question.name),
            self.names[self.live[0]],
            keeper.earlier_files(),
            self.names[usual]
        );
        if self.question.date_order == Some(order) {
            self.habit = misfit.map_or(HabitUse::Overruled, |_| HabitUse::Replaced);
            let warning = Code::OrderChanged.warning(message![
                change,
                "; ",
                setting("dateOrder"),
                " decides"
            ]);
            self.answer.warning = Some(warning.about_file(self.question.file));
            return;
        }
        if keeper == Keeper::Dataset {
            let warning = Code::OrderChanged.warning(message![
                change,
                "; the dataset now remembers neither order, unless you pass ",
                setting("dateOrder").to(order.word()),
            ]);
            self.answer.warning = Some(warning.about_file(self.question.file));
            return;
        }
        let error = match misfit {
            Some(misfit) => {
                let reason = format!(
                    "it cannot be {}, so the order of day and month has changed",
                    self.names[usual]
                );
                Error::new(ErrorKind::Ambiguous, reason)
                    .at(self.place(misfit))
                    .with_value(&misfit.value)
            }
            None => {
                let reason = "its header or its other dates show that the order of day and month has changed";
                Error::new(ErrorKind::Ambiguous, reason).in_file(self.question.file)
            }
        };
        let help = message![
            "if the sender has changed it, pass ",
            setting("dateOrder").to(order.word()),
            " for this file; another sender needs a folder of its own"
        ];
        let error = error
            .with_code(Code::OrderChanged)
            .in_column(self.question.name);
        self.answer.error = Some(error.headed(change).with_help(help));
    }

    pub(super) fn lesson(&self) -> Option<OrderLesson> {
        let is_narrowed = self.live.len() < self.names.len();
        if self.question.folder.is_none() || !is_narrowed || self.habit == HabitUse::Overruled {
            return None;
        }
        Some(OrderLesson {
            shape: self.habit_key()?,
            orders: self
                .live
                .iter()
                .map(|reading| self.layout.order(*reading))
                .collect(),
            replaces_habit: self.habit == HabitUse::Replaced,
            is_recalled: self.habit == HabitUse::Settled,
        })
    }
}
