//! The folder that stands for whoever sent a file.

const DATE_KEYS: [&str; 7] = ["year", "month", "day", "hour", "date", "dt", "ds"];

/// A file's folder without the parts that are dates, so that `uk/2024-04-02/` goes on from `uk/2024-04-01/`.
///
/// A number alone may be that of a customer, so it stays. The result ends in a slash.
pub fn sender_of(path: &str) -> String {
    let folder = path.rsplit_once('/').map_or("", |(folder, _)| folder);
    let mut parts = folder.split('/').peekable();
    let mut sender = String::new();
    while let Some(part) = parts.next() {
        if is_year(part) && parts.next_if(|next| is_up_to(next, 12)).is_some() {
            if parts.next_if(|next| is_up_to(next, 31)).is_some() {
                parts.next_if(|next| *next == "00" || is_up_to(next, 23));
            }
        } else if !is_date(part) {
            sender += part;
            sender += "/";
        }
    }
    sender
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_year(text: &str) -> bool {
    text.len() == 4 && is_digits(text) && (text.starts_with("19") || text.starts_with("20"))
}

/// Whether it is a month or a day of two digits.
fn is_up_to(text: &str, most: u8) -> bool {
    text.len() == 2
        && is_digits(text)
        && text
            .parse()
            .is_ok_and(|number: u8| (1..=most).contains(&number))
}

fn is_date(part: &str) -> bool {
    if let Some((key, _)) = part.split_once('=') {
        let key = key.to_lowercase();
        return DATE_KEYS.contains(&key.as_str()) || key.ends_with("_date");
    }
    let fields: Vec<&str> = match part.len() {
        8 if is_digits(part) => vec![&part[..4], &part[4..6], &part[6..]],
        _ => part.split(['-', '_', '.']).collect(),
    };
    match fields[..] {
        [year, month] => is_year(year) && is_up_to(month, 12),
        [year, month, day] => is_year(year) && is_up_to(month, 12) && is_up_to(day, 31),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_go_and_names_and_numbers_stay() {
        let cases = [
            ("/in/uk/a.csv", "/in/uk/"),
            ("/in/uk/2024-04-02/a.csv", "/in/uk/"),
            ("/in/20240402/uk/a.csv", "/in/uk/"),
            ("s3://box/uk/2024/04/02/00/a.csv", "s3://box/uk/"),
            ("/in/shop=7/load_date=2024-04-02/a.csv", "/in/shop=7/"),
            ("/in/2024/a.csv", "/in/2024/"),
            ("/in/20249901/a.csv", "/in/20249901/"),
            ("/in/2024-04-uk/a.csv", "/in/2024-04-uk/"),
        ];
        for (path, sender) in cases {
            assert_eq!(sender_of(path), sender);
        }
    }
}
