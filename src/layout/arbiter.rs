//! Picks one of the readings that rules propose, and tells when another is as good.

use crate::base::code::Code;
use crate::base::message::{Message, Remedy, message};
use crate::table::account::Account;
use crate::table::choices::{LayoutChoice, WeighedReading};

/// The report shows this many of the readings that lost.
const MOST_RIVALS: usize = 3;

/// One answer to a question about an input.
pub trait Reading {
    /// Words that follow "read": `as a log`, `with line 3 as the header`.
    fn describe(&self) -> String;

    /// The settings that choose it.
    fn settings(&self) -> Vec<Remedy>;
}

/// Something that a reading does not explain. Its weight counts against those of the same question only.
#[derive(Clone, Copy)]
pub struct Leftover {
    pub what: &'static str,
    pub weight: u64,
}

impl Leftover {
    pub const fn new(what: &'static str, weight: u64) -> Leftover {
        Leftover { what, weight }
    }

    /// Itself if it applies, and else nothing.
    pub fn when(self, applies: bool) -> Leftover {
        self.times(applies.into())
    }

    pub fn times(self, count: u64) -> Leftover {
        Leftover::new(self.what, self.weight.saturating_mul(count))
    }

    /// For what holds of `count` rows or columns among `all`. Even one of very many has some weight.
    pub fn share(self, count: usize, all: usize) -> Leftover {
        let weight = (self.weight * count as u64).div_ceil(all.max(1) as u64);
        Leftover::new(self.what, weight)
    }
}

/// A reading, with what speaks for it and what it leaves unexplained.
pub struct Proposal<T> {
    pub reading: T,
    reasons: Vec<&'static str>,
    leftovers: Vec<Leftover>,
}

impl<T> Proposal<T> {
    pub fn new(reading: T, reason: &'static str) -> Proposal<T> {
        Proposal {
            reading,
            reasons: vec![reason],
            leftovers: Vec::new(),
        }
    }

    #[must_use]
    pub fn because(mut self, reason: &'static str) -> Proposal<T> {
        self.reasons.push(reason);
        self
    }

    #[must_use]
    pub fn leaving(mut self, leftovers: impl IntoIterator<Item = Leftover>) -> Proposal<T> {
        let weighty = leftovers.into_iter().filter(|left| left.weight > 0);
        self.leftovers.extend(weighty);
        self
    }

    /// The same proposal, with its reading worked out further.
    pub fn map<U>(self, work_out: impl FnOnce(T) -> U) -> Proposal<U> {
        Proposal {
            reading: work_out(self.reading),
            reasons: self.reasons,
            leftovers: self.leftovers,
        }
    }

    pub fn weight(&self) -> u64 {
        let weights = self.leftovers.iter().map(|left| left.weight);
        weights.fold(0, u64::saturating_add)
    }
}

impl<T: Reading> Proposal<T> {
    fn in_words(&self) -> WeighedReading {
        let mut unexplained: Vec<_> = self.leftovers.iter().map(|left| left.what).collect();
        unexplained.dedup();
        WeighedReading {
            reading: self.reading.describe(),
            reasons: self.reasons.clone(),
            unexplained,
        }
    }
}

/// What the arbiter is asked.
#[derive(Clone, Copy)]
pub struct Question {
    /// Its name in the report.
    pub name: &'static str,
    /// A rival that leaves no more than this beyond the winner explains as much.
    pub margin: u64,
}

/// The winner, and the others from best to worst.
pub struct Verdict<T> {
    question: Question,
    pub winner: Proposal<T>,
    pub rivals: Vec<Proposal<T>>,
}

/// Of equal proposals, the earlier wins. `None` if there are none.
pub fn choose<T>(question: Question, mut proposals: Vec<Proposal<T>>) -> Option<Verdict<T>> {
    proposals.sort_by_cached_key(Proposal::weight);
    (!proposals.is_empty()).then(|| Verdict {
        question,
        winner: proposals.remove(0),
        rivals: proposals,
    })
}

impl<T: Reading> Verdict<T> {
    /// Writes the choice into the account, with a warning if it is a tie, and gives the winner.
    pub fn settle(self, account: &mut Account) -> T {
        account
            .warnings
            .extend(self.tie().map(|tie| Code::LayoutTie.warning(tie)));
        self.settle_without_warning(account)
    }

    /// For a question whose rivals are all named among what is left out.
    pub fn settle_without_warning(self, account: &mut Account) -> T {
        let rivals = self.rivals.iter().take(MOST_RIVALS);
        account.choices.push(LayoutChoice {
            question: self.question.name,
            chosen: self.winner.in_words(),
            rivals: rivals.map(Proposal::in_words).collect(),
        });
        self.winner.reading
    }

    fn tie(&self) -> Option<Message> {
        let most = self.winner.weight().saturating_add(self.question.margin);
        let rival = self.rivals.first().filter(|rival| rival.weight() <= most)?;
        let with_settings = |reading: &T| match reading.settings() {
            settings if settings.is_empty() => reading.describe().into(),
            settings => message![
                reading.describe(),
                " (",
                Message::joined(settings, " "),
                ")"
            ],
        };
        Some(message![
            "it was read ",
            with_settings(&self.winner.reading),
            ", but could as well be read ",
            with_settings(&rival.reading),
        ])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::message::setting;

    impl Reading for u64 {
        fn describe(&self) -> String {
            format!("from line {self}")
        }

        fn settings(&self) -> Vec<Remedy> {
            vec![setting("skipLines").to(*self)]
        }
    }

    fn outcome(weights: &[u64]) -> (u64, Vec<String>) {
        let question = Question {
            name: "start",
            margin: 2,
        };
        let proposal = |(weight, line): (&u64, u64)| {
            Proposal::new(line, "why not").leaving([Leftover::new("something", *weight)])
        };
        let proposals = weights.iter().zip(0..).map(proposal).collect();
        let mut account = Account::default();
        let winner = choose(question, proposals).unwrap().settle(&mut account);
        (
            winner,
            account
                .warnings
                .iter()
                .map(|notice| notice.message.to_string())
                .collect(),
        )
    }

    #[test]
    fn the_reading_that_explains_most_wins_and_a_tie_names_both() {
        assert_eq!(outcome(&[9, 1, 4]), (1, Vec::new()));
        let tie = "it was read from line 1 (--skip-lines 1), but could as well be read from line 2 (--skip-lines 2)";
        assert_eq!(outcome(&[9, 1, 3]), (1, vec![tie.to_owned()]));
        assert_eq!(outcome(&[9, 1, 1]), (1, vec![tie.to_owned()]));
    }
}
