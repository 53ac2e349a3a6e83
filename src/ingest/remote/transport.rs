//! The HTTP client below object_store. It limits idle time, not a whole transfer, and mends answers
//! that the crate refuses.

use std::io;
use std::time::Duration;

use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
    ReqwestConnector,
};
use object_store::{ClientConfigKey, ClientOptions};
use reqwest::header::CONTENT_LENGTH;

use crate::base::shown::shown_address;
use crate::base::wording::printable;

/// A connection that is silent for this long is given up, and a download goes on with a new one.
pub const MOST_IDLE: Duration = Duration::from_secs(60);
/// How far an upload has come cannot be seen, so it gets the time that it would take at this speed.
const LEAST_UPLOAD_BYTES_A_SECOND: u64 = 16 << 10;
/// Starts a listed key that has been escaped. It is a character for private use.
const ESCAPED: char = '\u{E000}';

pub fn install_tls() {
    #[allow(
        deprecated,
        reason = "the provider that replaces it needs CMake and takes minutes to build"
    )]
    drop(rustls::crypto::ring::default_provider().install_default());
}

/// A failed request, with its causes and without the secrets in any address that they name.
pub fn request_error(error: &dyn std::error::Error) -> io::Error {
    let mut text = error.to_string();
    for cause in std::iter::successors(error.source(), |cause| cause.source()) {
        let cause = cause.to_string();
        if !text.contains(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    let words = text.split_inclusive([' ', '(', ')', '"']).map(|word| {
        let address = word.trim_end_matches([' ', '(', ')', '"']);
        shown_address(address) + &word[address.len()..]
    });
    io::Error::other(printable(&String::from_iter(words)))
}

/// Makes a [`Transport`] for each of a store's clients.
#[derive(Clone, Copy, Debug)]
pub struct Connector {
    /// Whether listings come with every key escaped, for [`unescaped_key`].
    pub escapes_keys: bool,
}

impl HttpConnector for Connector {
    fn connect(&self, given: &ClientOptions) -> object_store::Result<HttpClient> {
        let is_given = |key: ClientConfigKey| {
            given.get_config_value(&key) != ClientOptions::new().get_config_value(&key)
        };
        let mut sending = given.clone();
        if !is_given(ClientConfigKey::Timeout) {
            sending = sending.with_timeout_disabled();
        }
        let mut receiving = sending.clone();
        if !is_given(ClientConfigKey::ReadTimeout) {
            receiving = receiving.with_read_timeout(MOST_IDLE);
        }
        Ok(HttpClient::new(Transport {
            sending: ReqwestConnector::default().connect(&sending)?,
            receiving: ReqwestConnector::default().connect(&receiving)?,
            escapes_keys: self.escapes_keys,
        }))
    }
}

/// Two clients, as the limit on idle time would also count the time that a body takes to send.
#[derive(Debug)]
struct Transport {
    sending: HttpClient,
    receiving: HttpClient,
    escapes_keys: bool,
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let mut parameters = request.uri().query().unwrap_or_default().split('&');
        let is_listing =
            parameters.any(|parameter| parameter == "list-type=2" || parameter == "comp=list");
        let seconds_to_send = request.body().content_length() as u64 / LEAST_UPLOAD_BYTES_A_SECOND;
        let mut response = if seconds_to_send == 0 {
            self.receiving.execute(request).await?
        } else {
            let limit = MOST_IDLE + Duration::from_secs(seconds_to_send);
            tokio::time::timeout(limit, self.sending.execute(request))
                .await
                .map_err(|elapsed| HttpError::new(HttpErrorKind::Timeout, elapsed))??
        };
        // Such as a file name with an accent. None of them is needed.
        let not_ascii = response
            .headers()
            .iter()
            .filter(|(_, value)| value.to_str().is_err());
        for name in Vec::from_iter(not_ascii.map(|(name, _)| name.clone())) {
            response.headers_mut().remove(name);
        }
        if !is_listing || !self.escapes_keys || !response.status().is_success() {
            return Ok(response);
        }
        let (mut head, body) = response.into_parts();
        head.headers.remove(CONTENT_LENGTH);
        let listing = with_escaped_keys(&String::from_utf8_lossy(&body.bytes().await?));
        Ok(HttpResponse::from_parts(head, listing.into()))
    }
}

/// One key that is no tidy path, such as `a//b`, would fail a whole listing. Escaped, any key is a tidy path.
fn with_escaped_keys(listing: &str) -> String {
    let mut escaped = String::with_capacity(listing.len());
    let mut is_key = false;
    for piece in listing.split_inclusive('>') {
        let (text, tag) = piece.split_at(piece.find('<').unwrap_or(piece.len()));
        if is_key {
            escaped.push_str(&escaped_key(text))
        } else {
            escaped.push_str(text)
        }
        // A key may hold a bare `>`.
        if tag.is_empty() {
            continue;
        }
        escaped.push_str(tag);
        is_key = piece.ends_with("<Key>") || piece.ends_with("<Name>");
        if is_key {
            escaped.push(ESCAPED);
        }
    }
    escaped
}

/// The key is still in XML, whose references to control characters are escaped too.
fn escaped_key(mut key: &str) -> String {
    let mut escaped = String::new();
    while let Some(first) = key.chars().next() {
        let (character, len) = numbered_character(key).unwrap_or((first, first.len_utf8()));
        if character.is_ascii_control() || "%/ ".contains(character) {
            escaped.push_str(&format!("%{:02X}", character as u8))
        } else {
            escaped.push_str(&key[..len])
        }
        key = &key[len..];
    }
    escaped
}

/// The character that a leading `&#13;` or `&#xD;` stands for, and the length of that.
fn numbered_character(xml: &str) -> Option<(char, usize)> {
    let (number, _) = xml.strip_prefix("&#")?.split_once(';')?;
    let code = match number.strip_prefix('x') {
        Some(hex) => u32::from_str_radix(hex, 16).ok()?,
        None => number.parse().ok()?,
    };
    Some((char::from_u32(code)?, number.len() + "&#;".len()))
}

/// The key that a listing gave as `listed`.
pub fn unescaped_key(listed: &str) -> String {
    match listed.strip_prefix(ESCAPED) {
        Some(key) => percent_encoding::percent_decode_str(key)
            .decode_utf8_lossy()
            .into_owned(),
        None => listed.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_key_is_listed_as_a_path_and_comes_back() {
        let cases = [
            ("a//b.csv", "a//b.csv"),
            ("/../a>b/", "/../a>b/"),
            (" 100%25 é.csv", " 100%25 é.csv"),
            ("a&#xD;b&#10;c\t", "a\rb\nc\t"),
        ];
        for (in_xml, key) in cases {
            let listing = with_escaped_keys(&format!("<Key>{in_xml}</Key><Size>1/2</Size>"));
            let listed = listing.strip_prefix("<Key>").unwrap();
            let listed = listed.strip_suffix("</Key><Size>1/2</Size>").unwrap();
            let path = object_store::path::Path::parse(listed).unwrap();
            assert_eq!(unescaped_key(path.as_ref()), key);
        }
    }
}
