//! The rung of the ladder that only a load has: the order that a table remembers for a file's folder.

use super::ladder::{HabitUse, OpenQuestion, OrderLesson};
use crate::base::code::Code;
use crate::base::error::{Error, ErrorKind};
use crate::base::message::{message, setting};
use crate::base::wording::quoted;

impl OpenQuestion<'_> {
    /// The name under which a table remembers the order of dates like these.
    fn habit_key(&self) -> Option<String> {
        let shape = match self.shape()? {
            (Some(separator), _) => separator.to_string(),
            (None, digits) => format!("{digits} digits"),
        };
        let names = if self.layout.has_month_name {
            "month name "
        } else {
            ""
        };
        Some(format!("{names}{shape}"))
    }

    /// Narrows the readings to the order that earlier files of the folder had. A file that rules that out fails.
    pub(super) fn consult_habit(&mut self) {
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
        if self.live.iter().any(is_usual) {
            let was_open = self.difference().is_some();
            if self.narrow(is_usual, || "earlier files of its folder".into()) && was_open {
                self.habit = HabitUse::Settled;
            }
            return;
        }
        let misfit = self.question.evidence.misfits[usual].as_ref();
        let order = layout.order(self.live[0]);
        let change = format!(
            "column {} is {} here, but earlier files of its folder have {}",
            quoted(self.question.name),
            self.names[self.live[0]],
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
