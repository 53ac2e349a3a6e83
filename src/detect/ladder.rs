//! Chooses among the readings of a layout, by the strongest evidence that there is.

use foldhash::HashMap;

use super::evidence::{Example, LayoutEvidence, pair};
use crate::base::civil::{MINUTE, day_in_words};
use crate::base::code::Code;
use crate::base::error::{Choice, Error, ErrorKind, Place};
use crate::base::message::{Message, any_of, message, setting};
use crate::base::notice::Notice;
use crate::base::wording::{counted, quoted};
use crate::format::catalogue::Layout;
use crate::parse::reference::{CatalogueMatch, ParseContext};
use crate::settings::values::DateOrder;
use crate::table::history::{ColumnHabits, Keeper};

/// One layout in one column of one input.
pub struct OrderQuestion<'a> {
    pub source: usize,
    pub file: Option<&'a str>,
    pub column: usize,
    pub name: &'a str,
    pub layout: u8,
    pub evidence: &'a LayoutEvidence,
    pub date_order: Option<DateOrder>,
    pub header_order: Option<DateOrder>,
    pub context: ParseContext,
    /// Where earlier files are remembered: their sender, what remembers them, and how they wrote this column.
    pub folder: Option<&'a str>,
    pub keeper: Option<Keeper>,
    pub habits: Option<&'a ColumnHabits>,
}

/// What one file shows of its sender's order, for a table or a dataset to remember. A mere convention shows nothing.
#[derive(Clone, Debug, PartialEq)]
pub struct OrderLesson {
    pub shape: String,
    /// The orders that it leaves open.
    pub orders: Vec<DateOrder>,
    /// It proves another order than the remembered one, and `dateOrder` confirms that.
    pub replaces_habit: bool,
    /// Only the remembered order settled it.
    pub is_recalled: bool,
}

/// The reading that an [`OrderQuestion`] comes to, and why.
pub struct OrderAnswer {
    /// With an error, the reading to go on with until all rows are seen.
    pub reading: u8,
    /// The evidence, in words.
    pub reasons: Vec<String>,
    /// Whether row order took part.
    pub used_spacing: bool,
    pub lesson: Option<OrderLesson>,
    pub warning: Option<Notice>,
    pub error: Option<Error>,
}

pub fn settle(questions: &[OrderQuestion<'_>]) -> Vec<OrderAnswer> {
    let mut cases: Vec<OpenQuestion<'_>> = questions.iter().map(OpenQuestion::open).collect();
    if questions.iter().any(|question| question.habits.is_some()) {
        consult_siblings(&mut cases, &[Family::File]);
        cases.iter_mut().for_each(OpenQuestion::consult_habit);
    }
    consult_siblings(&mut cases, &EACH_FAMILY);
    cases.iter_mut().for_each(OpenQuestion::consult_spacing);
    consult_siblings(&mut cases, &EACH_FAMILY);
    cases.into_iter().map(OpenQuestion::close).collect()
}

/// With fewer values than this, one that tells the order is no surprise.
const FEWEST_TO_SUSPECT_A_TYPO: u64 = 5;

/// A question while evidence narrows its readings down.
pub(super) struct OpenQuestion<'a> {
    pub question: &'a OrderQuestion<'a>,
    pub layout: &'static Layout,
    pub names: &'static [&'static str],
    /// The readings that are left.
    pub live: Vec<usize>,
    pub habit: HabitUse,
    pub answer: OrderAnswer,
}

/// What part the order that a table remembers has played.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum HabitUse {
    None,
    Settled,
    /// `dateOrder` says otherwise, and the values do not tell.
    Overruled,
    /// `dateOrder` says otherwise, and the values prove it right.
    Replaced,
    /// The folder has written both orders, so its other files say nothing about this one.
    Mixed,
}

/// The questions whose answers bear on each other.
#[derive(Clone, Copy, PartialEq)]
enum Family {
    File,
    /// In a load, only within one folder.
    Column,
}

/// What a column learns from other files may settle more columns of its own file.
const EACH_FAMILY: [Family; 3] = [Family::File, Family::Column, Family::File];

impl<'a> OpenQuestion<'a> {
    /// Applies the values, `dateOrder` and the header.
    fn open(question: &'a OrderQuestion<'a>) -> OpenQuestion<'a> {
        let layout = Layout::with_id(question.layout);
        let names = layout.readings;
        let misfits = &question.evidence.misfits;
        let live = (0..names.len())
            .filter(|reading| misfits[*reading].is_none())
            .collect();
        let answer = OrderAnswer {
            reading: 0,
            reasons: Vec::new(),
            used_spacing: false,
            lesson: None,
            warning: None,
            error: None,
        };
        let mut case = OpenQuestion {
            question,
            layout,
            names,
            live,
            habit: HabitUse::None,
            answer,
        };
        let asked = question
            .date_order
            .and_then(|order| (0..names.len()).find(|reading| layout.order(*reading) == order));

