//! A series' health for people to read.

use crate::base::wording::{counted, quoted};
use crate::series::health::model::{Flaw, FlawExample, SeriesHealth};

const MOST_SHOWN_OF_A_KIND: usize = 3;
/// From no rows to no gaps.
const LEVELS: [char; 9] = ['·', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// Lines of `detect`, each with its label.
pub fn health_facts(health: &SeriesHealth, is_terminal: bool) -> Vec<(&'static str, String)> {
    if health.groups == 0 {
        return Vec::new();
    }
    let mut facts = vec![("series", overview(health))];
    if is_terminal && health.coverage.len() > 1 {
        let levels = health
            .coverage
            .iter()
            .map(|level| LEVELS[usize::from(*level)]);
        facts.push(("coverage", levels.collect()));
    }
    let examples = Vec::from_iter(health.examples.iter().map(described));
    for kind in ["gap", "duplicate", "order"] {
        let of_kind = examples.iter().filter(|(label, _)| *label == kind);
        facts.extend(of_kind.take(MOST_SHOWN_OF_A_KIND).cloned());
    }
    facts
}

fn overview(health: &SeriesHealth) -> String {
    let mut parts = Vec::new();
    if health.groups > 1 {
        parts.push(counted(health.groups, "group"));
    }
    match &health.step {
        Some(step) if health.gaps == 0 => parts.push(format!("step {step}, no gaps")),
        Some(step) => parts.push(format!(
            "step {step}, {} ({} missing)",
            counted(health.gaps, "gap"),
            counted(health.missing, "step")
        )),
        None => parts.push("no regular step".into()),
    }
    parts.push(match health.duplicates {
        0 => "no duplicates".into(),
        count => counted(count, "duplicate"),
    });
    parts.push(match health.out_of_order {
        0 => "in order".into(),
        count => format!("{} out of order", counted(count, "row")),
    });
    parts.join(", ")
}

fn described(example: &FlawExample) -> (&'static str, String) {
    let (label, text) = match &example.flaw {
        Flaw::Gap {
            after,
            before,
            missing,
        } => (
            "gap",
            format!("{} between {after} and {before}", counted(*missing, "step")),
        ),
        Flaw::Duplicate { at, rows } => ("duplicate", format!("{rows} rows at {at}")),
        Flaw::OutOfOrder { at, after } => ("order", format!("{at} follows {after}")),
    };
    let keys = example.group.iter().map(|(name, value)| {
        format!(
            ", {name} {}",
            value.as_deref().map_or("null".into(), quoted)
        )
    });
    (label, text + &String::from_iter(keys))
}
