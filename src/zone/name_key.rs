//! The form in which names of zones are compared. The build uses it too.

/// Letters and digits alone, in lower case and without "and", so that `(US & Canada)` and `us_and_canada` are the same.
pub fn name_key(name: &str) -> String {
    let words = name.split(|character: char| !character.is_alphanumeric());
    let words = words.filter(|word| !word.eq_ignore_ascii_case("and"));
    words
        .flat_map(str::chars)
        .flat_map(char::to_lowercase)
        .collect()
}
