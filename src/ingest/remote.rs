//! Buckets and URLs, through the object_store crate, behind blocking calls.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt};
use object_store::path::Path as ObjectPath;
use object_store::{GetOptions, ObjectMeta, ObjectStore, ObjectStoreExt, ObjectStoreScheme};

use super::members::{glob, has_wildcards};
use crate::base::error::{Error, Result};
use crate::base::wording::{printable, quoted};
use crate::read::packing::ByteStream;
use crate::read::stored::RemoteObject;
use crate::write::sink::output_error;

const PART_BYTES: usize = 8 << 20;

/// Runs a request on a runtime of its own, so that the caller may be inside another.
fn wait_for<T: Send>(request: impl Future<Output = T> + Send) -> Result<T> {
    static RUNTIME: LazyLock<io::Result<tokio::runtime::Runtime>> = LazyLock::new(|| {
        tokio::runtime::Builder::new_multi_thread()
            .worker_threads(2)
            .enable_all()
            .build()
    });
    let runtime = RUNTIME
        .as_ref()
        .map_err(|error| Error::io("start the network's threads", error.kind().into()))?;
    match tokio::runtime::Handle::try_current() {
        Ok(_) => std::thread::scope(|scope| {
            Ok(scope
                .spawn(|| runtime.block_on(request))
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        }),
        Err(_) => Ok(runtime.block_on(request)),
    }
}

/// The query of a URL may hold a signature, which messages must not show.
fn without_queries(text: &str) -> String {
    let words = text.split(' ').map(|word| {
        if word.contains("://") {
            word.split('?').next().unwrap_or(word)
        } else {
            word
        }
    });
    words.collect::<Vec<_>>().join(" ")
}

fn io_error(error: object_store::Error) -> io::Error {
    match error {
        object_store::Error::Precondition { .. } => {
            io::Error::other("it changed while it was being read")
        }
        object_store::Error::NotFound { .. } => {
            io::Error::new(io::ErrorKind::NotFound, "there is no such object or bucket")
        }
        other => io::Error::other(printable(&without_queries(&other.to_string()))),
    }
}

/// A place in a store.
pub struct Address {
    store: Arc<dyn ObjectStore>,
    /// The scheme and the bucket.
    root: String,
    key: String,
    is_url: bool,
}

impl Address {
    /// Credentials, the region and the endpoint come from the environment.
    pub fn of(address: &str) -> Result<Address> {
        #[allow(
            deprecated,
            reason = "the provider that replaces it needs CMake and takes minutes to build"
        )]
        drop(rustls::crypto::ring::default_provider().install_default());
        let refuse = |why: &dyn fmt::Display| {
            Error::settings(format!(
                "{} is no address that stampsift knows: {why}",
                quoted(&without_queries(address))
            ))
            .with_help("use s3://, gs://, az:// or https://")
        };
        let url = url::Url::parse(address).map_err(|error| refuse(&error))?;
        let (root, key) = address
            .match_indices('/')
            .nth(2)
            .map_or((address, ""), |(at, _)| {
                (&address[..at], &address[at + 1..])
            });
        let is_url = matches!(url.scheme(), "http" | "https");
        let scheme = if is_url {
            Ok(ObjectStoreScheme::Http)
        } else {
            root.parse()
                .map_err(|error| refuse(&error))
                .and_then(|root| {
                    Ok(ObjectStoreScheme::parse(&root)
                        .map_err(|_| refuse(&"its scheme is unknown"))?
                        .0)
                })
        };
        let store: object_store::Result<Arc<dyn ObjectStore>> = match scheme? {
            ObjectStoreScheme::AmazonS3 => object_store::aws::AmazonS3Builder::from_env()
                .with_url(root)
                .with_retry(retries())
                .build()
                .map(|store| Arc::new(store) as _),
            ObjectStoreScheme::GoogleCloudStorage => {
                object_store::gcp::GoogleCloudStorageBuilder::from_env()
                    .with_url(root)
                    .with_retry(retries())
                    .build()
                    .map(|store| Arc::new(store) as _)
            }
            ObjectStoreScheme::MicrosoftAzure => {
                object_store::azure::MicrosoftAzureBuilder::from_env()
                    .with_url(root)
                    .with_retry(retries())
                    .build()
                    .map(|store| Arc::new(store) as _)
            }
            ObjectStoreScheme::Http => {
                let options = object_store::ClientOptions::new()
                    .with_allow_http(true)
                    .with_timeout_disabled()
                    .with_read_timeout(std::time::Duration::from_secs(60));
                object_store::http::HttpBuilder::new()
                    .with_url(address)
                    .with_client_options(options)
                    .with_retry(retries())
                    .build()
                    .map(|store| Arc::new(store) as _)
            }
            _ => return Err(refuse(&"its scheme is unknown")),
        };
        let store = store.map_err(|error| refuse(&io_error(error)))?;
        let (root, key) = if is_url {
            (without_queries(address), "")
        } else {
            (root.to_owned(), key)
        };
        Ok(Address {
            store,
            root,
            key: key.to_owned(),
            is_url,
        })
    }

    pub fn is_url(&self) -> bool {
        self.is_url
    }

    fn name_of(&self, key: &str) -> String {
        if self.is_url {
            self.root.clone()
        } else {
            format!("{}/{key}", self.root)
        }
    }

    fn request<T: Send>(
        &self,
        action: &str,
        request: impl Future<Output = object_store::Result<T>> + Send,
    ) -> Result<T> {
        wait_for(request)?.map_err(|error| {
            Error::io(action, io_error(error)).in_file(Some(&self.name_of(&self.key)))
        })
    }

    fn path(&self, key: &str) -> Result<ObjectPath> {
        ObjectPath::parse(key)
            .map_err(|error| Error::settings(format!("{} is no valid key: {error}", quoted(key))))
    }

    /// The objects below a prefix, in order, each with its key from there on.
    fn list(&self, prefix: &str) -> Result<Vec<(String, ObjectMeta)>> {
        let prefix = self.path(prefix)?;
        let mut objects: Vec<ObjectMeta> = self.request("list it", async {
            self.store.list(Some(&prefix)).try_collect().await
        })?;
        objects.sort_by(|a, b| a.location.parts().cmp(b.location.parts()));
        let below = |about: &ObjectMeta| {
            about.location.as_ref()[prefix.as_ref().len()..]
                .trim_start_matches('/')
                .to_owned()
        };
        Ok(objects
            .into_iter()
            .map(|about| (below(&about), about))
            .collect())
    }

    /// The keys of the objects below this address, from there on.
    pub fn keys_below(&self) -> Result<Vec<String>> {
        Ok(self
            .list(&self.key)?
            .into_iter()
            .map(|(below, _)| below)
            .filter(|below| !below.is_empty())
            .collect())
    }

    fn path_below(&self, below: &str) -> Result<ObjectPath> {
        self.path(&format!("{}/{below}", self.key.trim_end_matches('/')))
    }

    pub fn delete_below(&self, below: &str) -> Result<()> {
        self.request(
            "remove an object",
            self.store.delete(&self.path_below(below)?),
        )
    }

    /// Stores a file at `below`, or at the address itself if that is empty. A failure leaves no object and no parts.
    pub fn upload(&self, below: &str, mut file: File) -> Result<()> {
        let path = self.path_below(below)?;
        file.rewind().map_err(output_error)?;
        let mut next_part = || {
            let mut part = Vec::new();
            (&mut file)
                .take(PART_BYTES as u64)
                .read_to_end(&mut part)
                .map(|_| part)
                .map_err(output_error)
        };
        let mut parts = vec![next_part()?];
        if parts[0].len() < PART_BYTES {
            return self
                .request("write it", self.store.put(&path, parts.remove(0).into()))
                .map(drop);
        }
        let mut upload = self.request("write it", self.store.put_multipart(&path))?;
        let mut send = || {
            while !parts.is_empty() {
                let sending: Vec<_> = parts
                    .drain(..)
                    .map(|part| upload.put_part(part.into()))
                    .collect();
                self.request("write it", futures_util::future::try_join_all(sending))?;
                parts = (0..4).map(|_| next_part()).collect::<Result<_>>()?;
                parts.retain(|part| !part.is_empty());
            }
            self.request("write it", upload.complete()).map(drop)
        };
        send().inspect_err(|_| drop(wait_for(upload.abort())))
    }
}

