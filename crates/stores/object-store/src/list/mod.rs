//! Lists a bucket with parallel requests, and turns its keys into entries.
//!
//! # The problem
//!
//! A service returns a listing one page at a time, and the request for a page needs the continuation
//! token of the page before. A million keys at 1,000 a page take 1,000 round trips in a row. To go
//! faster, the listing is divided into **partitions**: runs of keys that each have their own chain
//! of tokens, and so can be fetched at the same time.
//!
//! A listing starts as one partition. Whenever a partition has fetched a page and has more to come,
//! it may split in one of two ways. Only a recursive listing is split.
//!
//! # Splitting by folder
//!
//! This is tried after a partition's first page, if that page ends inside a large folder. Suppose
//! that a bucket has 3,000 keys in each of `a/`, `b/` and `c/`:
//!
//! ```text
//! round 1   list everything               a/0000 .. a/0999, and a token
//! round 2   list with the delimiter `/`   a/  b/  c/
//! round 3   continue from the token   |   list prefix b/   |   list prefix c/
//! ```
//!
//! Prefixes cannot overlap, so this does not depend on how the service orders the folders.
//! Continuing from the token also needs a folder's keys to be listed together. Where that is not
//! known, as with a custom S3 endpoint, the first page's folders are listed again by prefix. Each
//! folder's partition may then split again.
//!
//! # Splitting by key range
//!
//! This is tried from a partition's second page on, if the service has `start-after`. Suppose that a
//! bucket has the keys `f0000` to `f9999`. From the second page, `split::boundaries` guesses that the
//! keys go on counting up, and picks the boundaries `f4` and `f7`:
//!
//! ```text
//!           range A: up to f4      range B: after f4, up to f7    range C: after f7
//! round 1   f0000 .. f0999
//! round 2   f1000 .. f1999
//! round 3   f2000 .. f2999         f4000 .. f4999                 f7000 .. f7999
//! round 4   f3000 .. f3999         f5000 .. f5999                 f8000 .. f8999
//! round 5   f4000 .. (overrun)     f6000 .. f6999                 f9000 .. f9999
//! round 6                          f7000 .. (overrun)
//! ```
//!
//! That is 12 requests in 6 rounds, in place of 10 in 10. A request cannot say where to stop, so each
//! range runs until it sees a key past its boundary. What it fetched from there on is its **overrun**.
//!
//! The overrun is also what makes the split safe. Not every service sorts keys by their bytes, so a
//! range is only a prefetch until it is confirmed. A's overrun shows that the key after `f3999` is
//! `f4000`. B starts with `f4000`, so there is no gap and no overlap, and the overrun is dropped. If B
//! started with any other key, B and C would be discarded, and A would continue with its overrun and
//! its token. A wrong guess therefore costs requests, but never loses or repeats a key.
//!
//! # Where things are
//!
//! | Module | Job |
//! | --- | --- |
//! | `parallel` | Keeps the partitions in order, starts their requests and confirms ranges |
//! | `partition` | Fetches a partition's next page, and splits the partition |
//! | `folder_plan` | Finds the folders for a split by folder |
//! | `split` | Guesses from one page where a split would pay |
//! | `sorter` | Sorts each batch of objects, and removes duplicates |
//! | `source` | What a listing needs from the service |

mod folder_plan;
mod parallel;
mod partition;
mod sorter;
mod source;
mod split;
#[cfg(test)]
mod tests;

use futures::StreamExt;
use wharf_core::backend::{ListOptions, Listed, Listing};
use wharf_core::{Error, ErrorKind, Path, Result, Stat};

use self::parallel::ParallelListing;
use self::sorter::Sorter;
pub(crate) use self::source::PageSource;
use crate::placeholders::PlaceholderFinder;
use crate::{Cloud, Dialect, Object};

impl<D: Dialect> Cloud<D> {
    /// See [`Backend::list`](wharf_core::backend::Backend::list).
    pub fn list(&self, dir: &Path, options: ListOptions) -> Listing {
        let cloud = self.clone();
        let dir = dir.clone();
        let prefix = dir.as_prefix() + &options.name_prefix;
        let delimited = !options.recursive;
        let mut listing = ParallelListing::new(cloud.clone(), prefix, delimited);
        let entries = async_stream::stream! {
            let mut placeholders = PlaceholderFinder::default();
            let mut sorter = Sorter::default();
            let mut is_complete = false;
            while !is_complete {
                let batch = match listing.next().await {
                    Ok(batch) => {
                        is_complete = batch.is_none();
                        placeholders.push(&cloud, batch.unwrap_or_default(), is_complete).await
                    }
                    Err(error) => Err(error),
                };
                let mut objects = match batch {
                    Ok(batch) => sorter.push(batch),
                    Err(error) => {
                        yield Err(error);
                        return;
                    }
                };
                if is_complete {
                    objects.extend(sorter.finish());
                }
                for Object { key, stat } in objects {
                    match cloud.to_entry(&dir, &key, stat) {
                        Ok(Some(entry)) => yield Ok(entry),
                        Ok(None) => {}
                        // One invalid key does not end the listing.
                        Err(error) => yield Err(cloud.add_key_context(error, &dir, &key)),
                    }
                }
            }
        };
        entries.boxed()
    }

    /// Converts a listed key to an entry of `dir`. Returns `None` for the marker of `dir` itself.
    pub(crate) fn to_entry(&self, dir: &Path, key: &[u8], stat: Stat) -> Result<Option<Listed>> {
        let invalid = |message: &str| Error::new(ErrorKind::InvalidName, message.to_owned());
        let Ok(key) = str::from_utf8(key) else {
            return Err(invalid("the key is not UTF-8"));
        };
        let is_dir = key.ends_with('/');
        if is_dir && stat.size() > 0 {
            return Err(invalid(
                "the key ends in `/` but has content, so it is neither a file nor a directory",
            ));
        }
        let path = Path::parse_dir(key)?;
        self.check_name(&path)?;
        let Some(relative_path) = path.relative_to(dir) else {
            return Err(invalid("the key is outside the listed directory"));
        };
        if relative_path.is_root() {
            return Ok(None);
        }
        let stat = if is_dir { Stat::dir().with_modified(stat.modified()) } else { stat };
        Ok(Some(Listed::new(relative_path, stat)))
    }

    /// Adds to `error` which key was invalid, and what the user can do about it.
    pub(crate) fn add_key_context(&self, mut error: Error, dir: &Path, key: &[u8]) -> Error {
        let text = String::from_utf8_lossy(key);
        let full_key = self.full_key(&text);
        // With an approximate path, a caller can tell whether its filters exclude the entry anyway.
        let approximate_path = Path::parse_dir(&text).ok().and_then(|path| path.relative_to(dir));
        error = error.with_entry(approximate_path).at("list", self.url(&full_key));

        // The key is offered for deletion, so it must be exact, and be inside the listed directory.
        let is_exact = text.as_bytes() == key && text.starts_with(&dir.as_prefix());
        if !is_exact || self.check_key(&full_key).is_err() {
            return error.with_hint("rename or delete it with another tool");
        }
        let hint = if text.ends_with('/') {
            "removing its directory deletes it"
        } else {
            "use this exact URL to read, copy or delete it"
        };
        error.with_hint(hint).with_key(full_key)
    }
}