        if case.live.is_empty() {
            case.live.push(asked.unwrap_or(0));
            match asked {
                Some(_) => case
                    .answer
                    .reasons
                    .push("dateOrder, as the values contradict each other".into()),
                None => case.answer.error = Some(case.contradiction()),
            }
            return case;
        }
        for (name, misfit) in names.iter().zip(misfits) {
            case.answer.reasons.extend(
                misfit.iter().map(|misfit| {
                    format!("the value {} is no {name}", quoted(misfit.value.trim()))
                }),
            );
        }
        for (order, source) in [
            (question.date_order, "dateOrder"),
            (question.header_order, "the header"),
        ] {
            let Some(order) = order else { continue };
            let is_asked = |reading: &usize| layout.order(*reading) == order;
            let overruling = (0..names.len())
                .filter(is_asked)
                .find_map(|reading| misfits[reading].as_ref());
            if case.live.iter().any(is_asked) {
                case.narrow(is_asked, || format!("{source} says {}", order.word()));
            } else if let Some(misfit) = overruling.filter(|_| names.len() > 1) {
                let name = quoted(question.name);
                let value = quoted(&misfit.value);
                let warning = format!(
                    "column {name}: {source} says {}, but {value} at {} cannot be read so",
                    order.word(),
                    case.place(misfit)
                );
                case.answer.warning = Some(
                    Code::OrderOverruled.warning(message![warning, ", and the values decide"]),
                );
            }
        }
        case
    }

    /// Keeps the readings that `keep` picks, if it picks some but not all. Says whether it did.
    pub(super) fn narrow(
        &mut self,
        keep: impl Fn(&usize) -> bool,
        reason: impl FnOnce() -> String,
    ) -> bool {
        let narrows = (1..self.live.len())
            .contains(&self.live.iter().filter(|reading| keep(reading)).count());
        if narrows {
            self.live.retain(keep);
            self.answer.reasons.push(reason());
        }
        narrows
    }

    /// Layouts with the same mark between their fields are the same shape.
    pub(super) fn shape(&self) -> Option<(Option<char>, u8)> {
        let digits = if self.layout.separator.is_some() {
            0
        } else {
            self.layout.digits
        };
        (self.names.len() > 1 && self.answer.error.is_none())
            .then_some((self.layout.separator, digits))
    }

    fn live_orders(&self) -> Vec<DateOrder> {
        self.live
            .iter()
            .map(|reading| self.layout.order(*reading))
            .collect()
    }

    /// A value that two live readings read differently.
    pub(super) fn difference(&self) -> Option<&'a Example> {
        let pairs = self
            .live
            .iter()
            .flat_map(|a| self.live.iter().map(|b| pair(*a, *b)));
        pairs
            .filter_map(|pair| self.question.evidence.differences.get(&pair))
            .next()
    }

    fn consult_spacing(&mut self) {
        let spacing = &self.question.evidence.spacing;
        let live = self.live.clone();
        let is_unbeaten = |reading: &usize| {
            !live
                .iter()
                .any(|rival| rival != reading && spacing[*rival].beats(&spacing[*reading]))
        };
        self.answer.used_spacing |= self.narrow(is_unbeaten, || {
            "the spacing of the rows is ordered or regular only so".into()
        });
    }

    /// The conventions, in order: what each says, and the readings that it prefers among `readings`.
    fn conventions(&self, readings: &[usize]) -> [(&'static str, Vec<usize>); 3] {
        let is_compact = self.layout.separator.is_none() && !self.layout.has_month_name;
        let is_dotted = self.layout.separator == Some('.');
        let preferring = |applies: bool, orders: &[DateOrder]| {
            readings
                .iter()
                .copied()
                .filter(|reading| applies && orders.contains(&self.layout.order(*reading)))
                .collect()
        };
        [
            (
                "dotted dates are day-first",
                preferring(is_dotted, &[DateOrder::Dmy]),
            ),
            (
                "a two-digit year comes last",
                preferring(
                    !is_compact && !self.layout.has_full_year,
                    &[DateOrder::Dmy, DateOrder::Mdy],
                ),
            ),
            (
                "a date in digits alone starts with its year",
                preferring(is_compact, &[DateOrder::Ymd]),
            ),
        ]
    }

    /// A warning if a single value ruled out a reading that convention or spacing would have chosen.
    fn suspected_typo(&self) -> Option<Message> {
        let evidence = self.question.evidence;
        let chosen = self.live[0];
        let is_asked = [self.question.date_order, self.question.header_order]
            .contains(&Some(self.layout.order(chosen)));
        let is_favoured = |rival: &usize| {
            let by_convention = self
                .conventions(&[chosen, *rival])
                .into_iter()
                .find(|(_, preferred)| preferred.len() == 1);
            let chosen_spacing = &evidence.spacing[chosen];
            let other = &evidence.spacing[*rival];
            other.beats(chosen_spacing)
                || by_convention.is_some_and(|(_, preferred)| preferred == [*rival])
                    && !chosen_spacing.beats(other)
        };
        let rests_on_one = |rival: &usize| {
            evidence.misfit_counts[*rival] == 1
                && evidence.differences.contains_key(&pair(chosen, *rival))
        };
        let rival = (0..self.names.len())
            .filter(rests_on_one)
            .find(is_favoured)?;
        let misfit = evidence.misfits[rival]
            .as_ref()
            .filter(|_| !is_asked && evidence.count >= FEWEST_TO_SUSPECT_A_TYPO)?;
        let name = quoted(self.question.name);
        let value = quoted(&misfit.value);
        let place = self.place(misfit);
        let chosen_name = self.names[chosen];
        let other = self.names[rival];
        Some(message![
            format!(
                "column {name}: read as {chosen_name} only because of {value} at {place}, which may be a typing error: the other values suggest {other}; correct it, or confirm with "
            ),
            setting("dateOrder").to(self.layout.order(chosen).word()),
        ])
    }

    fn close(mut self) -> OrderAnswer {
        self.answer.lesson = self.lesson();
        for rank in 0..self.conventions(&[]).len() {
            let (convention, preferred) = &self.conventions(&self.live)[rank];
            let reason = || format!("the convention that {convention}");
            if self.difference().is_some()
                && self.narrow(|reading| preferred.contains(reading), reason)
            {
                let name = quoted(self.question.name);
                let format = self.names[self.live[0]];
                self.answer.warning = Some(Code::OrderByConvention.warning(message![
                    format!(
                        "column {name}: read as {format} by the convention that {convention}; pass "
                    ),
                    setting("dateOrder"),
                    " to confirm or change that",
                ]));
            }
        }
        self.answer.warning = self
            .answer
            .warning
            .take()
            .or_else(|| Some(Code::OrderByOneValue.warning(self.suspected_typo()?)));
        match self.difference() {
            Some(example) => {
                self.answer.error = Some(self.ambiguity(example));
                // PERF: a file's first rows more often span days than months, and the right start spares a second pass.
                let spacing = &self.question.evidence.spacing;
                self.live.sort_by_key(|reading| spacing[*reading].covered());
            }
            None if self.live.len() > 1 => self
                .answer
                .reasons
                .push("every reading gives the same dates".into()),
            None => {}
        }
        OrderAnswer {
            reading: self.live[0] as u8,
            ..self.answer
        }
    }

    pub(super) fn place(&self, example: &Example) -> Place {
        Place {
            file: self.question.file.map(str::to_owned),
            ..example.place.clone()
        }
    }

    /// What a value means under each of some readings that it fits.
    fn meanings(&self, value: &str, readings: &[usize]) -> Vec<(usize, String)> {
        let Some(fit) = CatalogueMatch::of(value, self.question.context) else {
            return Vec::new();
        };
        let meaning = |reading: &usize| {
            let stamp = fit.recipes[*reading]
                .as_ref()?
                .evaluate(value.as_bytes())
                .ok()?;
            let offset = stamp.mark.offset_minutes().unwrap_or(0);
            Some((
                *reading,
                day_in_words(stamp.millis + i64::from(offset) * MINUTE),
            ))
        };
        readings.iter().filter_map(meaning).collect()
    }

    fn refusal(&self, example: &Example, reason: String, meanings: Vec<(usize, String)>) -> Error {
        let choice = |(reading, meaning)| Choice {
            date_order: self.layout.order(reading).word(),
            meaning,
        };
        let choices: Vec<Choice> = meanings.into_iter().map(choice).collect();
        Error::new(ErrorKind::Ambiguous, reason)
            .at(self.place(example))
            .in_column(self.question.name)
            .with_value(&example.value)
            .with_help(message![
                "pass ",
                any_of("dateOrder", choices.iter().map(|choice| choice.date_order))
            ])
            .with_choices(choices)
    }

    fn ambiguity(&self, example: &Example) -> Error {
        let meanings = self.meanings(&example.value, &self.live);
        let (names, dates): (Vec<&str>, Vec<String>) = meanings
            .iter()
            .map(|(reading, date)| (self.names[*reading], date.clone()))
            .unzip();
        let values = match self.question.evidence.count {
            1 => "its value fits".to_owned(),
            count => format!("all {} fit", counted(count, "value")),
        };
        let headline = format!(
            "column {} is ambiguous: {values} both {}",
            quoted(self.question.name),
            names.join(" and ")
        );
        self.refusal(example, format!("it is {}", dates.join(" or ")), meanings)
            .headed(headline)
    }

    fn contradiction(&self) -> Error {
        let all: Vec<usize> = (0..self.names.len()).collect();
        let mut misfits: Vec<&Example> = self.question.evidence.misfits.iter().flatten().collect();
        misfits.sort_by_key(|example| example.place.row);
        misfits.dedup();
        let only = |example: &Example| {
            let meanings = self.meanings(&example.value, &all);
            let names: Vec<&str> = meanings
                .iter()
                .map(|(reading, _)| self.names[*reading])
                .collect();
            (
                format!("it can only be {}", names.join(" or ")),
                meanings.into_iter().next(),
            )
        };
        let (reasons, meanings): (Vec<String>, Vec<_>) =
            misfits.iter().map(|example| only(example)).unzip();
        let mut meanings: Vec<_> = meanings.into_iter().flatten().collect();
        meanings.dedup_by_key(|(name, _)| *name);
        let error = self.refusal(misfits[0], reasons[0].clone(), meanings);
        let orders = error.help_message().cloned().unwrap_or_default();
        let help = message![
            "correct the file, or ",
            orders,
            " with ",
            any_of("onError", ["null", "skip"])
        ];
        let headline = format!(
            "column {} is ambiguous: its rows prove opposite orders of day and month",
            quoted(self.question.name)
        );
        let note = |error: Error, (example, reason): (&&Example, &String)| {
            error.with_note(format!(
                "{}  {}: {reason}",
                self.place(example),
                quoted(&example.value)
            ))
        };
        misfits
            .iter()
            .zip(&reasons)
            .skip(1)
            .fold(error, note)
            .headed(headline)
            .with_help(help)
    }
}