fn retries() -> object_store::RetryConfig {
    object_store::RetryConfig {
        max_retries: 5,
        ..Default::default()
    }
}

/// An object that an address stands for.
pub struct FoundObject {
    pub name: String,
    /// Its key from the prefix on, unless the address named it alone.
    pub below: Option<String>,
    pub object: Arc<dyn RemoteObject>,
}

/// An address names an object, a prefix or a glob.
pub fn find_objects(address: &str) -> Result<Vec<FoundObject>> {
    let address = Address::of(address)?;
    let found = |below: Option<String>, about: ObjectMeta| FoundObject {
        name: address.name_of(about.location.as_ref()),
        below,
        object: Arc::new(ListedObject {
            store: address.store.clone(),
            about,
        }),
    };
    if address.is_url || !address.key.is_empty() && !address.key.ends_with('/') {
        match address.request("open it", address.store.head(&address.path(&address.key)?)) {
            Err(error) if error.io_kind() == Some(io::ErrorKind::NotFound) && !address.is_url => {}
            about => return Ok(vec![found(None, about?)]),
        }
    }
    let parts: Vec<&str> = address.key.split('/').collect();
    let (prefix, pattern) =
        parts.split_at(parts.iter().take_while(|part| !has_wildcards(part)).count());
    let matcher = (!pattern.is_empty())
        .then(|| glob(&pattern.join("/")))
        .transpose()?;
    let is_wanted = |(below, about): &(String, ObjectMeta)| {
        about.size > 0
            && matcher
                .as_ref()
                .is_none_or(|matcher| matcher.is_match(below))
    };
    Ok(address
        .list(&prefix.join("/"))?
        .into_iter()
        .filter(is_wanted)
        .map(|(below, about)| found(Some(below), about))
        .collect())
}

