//! Splits a URL into scheme, authority and path, and takes chained URLs apart.
//!
//! Nothing is percent-decoded here: `#`, `?` and `%` are ordinary characters.

use std::fmt;

use wharf_core::{Error, ErrorKind, Path, Result};

use crate::schemes::{self, CacheScheme, Syntax, ZIP};

/// The most layers that one URL can chain. It bounds the work that a malformed URL can cause.
const MAX_LAYERS: usize = 8;

const ZIP_PREFIX: &str = "zip://";

/// What [`is_scheme`] accepts, worded as a hint.
pub(crate) const SCHEME_RULE: &str =
    "use two or more letters, digits, `+`, `-`, `.` or `_`, starting with a letter";

/// An archive or cache that is chained in front of a URL with `::`.
pub(crate) enum Layer {
    /// `zip://path::`, with the path inside the archive.
    Zip(String),
    Cache(CacheScheme),
}

/// A URL as it is passed to a [`Scheme`](crate::Scheme).
///
/// Nothing in it is decoded: `#`, `?` and `%` are ordinary characters. `Display` and `Debug` omit
/// anything that could be a password.
///
/// | Method | For `s3://bucket/a/b/` |
/// | --- | --- |
/// | [`scheme`](Self::scheme) | `s3` |
/// | [`rest`](Self::rest) | `bucket/a/b/` |
/// | [`name`](Self::name) | `bucket/a/b` |
/// | [`authority`](Self::authority) | `bucket` |
/// | [`path`](Self::path) | `a/b` |
#[derive(Clone, PartialEq, Eq)]
pub struct Url {
    scheme: String,
    rest: String,
    is_bare: bool,
}

impl Url {
    /// Parses `text`. Without a `scheme://` it gets `forced_scheme`, or else is a local path.
    pub(crate) fn parse(text: &str, forced_scheme: Option<&str>) -> Result<Self> {
        let forced_scheme = forced_scheme.map(str::to_ascii_lowercase);
        if forced_scheme.as_deref() == Some(ZIP) && !has_zip_prefix(text) {
            // The whole text locates the archive, and the path inside it is the root.
            return Self::parse(&format!("{ZIP_PREFIX}::{text}"), None);
        }
        if forced_scheme.is_none()
            && let Some((prefix, rest)) = text.split_once("::")
            && let Some(cache) = schemes::find_cache(&prefix.to_ascii_lowercase())
        {
            let scheme = cache.name.to_owned();
            return Ok(Self { scheme, rest: rest.to_owned(), is_bare: true });
        }
        match text.split_once("://") {
            Some((scheme, rest)) if is_scheme(scheme) => {
                let scheme = scheme.to_ascii_lowercase();
                if let Some(forced) = forced_scheme
                    && forced != scheme
                {
                    let message =
                        format!("the URL's scheme is `{scheme}`, but `{forced}` is forced");
                    return Err(Error::invalid_input(message));
                }
                Ok(Self { scheme, rest: rest.to_owned(), is_bare: false })
            }
            _ => {
                reject_unknown_layer(text)?;
                let scheme = forced_scheme.unwrap_or_else(|| "file".to_owned());
                Ok(Self { scheme, rest: text.to_owned(), is_bare: true })
            }
        }
    }

    /// Returns the scheme, in lower case.
    pub fn scheme(&self) -> &str {
        &self.scheme
    }

    /// Returns everything after `://`.
    pub fn rest(&self) -> &str {
        &self.rest
    }

    /// Returns the bucket or host, which is the text between `://` and the next `/`.
    pub fn authority(&self) -> &str {
        self.rest.split('/').next().unwrap_or("")
    }

    /// Returns everything after `://` except a trailing `/`. For a queue this is its name.
    pub fn name(&self) -> &str {
        self.rest.strip_suffix('/').unwrap_or(&self.rest)
    }

    /// Returns the path that follows the authority.
    ///
    /// # Errors
    ///
    /// Returns `InvalidName` if that is not a valid [`Path`], such as one with an empty segment.
    pub fn path(&self) -> Result<Path> {
        Path::parse_dir(self.key())
    }

    /// Returns the text that follows the authority, which need not be a valid path.
    pub(crate) fn key(&self) -> &str {
        self.rest.split_once('/').map_or("", |(_, key)| key)
    }

    /// Whether the text had no `scheme://`.
    pub(crate) fn is_bare(&self) -> bool {
        self.is_bare
    }

    fn syntax(&self) -> Syntax {
        schemes::find(&self.scheme).map_or(Syntax::Standard, |row| row.syntax)
    }

    pub(crate) fn is_web(&self) -> bool {
        self.syntax() == Syntax::Web
    }

    /// Whether the URL is written as a directory, with a trailing `/`.
    pub(crate) fn names_dir(&self) -> bool {
        if self.is_web() {
            let without_query = self.rest.split(['?', '#']).next().unwrap_or("");
            return without_query.ends_with('/');
        }
        self.rest.ends_with(['/', std::path::MAIN_SEPARATOR]) || self.rest.ends_with("/.")
    }

