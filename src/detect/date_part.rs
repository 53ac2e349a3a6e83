//! Names of columns that hold one part of a date or a time.

use super::header::header_words;

/// One field of a timestamp that is spread over several columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DatePart {
    Year,
    Month,
    DayOfYear,
    Day,
    Hour,
    Minute,
    Second,
}

const NAMES: [(DatePart, &str); 7] = [
    (
        DatePart::Year,
        "year yr yy yyyy jahr année annee année año ano anno jaar år rok vuosi год 年 년",
    ),
    (
        DatePart::Month,
        "month mon mo mm mth monat mois mes mês mese maand månad måned miesiąc месяц 月 월",
    ),
    (
        DatePart::DayOfYear,
        "doy dayofyear jday julianday julian yday yearday jd",
    ),
    (
        DatePart::Day,
        "day dd dy da date dayofmonth dom tag jour día dia giorno dag dzień день 日 일",
    ),
    (
        DatePart::Hour,
        "hour hr hh hourending hourbeginning stunde heure hora ora uur час 時 时 시",
    ),
    (
        DatePart::Minute,
        "minute min mn mi minuto minuut минута 分 분",
    ),
    (
        DatePart::Second,
        "second sec ss sekunde seconde segundo 秒 초",
    ),
];

impl DatePart {
    /// The part that a name ends in, and the words before that: `pickup_year` is the year of `pickup`.
    pub fn with_prefix(name: &str) -> Option<(String, DatePart)> {
        let words = header_words(name);
        (0..words.len()).find_map(|start| {
            let word = words[start..].concat();
            let (part, _) = NAMES
                .iter()
                .find(|(_, names)| names.split(' ').any(|name| name == word))?;
            Some((words[..start].concat(), *part))
        })
    }

    pub fn named(name: &str) -> Option<DatePart> {
        DatePart::with_prefix(name).map(|(_, part)| part)
    }
}
