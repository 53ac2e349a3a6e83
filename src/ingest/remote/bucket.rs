//! A bucket of S3, Google Cloud Storage or Azure, through the object_store crate.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt};
use object_store::aws::AmazonS3Builder;
use object_store::azure::MicrosoftAzureBuilder;
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::path::{Path as ObjectPath, PathPart};
use object_store::{
    GetOptions, GetRange, ObjectMeta, ObjectStore, ObjectStoreExt, ObjectStoreScheme, RetryConfig,
};

use super::download::{Download, Pieces};
use super::profile::with_profile;
use super::runtime::wait_for;
use super::transport::{Connector, install_tls, request_error, unescaped_key};
use crate::base::error::{Error, Result};
use crate::base::paths::path_order;
use crate::base::shown::shown_address;
use crate::base::wording::quoted;
use crate::read::packing::ByteStream;
use crate::read::stored::{RemoteObject, Stored};
use crate::write::sink::output_error;

const LEAST_PART_BYTES: u64 = 8 << 20;
/// S3 and Google Cloud Storage take no more parts for one object.
const MOST_PARTS: u64 = 10_000;
/// Parts are sent side by side, up to about this size in all.
const MOST_BYTES_IN_FLIGHT: u64 = 32 << 20;

pub fn io_error(error: object_store::Error) -> io::Error {
    match error {
        object_store::Error::Precondition { .. } => io::Error::other(Error::changed_input()),
        object_store::Error::NotFound { .. } => {
            io::Error::new(io::ErrorKind::NotFound, "there is no such object or bucket")
        }
        other => request_error(&other),
    }
}

/// A bucket or container, ready for requests.
pub struct Bucket {
    store: Arc<dyn ObjectStore>,
    /// The scheme and the bucket.
    root: String,
}

/// An object below a prefix.
pub struct ListedObject {
    /// Its key from the prefix on.
    pub below: String,
    pub stored: Stored,
    /// Whether a request can name its key.
    pub is_reachable: bool,
}

impl Bucket {
    /// The bucket of an address, and the key in it. Credentials, the region and the endpoint come from the environment.
    pub fn at(address: &str) -> Result<(Bucket, String)> {
        let (root, key) = match address.match_indices('/').nth(2) {
            Some((at, _)) => (&address[..at], &address[at + 1..]),
            None => (address, ""),
        };
        let bucket = Bucket {
            store: store_at(address, root, Connector { escapes_keys: true })?,
            root: root.to_owned(),
        };
        Ok((bucket, key.trim_start_matches('/').to_owned()))
    }

    pub fn name_of(&self, key: &str) -> String {
        format!("{}/{key}", self.root)
    }

    fn request<T: Send>(
        &self,
        action: &str,
        key: &str,
        request: impl Future<Output = object_store::Result<T>> + Send,
    ) -> Result<T> {
        wait_for(request)?
            .map_err(|error| Error::io(action, io_error(error)).in_file(Some(&self.name_of(key))))
    }

    fn stored(&self, key: String, about: ObjectMeta) -> Stored {
        let object = Object {
            store: self.store.clone(),
            key,
            size: about.size,
            tag: about.e_tag,
        };
        Stored::of_remote(Arc::new(object), about.size)
    }

    pub fn object(&self, key: &str) -> Result<Stored> {
        let about = self.request("open it", key, self.store.head(&path_of(key)?))?;
        Ok(self.stored(key.to_owned(), about))
    }

    /// The objects below a prefix, which is empty or ends in `/`, in order. Those that stand for folders are left out.
    pub fn list(&self, prefix: &str) -> Result<Vec<ListedObject>> {
        let path = path_of(prefix.strip_suffix('/').unwrap_or(prefix))?;
        let listing = async { self.store.list(Some(&path)).try_collect().await };
        let listing: Vec<ObjectMeta> = self.request("list it", prefix, listing)?;
        let mut objects = Vec::new();
        for about in listing {
            let key = unescaped_key(about.location.as_ref());
            let is_folder = key.ends_with('/') && about.size == 0;
            if let Some(below) = key.strip_prefix(prefix).filter(|_| !is_folder) {
                objects.push(ListedObject {
                    below: below.to_owned(),
                    is_reachable: path_of(&key).is_ok(),
                    stored: self.stored(key, about),
                });
            }
        }
        objects.sort_by(|a, b| path_order(&a.below, &b.below));
        Ok(objects)
    }

    /// A store for another crate, which lists keys as they are.
    #[cfg(feature = "delta")]
    pub fn plain_store(&self) -> Result<Arc<dyn ObjectStore>> {
        store_at(
            &self.root,
            &self.root,
            Connector {
                escapes_keys: false,
            },
        )
    }

    #[cfg(feature = "delta")]
    pub fn range(&self, key: &str, range: std::ops::Range<u64>) -> Result<bytes::Bytes> {
        self.request("read it", key, self.store.get_range(&path_of(key)?, range))
    }

    pub fn delete(&self, key: &str) -> Result<()> {
        self.request("remove it", key, self.store.delete(&path_of(key)?))
    }