/// An object as it was when it was listed.
struct ListedObject {
    store: Arc<dyn ObjectStore>,
    about: ObjectMeta,
}

impl RemoteObject for ListedObject {
    fn size(&self) -> u64 {
        self.about.size
    }

    fn open(&self) -> Result<ByteStream> {
        let strong_tag = self
            .about
            .e_tag
            .clone()
            .filter(|tag| !tag.starts_with("W/"));
        let request = self.store.get_opts(
            &self.about.location,
            GetOptions::default().with_if_match(strong_tag),
        );
        let got = wait_for(request)?.map_err(|error| Error::io("read it", io_error(error)))?;
        // Not every server heeds the condition.
        let is_retagged = got
            .meta
            .e_tag
            .as_ref()
            .zip(self.about.e_tag.as_ref())
            .is_some_and(|(a, b)| a.trim_matches('"') != b.trim_matches('"'));
        if is_retagged || got.meta.size != self.about.size {
            return Err(Error::bad_input("it changed while it was being read"));
        }
        Ok(Box::new(Download {
            pieces: got.into_stream(),
            piece: Bytes::new(),
            bytes_left: self.about.size,
        }))
    }
}

/// An object's content as it arrives.
struct Download {
    pieces: futures_util::stream::BoxStream<'static, object_store::Result<Bytes>>,
    piece: Bytes,
    bytes_left: u64,
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.piece.is_empty() && self.bytes_left > 0 {
            let next = wait_for(self.pieces.next()).map_err(io::Error::other)?;
            self.piece = next
                .ok_or_else(|| io::Error::other("the connection was cut part-way"))?
                .map_err(io_error)?;
            self.bytes_left = self.bytes_left.saturating_sub(self.piece.len() as u64);
        }
        let taken = self.piece.split_to(self.piece.len().min(buffer.len()));
        buffer[..taken.len()].copy_from_slice(&taken);
        Ok(taken.len())
    }
}
