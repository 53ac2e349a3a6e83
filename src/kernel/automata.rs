//! The catalogue's two automata, as the build compiled them.

use regex_automata::dfa::sparse::DFA;

static BYTES: [&[u8]; 2] = [
    include_bytes!(concat!(env!("OUT_DIR"), "/core.dfa")),
    include_bytes!(concat!(env!("OUT_DIR"), "/extended.dfa")),
];

/// That of the core formats, and that of the others. PERF: validating them would add 8 ms to every run.
pub fn load() -> [DFA<&'static [u8]>; 2] {
    BYTES.map(|bytes| {
        // SAFETY: the build serialised these bytes with the same crate, and the test below validates them.
        let loaded = unsafe { DFA::from_bytes_unchecked(bytes) };
        loaded.expect("the build wrote it").0
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_are_valid() {
        for bytes in BYTES {
            assert_eq!(DFA::from_bytes(bytes).unwrap().1, bytes.len());
        }
    }
}