    /// Returns the cache that the URL starts with. Only `name::` selects one, not `name://`.
    fn cache(&self) -> Option<CacheScheme> {
        if self.is_bare { schemes::find_cache(&self.scheme) } else { None }
    }

    fn has_layers(&self) -> bool {
        self.scheme == ZIP || self.cache().is_some()
    }

    /// Splits a chain such as `zip://path::filecache::URL` into its layers, from left to right, and
    /// the URL at its end.
    pub(crate) fn split_layers(&self) -> Result<(Vec<Layer>, Self)> {
        let mut layers = Vec::new();
        let mut url = self.clone();
        while url.has_layers() {
            if layers.len() == MAX_LAYERS {
                let message =
                    format!("archives and caches can be nested at most {MAX_LAYERS} deep");
                return Err(Error::invalid_input(message));
            }
            let inner = if let Some(cache) = url.cache() {
                layers.push(Layer::Cache(cache));
                url.rest()
            } else if let Some((path, archive)) = url.rest.split_once("::") {
                layers.push(Layer::Zip(path.to_owned()));
                archive
            } else {
                let message = "a zip URL must have the form zip://path::URL-of-the-archive";
                return Err(Error::invalid_input(message));
            };
            url = Self::parse(inner, None)?;
        }
        Ok((layers, url))
    }

    /// Whether the authority could contain a password or token.
    fn may_have_login(&self) -> bool {
        match self.syntax() {
            Syntax::Standard => self.authority().contains(':'),
            Syntax::TokenLogin | Syntax::Web => self.authority().contains([':', '@']),
            Syntax::Revision => false,
        }
    }

    /// Returns [`rest`](Self::rest) without the login, and without the query, which can be a signature.
    fn redacted_rest(&self) -> &str {
        let mut rest = self.rest();
        // A password can contain a `/`, so everything up to the last `@` is dropped.
        if self.may_have_login()
            && let Some((before, after)) = rest.rsplit_once('@')
        {
            // If that `@` is inside a query, what follows it is as secret as what precedes it.
            rest = if before.contains('?') { "..." } else { after };
        }
        rest.split('?').next().unwrap_or("")
    }
}

fn has_zip_prefix(text: &str) -> bool {
    text.get(..ZIP_PREFIX.len()).is_some_and(|start| start.eq_ignore_ascii_case(ZIP_PREFIX))
}

/// Rejects text such as `fliecache::s3://bucket`. Treating it as a path would silently fill a local
/// directory, and print any password in it.
fn reject_unknown_layer(text: &str) -> Result<()> {
    if let Some((prefix, rest)) = text.split_once("::")
        && is_scheme(prefix)
        && rest.contains("://")
    {
        let message = format!("`{prefix}::` is not a known URL prefix");
        let hint =
            "use zip://path::URL or filecache::URL; if this is a local path, prefix it with `./`";
        return Err(Error::new(ErrorKind::Unsupported, message).with_hint(hint));
    }
    Ok(())
}

/// Whether `text` is a valid scheme name. A single letter is not, since it would be a Windows drive.
pub(crate) fn is_scheme(text: &str) -> bool {
    text.len() > 1
        && text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-._".contains(&byte))
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_bare && self.scheme == "file" {
            return write!(f, "{:?}", self.rest);
        }
        if !self.has_layers() {
            return write!(f, "{}://{}", self.scheme, self.redacted_rest());
        }
        let Ok((layers, inner)) = self.split_layers() else {
            // There is no telling where the secrets are in a malformed chain.
            return write!(f, "{}://", self.scheme);
        };
        for layer in layers {
            match layer {
                Layer::Zip(path) => write!(f, "{ZIP_PREFIX}{path}::")?,
                Layer::Cache(cache) => write!(f, "{}::", cache.name)?,
            }
        }
        fmt::Display::fmt(&inner, f)
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Url({self})")
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn everything_after_the_bucket_is_the_key() {
        let url = Url::parse("S3://b/a%20b/why?.txt#7", None).unwrap();
        assert_eq!((url.scheme(), url.authority()), ("s3", "b"));
        assert_eq!(url.path().unwrap().as_str(), "a%20b/why?.txt#7");
        for path in ["data", "./s3://b", "C://data", "/a://b"] {
            assert_eq!(Url::parse(path, None).unwrap().scheme(), "file");
        }
    }

    #[test]
    fn a_login_is_left_out_and_an_unknown_chain_is_no_path() {
        for (text, shown) in [
            ("s3://id:a/b@bucket/key", "s3://bucket/key"),
            ("https://token@host/a?sig", "https://host/a"),
        ] {
            assert_eq!(Url::parse(text, None).unwrap().to_string(), shown);
        }
        assert_eq!(
            Url::parse("fliecache::s3://b/k", None).unwrap_err().kind(),
            ErrorKind::Unsupported
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_password_is_never_shown(password in "[Z/@:?é]{0,6}Z") {
            for text in ["s3://id:*@bucket/key", "zip://x::cached::sftp://id:*@host/a", "http://host:80/a?to=a@b&sig=*"] {
                let shown = Url::parse(&text.replace('*', &password), None).unwrap().to_string();
                prop_assert!(!shown.contains('Z'), "{}", shown);
            }
        }
    }
}
