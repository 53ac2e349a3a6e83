//! Chooses among the readings of a layout, by the strongest evidence that there is.

use std::collections::HashMap;

use super::evidence::{Example, LayoutEvidence, pair};
use crate::civil::day_in_words;
use crate::error::{Choice, Error, ErrorKind, Place, counted, quoted};
use crate::format::catalogue::LAYOUTS;
use crate::kernel::mark;
use crate::parse::reference::{Context, Fit};
use crate::settings::DateOrder;

/// One layout in one column of one input.
pub struct Question<'a> {
    pub source: usize,
    pub file: Option<&'a str>,
    pub column: usize,
    pub name: &'a str,
    pub layout: u8,
    pub evidence: &'a LayoutEvidence,
    pub date_order: Option<DateOrder>,
    pub header_order: Option<DateOrder>,
    pub context: Context,
}

pub struct Answer {
    /// With an error, the reading to go on with until all rows are seen.
    pub reading: u8,
    /// The evidence, in words.
    pub reasons: Vec<String>,
    /// Whether row order took part.
    pub used_spacing: bool,
    pub warning: Option<String>,
    pub error: Option<Error>,
}

pub fn settle(questions: &[Question<'_>]) -> Vec<Answer> {
    let mut cases: Vec<Case<'_>> = questions.iter().map(Case::open).collect();
    consult_siblings(&mut cases);
    cases.iter_mut().for_each(Case::consult_spacing);
    consult_siblings(&mut cases);
    cases.into_iter().map(Case::close).collect()
}

impl DateOrder {
    /// Told by the first field of the date in a pattern of the project's own notation.
    pub(crate) fn of_pattern(pattern: &str) -> Option<DateOrder> {
        let firsts = [("dd", DateOrder::Dmy), ("mm", DateOrder::Mdy), ("yy", DateOrder::Ymd)];
        let pattern = pattern.replace("dddd", "").replace("ddd", "");
        firsts
            .into_iter()
            .filter_map(|(token, order)| Some((pattern.find(token)?, order)))
            .min_by_key(|(at, _)| *at)
            .map(|(_, order)| order)
    }
}

fn order_of(reading: &str) -> DateOrder {
    DateOrder::of_pattern(reading).unwrap_or(DateOrder::Ymd)
}

struct Case<'a> {
    question: &'a Question<'a>,
    names: &'static [&'static str],
    live: Vec<usize>,
    answer: Answer,
}

impl<'a> Case<'a> {
    /// Applies the values, `dateOrder` and the header.
    fn open(question: &'a Question<'a>) -> Case<'a> {
        let names = LAYOUTS[usize::from(question.layout)].readings;
        let misfits = &question.evidence.misfits;
        let live = (0..names.len()).filter(|reading| misfits[*reading].is_none()).collect();
        let answer = Answer { reading: 0, reasons: Vec::new(), used_spacing: false, warning: None, error: None };
        let mut case = Case { question, names, live, answer };
        let asked = question.date_order.and_then(|order| names.iter().position(|name| order_of(name) == order));

