//! The name under which a browser saves a download.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

/// With the version and the ending, this fits the 255 bytes that file systems allow.
const MOST_BYTES: usize = 180;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
/// A dataset that was given no name has that of its first file.
const TABLE_ENDINGS: [&str; 12] = [
    ".gz", ".zst", ".zip", ".csv", ".tsv", ".txt", ".json", ".jsonl", ".xml", ".xls", ".xlsx",
    ".parquet",
];

/// A `Content-Disposition` as in RFC 6266: the name in ASCII for old clients, and then in full.
pub fn disposition(dataset_name: &str, version: &str, ending: &str) -> String {
    let name = format!("{}-v{version}.{ending}", stem(dataset_name));
    let ascii = name.replace(|character: char| !character.is_ascii(), "_");
    let encoded = utf8_percent_encode(&name, ESCAPED);
    format!("attachment; filename=\"{ascii}\"; filename*=UTF-8''{encoded}")
}

/// Only letters, digits and a few marks stay, so that a name can be no path, flag or header of its own.
fn stem(mut name: &str) -> String {
    for ending in TABLE_ENDINGS {
        name = name.strip_suffix(ending).unwrap_or(name);
    }
    let is_kept = |character: char| character.is_alphanumeric() || " -_.()".contains(character);
    let safe = name.replace(|character| !is_kept(character), "_");
    let safe = safe.trim_start_matches([' ', '-', '_', '.']);
    match safe[..safe.floor_char_boundary(MOST_BYTES)].trim_end() {
        "" => "dataset".into(),
        stem => stem.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_a_plain_file_name() {
        let cases = [
            ("sales 2024.csv.gz", "sales 2024"),
            ("../../etc/passwd", "etc_passwd"),
            ("a\"; filename=\"b.exe\r\nX: y", "a__ filename__b.exe__X_ y"),
            ("-rf", "rf"),
            ("gpj\u{202e}.exe", "gpj_.exe"),
            ("...", "dataset"),
        ];
        for (name, expected) in cases {
            assert_eq!(stem(name), expected);
        }
        assert_eq!(stem(&"雨".repeat(2000)).len(), MOST_BYTES);
        assert_eq!(
            disposition("Zähler 1", "2", "csv"),
            "attachment; filename=\"Z_hler 1-v2.csv\"; filename*=UTF-8''Z%C3%A4hler%201-v2.csv"
        );
    }
}
