//! Reads and deletes objects whose keys are not valid paths, such as `a//b`, `/a` and `a/./b`.
//!
//! Such a key is split after its last invalid segment: `a//b/c` becomes the prefix `a//` and the
//! path `b/c`. The prefix is then the root of a store of its own, so every `Path` stays valid.

use std::sync::Arc;

use http::Method;
use wharf_core::backend::{
    Backend, Body, Download, Identity, ListOptions, Listing, Lookup, ReadOptions, WriteOptions,
    async_trait,
};
use wharf_core::{
    Capabilities, Capability, Error, ErrorKind, Metadata, Path, Result, Stat, Version,
};

use crate::list::PageSource;
use crate::{Cloud, Dialect, PageQuery, Request, tags};

/// The file name for a key that has no valid last segment, such as `a/..`.
const STAND_IN_NAME: &str = "object";

/// How the paths of a store map to the keys of its bucket.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum KeyMap {
    /// A path is appended to this prefix, which ends in `/`.
    Below(String),
    /// The store has one file, [`STAND_IN_NAME`], which is this key.
    Only(String),
}

impl KeyMap {
    /// Returns the key for a path, or for the prefix of a listing.
    pub fn to_key(&self, path: &str) -> String {
        match self {
            Self::Below(prefix) => format!("{prefix}{path}"),
            Self::Only(key) => format!("{key}{}", path.strip_prefix(STAND_IN_NAME).unwrap_or("")),
        }
    }

    /// The reverse of [`KeyMap::to_key`]. Returns `None` for a key that is outside the store.
    pub fn to_path(&self, key: &[u8]) -> Option<Vec<u8>> {
        match self {
            Self::Below(prefix) => key.strip_prefix(prefix.as_bytes()).map(<[u8]>::to_vec),
            Self::Only(only) if key == only.as_bytes() => Some(STAND_IN_NAME.into()),
            Self::Only(_) => None,
        }
    }
}

fn is_valid_segment(segment: &str) -> bool {
    !matches!(segment, "" | "." | "..")
}

/// Splits `key` into the root of a store and a valid path in it. A trailing `/` means a directory.
fn split_key(key: &str) -> Result<(KeyMap, Path)> {
    let name = key.strip_suffix('/').unwrap_or(key);
    let valid_segments = name.rsplit('/').take_while(|segment| is_valid_segment(segment));
    let valid_length: usize = valid_segments.map(|segment| segment.len() + 1).sum();

    if valid_length > 0 {
        let (prefix, path) = name.split_at(name.len() + 1 - valid_length);
        Ok((KeyMap::Below(prefix.to_owned()), Path::parse(path)?))
    } else if key.ends_with('/') {
        Ok((KeyMap::Below(key.to_owned()), Path::root()))
    } else {
        Ok((KeyMap::Only(key.to_owned()), Path::parse(STAND_IN_NAME)?))
    }
}

impl<D: Dialect> Cloud<D> {
    /// See [`Backend::open_key`]. `bucket` is the identity of this client's store.
    pub async fn open_key(&self, bucket: &Identity, key: &str) -> Result<(Arc<dyn Backend>, Path)> {
        self.check_key(key)?;
        let first = self.first_with_prefix(key).await?;
        let is_listed = first.is_some_and(|object| object.key.starts_with(key.as_bytes()));
        if !is_listed || !self.stores_literally(key).await? {
            return Err(ErrorKind::NotFound.into());
        }

        let (key_map, path) = split_key(key)?;
        // The service differs from the bucket's, so that no direct copy mistakes a path for a key.
        let service = format!("{}/{}", bucket.service(), bucket.root());
        let identity =
            Identity::new(service, key_map.to_key("")).as_view_of(bucket.holder().clone());
        Ok((Arc::new(ExactKeys { cloud: self.with_key_map(key_map), identity }), path))
    }

    /// Whether the directory above the first invalid segment of `key` lists that segment.
    ///
    /// Some servers read `a//b` as `a/b`. SeaweedFS even lists it as `a//b` when asked for that
    /// prefix, so only a listing of a valid directory proves that the key is stored as written.
    async fn stores_literally(&self, key: &str) -> Result<bool> {
        let mut query = PageQuery { delimited: true, ..PageQuery::default() };
        let mut segments = key.split_inclusive('/').peekable();
        while let Some(valid) =
            segments.next_if(|segment| is_valid_segment(segment.trim_end_matches('/')))
        {
            query.prefix += valid;
        }
        let Some(invalid) = segments.next() else { return Ok(false) };
        let wanted = format!("{}{invalid}", query.prefix).into_bytes();

        // `.` and `/` sort before every letter and digit, so this rarely takes a second page.
        loop {
            let page = self.next_page(&mut query).await?;
            if page.iter().any(|object| object.key == wanted) {
                return Ok(true);
            }
            if query.token.is_none() || page.iter().any(|object| object.key > wanted) {
                return Ok(false);
            }
        }
    }

