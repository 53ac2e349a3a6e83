//! Tells the Korean code page from the Chinese ones. They use the same pairs of bytes, so a few words are valid in all
//! of them, but only the right one gives everyday characters.

use encoding_rs::{BIG5, EUC_JP, EUC_KR, Encoding, GBK, SHIFT_JIS};

use super::arbiter::{Leftover, Proposal, Question, choose};
use crate::base::share::Share;

const QUESTION: Question = Question {
    name: "encoding",
    margin: 0,
};
const RARE: Leftover = Leftover::new("a character is a rare one", 2);
const NOT_DETECTED: Leftover = Leftover::new("the detector prefers another", 1);
const MOST_JUDGED_BYTES: usize = 8 << 10;

/// Characters that are frequent in each script, with those of column names, places and surnames.
const COMMON: [(&Encoding, &str); 3] = [
    (EUC_KR, include_str!("../../formats/characters/korean.txt")),
    (
        GBK,
        include_str!("../../formats/characters/simplified-chinese.txt"),
    ),
    (
        BIG5,
        include_str!("../../formats/characters/traditional-chinese.txt"),
    ),
];

/// `lines` are those of the text that are not ASCII, and `detected` is what a general detector made of them.
pub fn best_encoding(lines: &[u8], detected: &'static Encoding) -> &'static Encoding {
    const RARE_PERCENT: u64 = 20;
    let lines = match lines.get(..MOST_JUDGED_BYTES) {
        Some(start) => &start[..start.iter().rposition(|byte| *byte < b'0').unwrap_or(0)],
        None => lines,
    };
    let is_east_asian = COMMON.iter().any(|(encoding, _)| *encoding == detected);
    let mut proposals = Vec::new();
    for (encoding, common) in COMMON {
        let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(lines) else {
            continue;
        };
        let mut letters: Vec<char> = text
            .chars()
            .filter(|letter| !letter.is_ascii() && letter.is_alphabetic())
            .collect();
        letters.sort_unstable();
        letters.dedup();
        let rare = letters
            .iter()
            .filter(|letter| !common.contains(**letter))
            .count();
        // To overrule the detector it takes a text of mostly common characters, and more for another kind of script.
        let is_plausible = match is_east_asian {
            true => rare * 2 < letters.len(),
            false if [SHIFT_JIS, EUC_JP].contains(&detected) => {
                Share::of(rare, letters.len()).is_at_most(RARE_PERCENT) && letters.len() >= 2
            }
            false => {
                Share::of(rare, letters.len()).is_at_most(RARE_PERCENT)
                    && letters.len() >= 3
                    && (encoding == BIG5 || has_only_high_pairs(lines))
            }
        };
        if is_plausible || encoding == detected {
            let leftovers = [
                RARE.times(rare as u64),
                NOT_DETECTED.when(encoding != detected),
            ];
            proposals.push(Proposal::new(encoding, "it decodes the text").leaving(leftovers));
        }
    }
    choose(QUESTION, proposals).map_or(detected, |verdict| verdict.winner.reading)
}

/// Alphabets of single bytes have words of any length, and these scripts only even ones.
fn has_only_high_pairs(text: &[u8]) -> bool {
    text.split(u8::is_ascii)
        .all(|run| run.len().is_multiple_of(2))
}
