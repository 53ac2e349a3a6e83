//! The rule for glog, klog and chats. Their messages are full of commas, but their lines' form gives them away.

use super::line_rows::account_of_titles;
use super::log::layout_of;
use super::reading::TextLayout;
use super::sample::TextSample;
use crate::base::error::Result;
use crate::layout::arbiter::Proposal;
use crate::layout::cell::has_digit;
use crate::syntax::dated_log::{DatedLog, Yearless};
use crate::syntax::lines::Line;
use crate::syntax::marked_log::LineForm;
use crate::syntax::stamp_prefix::timestamp_len;
use crate::table::account::{Account, Concern, LeftOut, PartKind};

/// glog starts a file with this, and with three more lines.
const GLOG_BANNER: &str = "Log file created at: ";
const MOST_LINES_ABOVE: usize = 5;

pub fn propose(sample: TextSample<'_>) -> Result<Vec<Proposal<TextLayout>>> {
    let proposal = |form: LineForm| {
        // A chat has no titles, so other text is given up at its first line.
        let lines_above = if form == LineForm::Glog {
            MOST_LINES_ABOVE
        } else {
            0
        };
        let first = sample
            .lines()
            .take(lines_above + 1)
            .find(|line| form.timestamp_in(line.text).is_some())?;
        match form {
            LineForm::Glog => glog(sample, first),
            _ => chat(sample, first, form),
        }
    };
    Ok(Vec::from_iter(LineForm::ALL.into_iter().find_map(proposal)))
}

/// Whether a line starts with a date and a clock that the form does not find. Its record would be lost in a message.
fn has_other_records(sample: TextSample<'_>, form: LineForm) -> bool {
    let has_clock = |text: &str| timestamp_len(text).is_some_and(|len| text[..len].contains(':'));
    sample.lines().any(|line| {
        form.timestamp_in(line.text).is_none() && has_clock(line.text.trim_start_matches('['))
    })
}

fn glog(sample: TextSample<'_>, first: Line<'_>) -> Option<Proposal<TextLayout>> {
    let stamp = LineForm::Glog.timestamp_in(first.text)?;
    if !first.text[stamp.end..].contains(']') || has_other_records(sample, LineForm::Glog) {
        return None;
    }
    let banner = sample.lines().next()?.text.strip_prefix(GLOG_BANNER);
    let stated_year = banner
        .and_then(|date| date.get(..4)?.parse().ok())
        .filter(|year| (1000..=9000).contains(year));
    let has_year = first.text[stamp].find(' ') == Some("yyyymmdd".len());
    let yearless = Yearless {
        year: sample.settings.table.year.or(stated_year),
        is_day_first: false,
    };
    let mut log = DatedLog::new(1, (!has_year).then_some(yearless));
    log.form = Some(LineForm::Glog);
    let mut account = Account::default();
    match banner {
        Some(_) => sample
            .lines()
            .take_while(|line| line.number < first.number)
            .for_each(|line| {
                account.leave_out(LeftOut::line(
                    PartKind::Title,
                    line.number,
                    line.text,
                    Concern::Note,
                ));
            }),
        None => account = account_of_titles(sample.lines(), first.number),
    }
    Some(Proposal::new(
        layout_of(log, first.number, account),
        "its lines start with a level's letter and a timestamp",
    ))
}

fn chat(sample: TextSample<'_>, first: Line<'_>, form: LineForm) -> Option<Proposal<TextLayout>> {
    const LONGEST_CHAT_STAMP: usize = 23;
    const LONGEST_NAME: usize = 80;
    let stamp = &first.text[form.timestamp_in(first.text)?];
    // Programs put the year first, or give fractions of a second, and the general rule reads their logs.
    let is_of_a_program = !stamp.contains(", ")
        && (stamp.bytes().take(4).all(|byte| byte.is_ascii_digit())
            || stamp.len() > LONGEST_CHAT_STAMP);
    let messages = || {
        sample
            .lines()
            .filter_map(|line| Some(&line.text[form.timestamp_in(line.text)?.end..]))
    };
    let has_sender = |message: &&str| {
        let text = message.trim_start_matches([' ', '-', ']']);
        let is_name = |name: &str| {
            name.len() <= LONGEST_NAME
                && (name.starts_with('+') || !has_digit(name) || !name.contains([',', ';', '\t']))
        };
        form == LineForm::ChatAfterName
            || text.split_once(": ").is_some_and(|(name, _)| is_name(name))
    };
    if is_of_a_program
        || messages().filter(has_sender).count() * 3 < messages().count()
        || has_other_records(sample, form)
    {
        return None;
    }
    let mut log = DatedLog::new(usize::from(form == LineForm::ChatAfterName), None);
    log.form = Some(form);
    Some(Proposal::new(
        layout_of(log, first.number, Account::default()),
        "its lines have a time and a sender, as a chat's do",
    ))
}
