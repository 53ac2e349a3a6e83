//! Line numbers.

/// The line ends in `text`: LF, CRLF or a lone CR.
pub fn count_lines(text: &[u8]) -> u64 {
    let feeds = memchr::memchr_iter(b'\n', text).count();
    if memchr::memchr(b'\r', text).is_none() {
        return feeds as u64;
    }
    let pairs = text.chunks(128).zip(text[1..].chunks(128));
    let lone_in = |(bytes, next): (&[u8], &[u8])| {
        usize::from(
            bytes
                .iter()
                .zip(next)
                .map(|(byte, next)| u8::from((*byte == b'\r') & (*next != b'\n')))
                .sum::<u8>(),
        )
    };
    (feeds + pairs.map(lone_in).sum::<usize>() + usize::from(text.ends_with(b"\r"))) as u64
}