        if case.live.is_empty() {
            case.live.push(asked.unwrap_or(0));
            match asked {
                Some(_) => case.answer.reasons.push("dateOrder, as the values contradict each other".into()),
                None => case.answer.error = Some(case.contradiction()),
            }
            return case;
        }
        for (name, misfit) in names.iter().zip(misfits) {
            case.answer
                .reasons
                .extend(misfit.iter().map(|misfit| format!("the value {} is no {name}", quoted(misfit.value.trim()))));
        }
        for (order, source) in [(question.date_order, "dateOrder"), (question.header_order, "the header")] {
            let Some(order) = order else { continue };
            let is_asked = |reading: &usize| order_of(names[*reading]) == order;
            let overruling = (0..names.len()).filter(is_asked).find_map(|reading| misfits[reading].as_ref());
            if case.live.iter().any(is_asked) {
                case.narrow(is_asked, || format!("{source} says {}", order.word()));
            } else if let Some(misfit) = overruling.filter(|_| names.len() > 1) {
                let (name, value) = (quoted(question.name), quoted(&misfit.value));
                let warning = format!(
                    "column {name}: {source} says {}, but {value} at {} cannot be read so",
                    order.word(),
                    case.place(misfit)
                );
                case.answer.warning = Some(warning + ", and the values decide");
            }
        }
        case
    }

    /// Keeps the readings that `keep` picks, if it picks some but not all. Says whether it did.
    fn narrow(&mut self, keep: impl Fn(&usize) -> bool, reason: impl FnOnce() -> String) -> bool {
        let narrows = (1..self.live.len()).contains(&self.live.iter().filter(|reading| keep(reading)).count());
        if narrows {
            self.live.retain(keep);
            self.answer.reasons.push(reason());
        }
        narrows
    }

    /// Layouts with the same mark between their fields are the same shape.
    fn shape(&self) -> Option<&'static str> {
        let name = self.names[0];
        let mark = name.find(|character: char| !character.is_alphabetic()).map_or(name, |at| &name[at..=at]);
        (self.names.len() > 1 && self.answer.error.is_none()).then_some(mark)
    }

    fn live_orders(&self) -> u8 {
        self.live.iter().fold(0, |orders, reading| orders | 1 << order_of(self.names[*reading]) as u8)
    }

    /// A value that two live readings read differently.
    fn difference(&self) -> Option<&'a Example> {
        let pairs = self.live.iter().flat_map(|a| self.live.iter().map(|b| pair(*a, *b)));
        pairs.filter_map(|pair| self.question.evidence.differences.get(&pair)).next()
    }

    fn consult_spacing(&mut self) {
        let (spacing, live) = (&self.question.evidence.spacing, self.live.clone());
        let is_unbeaten = |reading: &usize| !live.iter().any(|rival| spacing[*rival].beats(&spacing[*reading]));
        self.answer.used_spacing |=
            self.narrow(is_unbeaten, || "the spacing of the rows is ordered or regular only so".into());
    }

    fn close(mut self) -> Answer {
        let names = self.names;
        let is_compact = self.shape() == Some(names[0]);
        let first = self.live[0];
        let is_dotted = self.shape() == Some(".");
        type Keep<'a> = &'a dyn Fn(&usize) -> bool;
        let conventions: [(Keep<'_>, &str); 3] = [
            (&|reading| !is_dotted || order_of(names[*reading]) == DateOrder::Dmy, "dotted dates are day-first"),
            (&|reading| is_compact || order_of(names[*reading]) != DateOrder::Ymd, "a two-digit year comes last"),
            (
                &|reading| !is_compact || order_of(names[first]) != DateOrder::Ymd || *reading == first,
                "a date in digits alone starts with its year",
            ),
        ];
        for (keep, convention) in conventions {
            if self.difference().is_some() && self.narrow(keep, || format!("the convention that {convention}")) {
                self.answer.warning = Some(format!(
                    "column {}: read as {} by the convention that {convention}; pass --date-order to confirm or change that",
                    quoted(self.question.name),
                    names[self.live[0]],
                ));
            }
        }
        match self.difference() {
            Some(example) => self.answer.error = Some(self.ambiguity(example)),
            None if self.live.len() > 1 => self.answer.reasons.push("every reading gives the same dates".into()),
            None => {}
        }
        Answer { reading: self.live[0] as u8, ..self.answer }
    }

    fn place(&self, example: &Example) -> Place {
        Place { file: self.question.file.map(str::to_owned), ..example.place.clone() }
    }

    /// What a value means under each of some readings that it fits.
    fn meanings(&self, value: &str, readings: &[usize]) -> Vec<(&'static str, String)> {
        let Some(fit) = Fit::of(value, self.question.context) else { return Vec::new() };
        let meaning = |reading: &usize| {
            let stamp = fit.recipes[*reading].as_ref()?.evaluate(value.as_bytes()).ok()?;
            let offset = if stamp.mark & mark::HAS_OFFSET == 0 { 0 } else { mark::offset_minutes(stamp.mark) };
            Some((self.names[*reading], day_in_words(stamp.millis + i64::from(offset) * crate::civil::MINUTE)))
        };
        readings.iter().filter_map(meaning).collect()
    }

    fn refusal(&self, example: &Example, reason: String, meanings: Vec<(&'static str, String)>) -> Error {
        let choice = |(name, meaning): (&str, String)| Choice { date_order: order_of(name).word(), meaning };
        let choices: Vec<Choice> = meanings.into_iter().map(choice).collect();
        let flags: Vec<String> = choices.iter().map(|choice| format!("--date-order {}", choice.date_order)).collect();
        Error::new(ErrorKind::Ambiguous, reason)
            .at(self.place(example))
            .in_column(self.question.name)
            .with_value(&example.value)
            .with_help(format!("pass {}", flags.join(" or ")))
            .with_choices(choices)
    }

    fn ambiguity(&self, example: &Example) -> Error {
        let meanings = self.meanings(&example.value, &self.live);
        let (names, dates): (Vec<&str>, Vec<String>) = meanings.iter().cloned().unzip();
        let values = match self.question.evidence.count {
            1 => "its value fits".to_owned(),
            count => format!("all {} fit", counted(count, "value")),
        };
        let headline =
            format!("column {} is ambiguous: {values} both {}", quoted(self.question.name), names.join(" and "));
        self.refusal(example, format!("it is {}", dates.join(" or ")), meanings).headed(headline)
    }

    fn contradiction(&self) -> Error {
        let all: Vec<usize> = (0..self.names.len()).collect();
        let mut misfits: Vec<&Example> = self.question.evidence.misfits.iter().flatten().collect();
        misfits.sort_by_key(|example| example.place.row);
        misfits.dedup();
        let only = |example: &Example| {
            let meanings = self.meanings(&example.value, &all);
            let names: Vec<&str> = meanings.iter().map(|(name, _)| *name).collect();
            (format!("it can only be {}", names.join(" or ")), meanings.into_iter().next())
        };
        let (reasons, meanings): (Vec<String>, Vec<_>) = misfits.iter().map(|example| only(example)).unzip();
        let mut meanings: Vec<_> = meanings.into_iter().flatten().collect();
        meanings.dedup_by_key(|(name, _)| *name);
        let error = self.refusal(misfits[0], reasons[0].clone(), meanings);
        let help = format!("correct the file, or {} with --on-error null or skip", error.help().unwrap_or_default());
        let headline = format!(
            "column {} is ambiguous: its rows prove opposite orders of day and month",
            quoted(self.question.name)
        );
        let note = |error: Error, (example, reason): (&&Example, &String)| {
            error.with_note(format!("{}  {}: {reason}", self.place(example), quoted(&example.value)))
        };
        misfits.iter().zip(&reasons).skip(1).fold(error, note).headed(headline).with_help(help)
    }
}

/// Narrows each case to the orders that others of its shape leave open: first those in its file,
/// then its column in other files, and then its file again. Siblings that disagree say nothing.
fn consult_siblings(cases: &mut [Case<'_>]) {
    for within_file in [true, false, true] {
        let family = |case: &Case<'_>| {
            Some((if within_file { case.question.source } else { case.question.column }, case.shape()?))
        };
        let mut families: HashMap<(usize, &str), (u8, &Question<'_>, bool)> = HashMap::new();
        for case in cases.iter().filter(|case| case.live.len() < case.names.len()) {
            let Some(key) = family(case) else { continue };
            let (orders, witness, used_spacing) = families.entry(key).or_insert((u8::MAX, case.question, false));
            if *orders & case.live_orders() != *orders {
                (*orders, *witness) = (*orders & case.live_orders(), case.question);
                *used_spacing |= case.answer.used_spacing;
            }
        }
        for case in cases.iter_mut() {
            let Some(&(orders, witness, used_spacing)) = family(case).and_then(|key| families.get(&key)) else {
                continue;
            };
            let names = case.names;
            let reason = || match witness.file.filter(|_| !within_file) {
                Some(file) => format!("the same column in {}", quoted(file)),
                None => format!("column {}, which has the same shape", quoted(witness.name)),
            };
            case.answer.used_spacing |=
                case.narrow(|reading| orders & 1 << order_of(names[*reading]) as u8 != 0, reason) && used_spacing;
        }
    }
}