    /// A failure leaves no object and no parts.
    pub fn upload(&self, key: &str, mut file: File) -> Result<()> {
        let path = path_of(key)?;
        let size = file.metadata().map_err(output_error)?.len();
        let part_bytes = part_bytes(size);
        file.rewind().map_err(output_error)?;
        let mut next_part = || {
            let mut part = Vec::with_capacity(part_bytes.min(size) as usize);
            let read = (&mut file).take(part_bytes).read_to_end(&mut part);
            read.map(|_| part).map_err(output_error)
        };
        if size < part_bytes {
            let put = self.store.put(&path, next_part()?.into());
            return self.request("write it", key, put).map(drop);
        }
        let mut upload = self.request("write it", key, self.store.put_multipart(&path))?;
        let mut send = || {
            let mut parts_left = size.div_ceil(part_bytes);
            while parts_left > 0 {
                let count = (MOST_BYTES_IN_FLIGHT / part_bytes).clamp(1, parts_left);
                let parts = (0..count).map(|_| Ok(upload.put_part(next_part()?.into())));
                let parts = parts.collect::<Result<Vec<_>>>()?;
                self.request("write it", key, futures_util::future::try_join_all(parts))?;
                parts_left -= count;
            }
            self.request("write it", key, upload.complete()).map(drop)
        };
        send().inspect_err(|_| drop(wait_for(upload.abort())))
    }
}

/// `root` is the start of `address`, up to its bucket.
fn store_at(address: &str, root: &str, connector: Connector) -> Result<Arc<dyn ObjectStore>> {
    install_tls();
    let refuse = |why: &dyn fmt::Display| {
        let address = quoted(&shown_address(address));
        Error::settings(format!(
            "{address} is no address that stampsift knows: {why}"
        ))
        .with_help("use s3://, gs://, az:// or https://")
    };
    let url = url::Url::parse(root).map_err(|error| refuse(&error))?;
    let scheme = ObjectStoreScheme::parse(&url).map(|(scheme, _)| scheme);
    if scheme.is_ok() && shown_address(address) != address {
        return Err(refuse(
            &"a bucket's credentials go in the environment, not in its address",
        ));
    }
    let retries = RetryConfig {
        max_retries: 5,
        ..RetryConfig::default()
    };
    let store: object_store::Result<Arc<dyn ObjectStore>> = match scheme {
        Ok(ObjectStoreScheme::AmazonS3) => with_profile(AmazonS3Builder::from_env())?
            .with_url(root)
            .with_retry(retries)
            .with_http_connector(connector)
            .build()
            .map(|store| Arc::new(store) as _),
        Ok(ObjectStoreScheme::GoogleCloudStorage) => GoogleCloudStorageBuilder::from_env()
            .with_url(root)
            .with_retry(retries)
            .with_http_connector(connector)
            .build()
            .map(|store| Arc::new(store) as _),
        Ok(ObjectStoreScheme::MicrosoftAzure) => MicrosoftAzureBuilder::from_env()
            .with_url(root)
            .with_retry(retries)
            .with_http_connector(connector)
            .build()
            .map(|store| Arc::new(store) as _),
        _ => return Err(refuse(&"its scheme is unknown")),
    };
    store.map_err(|error| refuse(&io_error(error)))
}

fn part_bytes(size: u64) -> u64 {
    size.div_ceil(MOST_PARTS).max(LEAST_PART_BYTES)
}

/// Put together part by part, as parsing would refuse `a//b`.
fn path_of(key: &str) -> Result<ObjectPath> {
    let mut path = ObjectPath::default();
    for part in key.split('/') {
        path = path.join(PathPart::parse(part).unwrap_or_default());
    }
    if path.as_ref() == key {
        Ok(path)
    } else {
        Err(Error::settings(format!(
            "{} is no key that a request can name",
            quoted(key)
        )))
    }
}

/// An object as it was when it was listed.
#[derive(Clone)]
struct Object {
    store: Arc<dyn ObjectStore>,
    key: String,
    size: u64,
    tag: Option<String>,
}

impl Object {
    fn pieces_from(&self, start: u64) -> Result<Pieces> {
        let options = GetOptions::default()
            .with_if_match(self.tag.clone().filter(|tag| !tag.starts_with("W/")))
            .with_range((start > 0).then_some(GetRange::Offset(start)));
        let got = wait_for(self.store.get_opts(&path_of(&self.key)?, options))?
            .map_err(|error| Error::io("read it", io_error(error)))?;
        // Not every server heeds the condition.
        let tags = got.meta.e_tag.as_ref().zip(self.tag.as_ref());
        let is_retagged = tags.is_some_and(|(a, b)| a.trim_matches('"') != b.trim_matches('"'));
        if is_retagged || got.meta.size != self.size {
            return Err(Error::changed_input());
        }
        let stream = got.into_stream().map_err(io_error).fuse().boxed();
        Ok(Pieces { stream, start })
    }
}

impl RemoteObject for Object {
    #[cfg(feature = "delta")]
    fn tag(&self) -> Option<String> {
        Some(self.tag.as_ref()?.trim_matches('"').to_owned())
    }

    fn open(&self) -> Result<ByteStream> {
        let object = self.clone();
        let resume = Box::new(move |offset| object.pieces_from(offset));
        Ok(Box::new(Download::new(
            self.pieces_from(0)?,
            Some(self.size),
            Some(resume),
        )))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_grow_so_that_the_largest_object_needs_no_more_than_a_store_takes() {
        for size in [1, 78 << 30, (80_000 << 20) + 1, 1 << 40, 5 << 40] {
            let part = part_bytes(size);
            assert!((5 << 20..=5 << 30).contains(&part), "{size}");
            assert!(size.div_ceil(part) <= 10_000, "{size}");
        }
    }
}
