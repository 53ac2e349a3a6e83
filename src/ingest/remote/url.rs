//! Inputs at `http://` and `https://` addresses. Only GET is used, as a presigned URL allows nothing else.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use reqwest::header::{CONTENT_RANGE, ETAG, HeaderValue, LAST_MODIFIED, RANGE};
use reqwest::{Client, Response, StatusCode, Url};

use super::download::{Download, Pieces, Resume};
use super::runtime::wait_for;
use super::transport::{MOST_IDLE, install_tls, request_error};
use crate::base::error::{Error, Result};
use crate::read::budget::UnpackBudget;
use crate::read::packing::ByteStream;
use crate::read::stored::{RemoteObject, Stored};

const MOST_TRIES: u32 = 5;

pub fn is_url(address: &str) -> bool {
    let scheme = address.split(':').next().unwrap_or_default();
    scheme.eq_ignore_ascii_case("http") || scheme.eq_ignore_ascii_case("https")
}

/// Content with a length and a tag is streamed. Any other may differ on a second request, and is copied once.
pub fn open(address: &str) -> Result<Stored> {
    install_tls();
    let url = Url::parse(address).map_err(|error| {
        Error::settings(format!("it is no URL: {error}"))
            .with_help("in a password, write / ? # as %2F %3F %23")
    })?;
    let client = Client::builder()
        .user_agent(concat!("stampsift/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(MOST_IDLE)
        .read_timeout(MOST_IDLE)
        .build()
        .map_err(|error| Error::io("open it", request_error(&error)))?;
    let response = get(&client, &url, 0)?;
    let version = Version::of(&response);
    let content = Content {
        client,
        url,
        version,
    };
    match (&content.version.tag, content.version.size) {
        (Some(_), Some(size)) => Ok(Stored::of_remote(Arc::new(content), size)),
        _ => Stored::spool(
            &mut content.download(pieces_of(response)),
            UnpackBudget::unlimited(),
        ),
    }
}

/// A user and a password in the URL are sent as basic authentication.
fn get(client: &Client, url: &Url, offset: u64) -> Result<Response> {
    let mut tries = 0;
    loop {
        let mut request = client.get(url.clone());
        if offset > 0 {
            request = request.header(RANGE, format!("bytes={offset}-"));
        }
        let answer = wait_for(async { request.send().await })?;
        let (error, may_pass) = match answer {
            Ok(response) if response.status().is_success() => return Ok(response),
            Ok(response) => {
                let status = response.status();
                let kind = match status {
                    StatusCode::NOT_FOUND => io::ErrorKind::NotFound,
                    _ => io::ErrorKind::Other,
                };
                let error = io::Error::new(kind, format!("the server answered {status}"));
                (
                    error,
                    status.is_server_error() || status == StatusCode::TOO_MANY_REQUESTS,
                )
            }
            Err(error) => {
                let may_pass = !error.is_builder() && !error.is_redirect();
                (request_error(&error.without_url()), may_pass)
            }
        };
        tries += 1;
        if !may_pass || tries == MOST_TRIES {
            return Err(Error::io("fetch it", error));
        }
        std::thread::sleep(Duration::from_millis(50 << tries));
    }
}

/// What tells one content of a URL from another.
#[derive(Clone, PartialEq)]
struct Version {
    tag: Option<HeaderValue>,
    /// Where there is no tag.
    modified: Option<HeaderValue>,
    size: Option<u64>,
}

impl Version {
    fn of(response: &Response) -> Version {
        let tag = response.headers().get(ETAG).cloned();
        let modified = response
            .headers()
            .get(LAST_MODIFIED)
            .filter(|_| tag.is_none());
        let size = match response.status() {
            StatusCode::PARTIAL_CONTENT => start_and_size(response).map(|(_, size)| size),
            _ => response.content_length(),
        };
        Version {
            tag,
            modified: modified.cloned(),
            size,
        }
    }
}

/// The first and the last number of `Content-Range: bytes 100-199/200`.
fn start_and_size(response: &Response) -> Option<(u64, u64)> {
    let range = response.headers().get(CONTENT_RANGE)?.to_str().ok()?;
    let (start, rest) = range.strip_prefix("bytes ")?.split_once('-')?;
    Some((start.parse().ok()?, rest.split_once('/')?.1.parse().ok()?))
}

fn pieces_of(response: Response) -> Pieces {
    let is_part = response.status() == StatusCode::PARTIAL_CONTENT;
    let start = start_and_size(&response)
        .filter(|_| is_part)
        .map_or(0, |(start, _)| start);
    let stream = futures_util::stream::try_unfold(response, async |mut response| {
        match response.chunk().await {
            Ok(piece) => Ok(piece.map(|piece| (piece, response))),
            Err(error) => Err(request_error(&error.without_url())),
        }
    });
    Pieces {
        stream: stream.fuse().boxed(),
        start,
    }
}

/// What a URL gave when it was first asked.
#[derive(Clone)]
struct Content {
    client: Client,
    url: Url,
    version: Version,
}

impl Content {
    fn pieces_from(&self, offset: u64) -> Result<Pieces> {
        let response = get(&self.client, &self.url, offset)?;
        if Version::of(&response) == self.version {
            Ok(pieces_of(response))
        } else {
            Err(Error::changed_input())
        }
    }

    fn download(&self, pieces: Pieces) -> Download {
        let Version {
            tag,
            modified,
            size,
        } = &self.version;
        let can_resume = size.is_some() && (tag.is_some() || modified.is_some());
        let content = self.clone();
        let resume: Resume = Box::new(move |offset| content.pieces_from(offset));
        Download::new(pieces, *size, can_resume.then_some(resume))
    }
}

impl RemoteObject for Content {
    #[cfg(feature = "delta")]
    fn tag(&self) -> Option<String> {
        Some(self.version.tag.as_ref()?.to_str().ok()?.to_owned())
    }

    fn open(&self) -> Result<ByteStream> {
        Ok(Box::new(self.download(self.pieces_from(0)?)))
    }
}
