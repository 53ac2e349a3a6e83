//! How far apart a column's values usually are.

use crate::base::step::Step;
use crate::zone::database::Zone;

/// The step between at least half of some neighbouring instants.
pub fn usual_step(sample: &[i64], zone: &Zone) -> Option<Step> {
    let mut instants = sample.to_vec();
    instants.sort_unstable();
    instants.dedup();
    let pairs = instants.windows(2);
    let mut steps = Vec::from_iter(pairs.map(|pair| zone.step_between(pair[0], pair[1])));
    steps.sort_unstable();
    let commonest = steps
        .chunk_by(PartialEq::eq)
        .rev()
        .max_by_key(|same| same.len())?;
    (2 * commonest.len() >= steps.len()).then_some(commonest[0])
}
