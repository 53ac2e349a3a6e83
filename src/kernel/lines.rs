//! Line numbers.

use super::cpu::with_lanes;
use super::lanes::{BLOCK, Lanes};

/// The line ends in `text`: LF, CRLF or a lone CR.
pub fn count_lines(text: &[u8]) -> u64 {
    let (blocks, rest) = text.as_chunks::<BLOCK>();
    let mut count = 0;
    let mut after_return = 0;
    with_lanes!(|lanes| for block in blocks {
        let returns = lanes.find_in_block(block, b'\r');
        let lone_feeds = lanes.find_in_block(block, b'\n') & !(returns << 1 | after_return);
        count += u64::from((returns | lone_feeds).count_ones());
        after_return = returns >> 63;
    });
    for byte in rest {
        count += u64::from(*byte == b'\r' || *byte == b'\n' && after_return == 0);
        after_return = u64::from(*byte == b'\r');
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_line_end_counts_once() {
        let mut random = fastrand::Rng::with_seed(23);
        for _ in 0..2000 {
            let text: String = (0..random.usize(..200))
                .map(|_| ['\r', '\n', 'a'][random.usize(..3)])
                .collect();
            assert_eq!(
                count_lines(text.as_bytes()),
                text.replace("\r\n", "\n").matches(['\r', '\n']).count() as u64
            );
        }
    }
}
