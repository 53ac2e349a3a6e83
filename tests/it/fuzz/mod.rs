//! A short seeded pass over the fuzz targets.

mod seeds;
mod targets;

use fastrand::Rng;
use targets::TARGETS;

const ROUNDS: u64 = 600;

fn mutate(bytes: &mut Vec<u8>, random: &mut Rng) {
    let at = random.usize(..bytes.len());
    let stretch = at..bytes.len().min(at + random.usize(1..12));
    match random.usize(..8) {
        0 => drop(bytes.drain(stretch.start + 1..stretch.end)),
        1 => drop(bytes.splice(at..at, bytes[stretch].to_vec())),
        2 | 3 => bytes[at] = bytes[random.usize(..bytes.len())],
        4 | 5 => bytes[at] ^= 1 << random.u32(..8),
        _ => bytes[at] = random.choice(*b"\0\x7F\xFF\n\"09 -").unwrap(),
    }
}

#[test]
fn changed_seeds_give_a_result_or_an_error() {
    targets::watch_for_panics();
    for target in &TARGETS {
        let seeds = (target.seeds)();
        for round in 0..ROUNDS {
            let mut random = Rng::with_seed(round);
            let mut bytes = seeds[round as usize % seeds.len()].clone();
            for _ in 0..random.usize(1..4) {
                mutate(&mut bytes, &mut random);
            }
            let outcome = std::panic::catch_unwind(|| (target.check)(&bytes));
            assert!(outcome.is_ok(), "{}, round {round}", target.name);
        }
    }
}