    /// See [`Backend::delete_key`].
    pub async fn delete_key(&self, key: &str) -> Result<()> {
        self.check_key(key)?;
        self.send_delete(Request::new(Method::DELETE, key)).await
    }

    /// Rejects a key that the service would treat as a different key, or as the bucket itself.
    pub(crate) fn check_key(&self, key: &str) -> Result<()> {
        let unreachable = || Error::new(ErrorKind::InvalidName, "no request can name this key");
        // A lone `.` or `..` has no slash to encode, so an HTTP client would resolve it.
        if matches!(key, "" | "." | "..") {
            return Err(unreachable());
        }
        for segment in key.split('/') {
            match segment {
                "." | ".." if !D::HAS_DOT_SEGMENTS => return Err(unreachable()),
                "" | "." | ".." => {}
                name => self.check_name(&Path::parse(name)?)?,
            }
        }
        Ok(())
    }
}

/// The objects below a prefix that is not a valid path. They can be read and deleted.
#[derive(Debug)]
struct ExactKeys<D> {
    cloud: Cloud<D>,
    identity: Identity,
}

fn cannot_write() -> Error {
    Error::new(
        ErrorKind::InvalidName,
        "Wharf does not write keys with an empty, `.` or `..` segment",
    )
}

#[async_trait]
impl<D: Dialect> Backend for ExactKeys<D> {
    fn capabilities(&self) -> Capabilities {
        use Capability::*;
        // `Write` and `Directories` are declared for the sake of deleting.
        Capabilities::of(&[List, Write, Versions, Directories, Properties, Tags])
    }

    fn identity(&self) -> &Identity {
        &self.identity
    }

    fn url(&self, path: &Path) -> String {
        self.cloud.url(&self.cloud.full_key(path.as_str()))
    }

    async fn stat(&self, path: &Path, lookup: Lookup) -> Result<Stat> {
        self.cloud.stat(path, lookup).await
    }

    fn list(&self, dir: &Path, options: ListOptions) -> Listing {
        self.cloud.list(dir, options)
    }

    async fn read(&self, path: &Path, options: ReadOptions) -> Result<Download> {
        self.cloud.read(path, options).await
    }

    async fn tags(&self, path: &Path) -> Result<Metadata> {
        let Some(request) = self.cloud.tags_request(path) else {
            return Ok(Metadata::new());
        };
        tags::from_xml(&self.cloud.fetch(&request).await?.body)
    }

    async fn write(&self, _path: &Path, _body: Body, _options: &WriteOptions) -> Result<Stat> {
        Err(cannot_write())
    }

    fn check_write(&self, _path: &Path, _options: &WriteOptions) -> Result<()> {
        Err(cannot_write())
    }

    async fn create_dir(&self, _path: &Path) -> Result<()> {
        Err(cannot_write())
    }

    async fn delete(&self, path: &Path) -> Result<()> {
        self.cloud.delete(path, None).await
    }

    async fn delete_version(&self, path: &Path, version: &Version) -> Result<()> {
        self.cloud.delete(path, Some(version)).await
    }

    async fn delete_dir(&self, path: &Path) -> Result<()> {
        self.cloud.delete_marker(path).await
    }

    async fn delete_key(&self, key: &str) -> Result<()> {
        // A listing reports complete keys, which must not get the prefix a second time.
        self.cloud.whole_bucket().delete_key(key).await
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_key_is_split_after_its_last_invalid_segment() {
        let below = |prefix: &str| KeyMap::Below(prefix.to_owned());
        for (key, key_map, path) in [
            ("a//b/c", below("a//"), "b/c"),
            ("/a/", below("/"), "a"),
            ("a/./b", below("a/./"), "b"),
            ("a//", below("a//"), ""),
            ("/", below("/"), ""),
            ("a/..", KeyMap::Only("a/..".to_owned()), STAND_IN_NAME),
        ] {
            assert_eq!(split_key(key).unwrap(), (key_map, Path::parse(path).unwrap()), "{key}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_split_leads_back_to_the_key(key in "[é./]{0,7}[é.]") {
            let (key_map, path) = split_key(&key).unwrap();
            prop_assert_eq!(&key_map.to_key(path.as_str()), &key);
            prop_assert_eq!(key_map.to_path(key.as_bytes()), Some(path.as_str().into()));
        }
    }
}