/// Narrows each case to the orders that others of its shape leave open, in each kind of family in turn. Siblings that
/// disagree say nothing.
fn consult_siblings<'a>(cases: &mut [OpenQuestion<'a>], kinds: &[Family]) {
    for &kind in kinds {
        let within_file = kind == Family::File;
        let family = |case: &OpenQuestion<'a>| {
            let members = match kind {
                Family::File => (case.question.source, None),
                Family::Column if case.habit == HabitUse::Mixed => return None,
                Family::Column => (case.question.column, case.question.folder),
            };
            Some((members, case.shape()?))
        };
        let mut families: HashMap<_, Consensus<'_>> = HashMap::default();
        for case in cases
            .iter()
            .filter(|case| case.live.len() < case.names.len())
        {
            let Some(key) = family(case) else { continue };
            let consensus = families
                .entry(key)
                .or_insert_with(|| Consensus::of_first(case));
            consensus.hear(case);
        }
        for case in cases.iter_mut() {
            let Some(consensus) = family(case).and_then(|key| families.get(&key)) else {
                continue;
            };
            let layout = case.layout;
            let witness = consensus.witness;
            let reason = || match witness.file.filter(|_| !within_file) {
                Some(file) => format!("the same column in {}", quoted(file)),
                None => format!("column {}, which has the same shape", quoted(witness.name)),
            };
            let is_open = |reading: &usize| consensus.orders.contains(&layout.order(*reading));
            if case.narrow(is_open, reason) && consensus.used_spacing {
                case.answer.used_spacing = true;
            }
        }
    }
}

/// What the members of one family leave open together.
struct Consensus<'a> {
    orders: Vec<DateOrder>,
    /// The last member that has narrowed them.
    witness: &'a OrderQuestion<'a>,
    used_spacing: bool,
}

impl<'a> Consensus<'a> {
    fn of_first(case: &OpenQuestion<'a>) -> Consensus<'a> {
        Consensus {
            orders: case.live_orders(),
            witness: case.question,
            used_spacing: case.answer.used_spacing,
        }
    }

    fn hear(&mut self, case: &OpenQuestion<'a>) {
        let before = self.orders.len();
        let live = case.live_orders();
        self.orders.retain(|order| live.contains(order));
        if self.orders.len() < before {
            self.witness = case.question;
            self.used_spacing |= case.answer.used_spacing;
        }
    }
}
