//! `File`, the handle to a file: naming, stat, modification time and signed URLs.

use std::time::{Duration, SystemTime};

use wharf_core::backend::{Lookup, SignedAccess};
use wharf_core::{Capability, ErrorKind, Result, Stat};
use wharf_support::Op;

use crate::Dir;
use crate::handle::{Handle, impl_handle_accessors};

/// A handle to a file, which may or may not exist.
///
/// Unlike `std::fs::File`, it keeps nothing open: it is only a store and a path. Two handles are
/// equal if they have the same path in the same store.
///
/// ```
/// # let dir = wharf_fs::Store::new(wharf_memory::Memory::new()).root();
/// let file = dir.file("notes/monday.txt")?;
/// assert!(!file.exists().wait()?);
///
/// file.write("hello").wait()?;
/// assert_eq!(file.read_text().wait()?, "hello");
/// file.remove().wait()?;
/// # Ok::<(), wharf_fs::Error>(())
/// ```
///
/// # Errors
///
/// The errors listed on each method are those specific to it. Any method that does I/O can also
/// fail with an error from the store, such as `PermissionDenied` or `Unavailable`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct File {
    pub(crate) handle: Handle,
}

impl_handle_accessors!(File);

impl File {
    fn handle(&self) -> &Handle {
        &self.handle
    }

    /// Returns a handle to the same path in another store, such as a
    /// [layered](crate::Store::layered) one.
    #[must_use]
    pub fn on(&self, store: &crate::Store) -> Self {
        Self { handle: Handle { store: store.clone(), path: self.path().clone() } }
    }

    /// Returns a handle to the same file that bypasses every cache.
    #[must_use]
    pub fn uncached(&self) -> Self {
        Self { handle: self.handle.uncached() }
    }

    /// Returns the directory that contains this file.
    pub fn parent(&self) -> Dir {
        let parent = self.path().parent().unwrap_or_default();
        Dir { handle: self.handle.with_path(parent) }
    }

    /// Returns a handle to the file called `name` in the same directory.
    ///
    /// # Errors
    ///
    /// Fails with `InvalidName` unless `name` is exactly one valid path segment.
    pub fn with_name(&self, name: &str) -> Result<File> {
        let path = self.path().with_name(name)?;
        Ok(File { handle: self.handle.with_path(path) })
    }

    /// Returns a handle to the file with a different stem and the same extension.
    ///
    /// # Errors
    ///
    /// Fails with `InvalidName` if the resulting name is not valid.
    pub fn with_stem(&self, stem: &str) -> Result<File> {
        let path = self.path().with_stem(stem)?;
        Ok(File { handle: self.handle.with_path(path) })
    }

    /// Returns a handle to the file with the same stem and a different extension.
    ///
    /// # Errors
    ///
    /// Fails with `InvalidName` if the resulting name is not valid.
    pub fn with_extension(&self, extension: &str) -> Result<File> {
        let path = self.path().with_extension(extension)?;
        Ok(File { handle: self.handle.with_path(path) })
    }

    /// Returns whether a file exists at this path.
    ///
    /// # Errors
    ///
    /// Only a definite "not found" is `false`. If the store cannot tell, for example because access
    /// is denied, this returns that error.
    pub fn exists(&self) -> Op<bool> {
        let stat = self.handle.stat_if_exists(Lookup::File);
        Op::new(async { Ok(stat.await?.is_some_and(|stat| stat.is_file())) })
    }

    /// Returns the file's size, modification time, version and properties.
    ///
    /// If the result comes from a cached listing, it has no properties. [`File::properties`] always
    /// returns them.
    ///
    /// ```
    /// # let file = wharf_fs::Store::new(wharf_memory::Memory::new()).file("a.txt")?;
    /// file.write("hello").wait()?;
    /// let stat = file.stat().wait()?;
    /// assert_eq!(stat.size(), 5);
    /// assert!(stat.modified().is_some());
    /// # Ok::<(), wharf_fs::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails with `NotFound` if nothing exists at this path, or `IsADirectory` if it is not a file.
    pub fn stat(&self) -> Op<Stat> {
        self.stat_with(Lookup::Any)
    }

    pub(crate) fn stat_with(&self, lookup: Lookup) -> Op<Stat> {
        self.handle.call("stat", move |backend, path| async move {
            let stat = backend.stat(&path, lookup).await?;
            if !stat.is_file() {
                return Err(ErrorKind::IsADirectory.into());
            }
            Ok(stat)
        })
    }

    /// Returns the file's size in bytes.
    ///
    /// # Errors
    ///
    /// Fails as [`File::stat`] does.
    pub fn size(&self) -> Op<u64> {
        let stat = self.stat();
        Op::new(async { Ok(stat.await?.size()) })
    }

    /// Creates an empty file if none exists. An existing file keeps its content.
    ///
    /// On a store with [`Capability::SetModified`], an existing file's modification time is set to
    /// the current time.
    ///
    /// # Errors
    ///
    /// Fails with `Unsupported` if the file does not exist and the store is read-only.
    pub fn touch(&self) -> Op<()> {
        let file = self.uncached();
        self.handle.call("touch", |backend, path| async move {
            if file.exists().await? {
                if !backend.capabilities().has(Capability::SetModified) {
                    return Ok(());
                }
                return match backend.set_modified(&path, SystemTime::now()).await {
                    // An FTP server may announce that it sets times, and then refuse to.
                    Err(error) if error.kind() == ErrorKind::Unsupported => Ok(()),
                    result => result,
                };
            }

            // Another client may create the file after the check above, and must not be truncated.
            let mut write = file.write("");
            if backend.capabilities().has(Capability::CreateIfAbsent) {
                write = write.if_absent();
            }
            match write.await {
                Ok(_) => Ok(()),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
                Err(error) => Err(error),
            }
        })
    }

    /// Sets the file's modification time.
    ///
    /// # Errors
    ///
    /// Fails with `NotFound` if the file does not exist, or `Unsupported` if the store lacks
    /// [`Capability::SetModified`].
    pub fn set_modified(&self, time: SystemTime) -> Op<()> {
        self.handle.call("set the time of", move |backend, path| async move {
            backend.set_modified(&path, time).await
        })
    }

    /// Returns a presigned URL, which grants `access` to this file without credentials until
    /// `lifetime` has passed.
    ///
    /// # Errors
    ///
    /// Fails with `Unsupported` if the store cannot sign URLs.
    pub fn signed_url(&self, access: SignedAccess, lifetime: Duration) -> SignUrl {
        SignUrl(self.handle.call("sign a URL for", move |backend, path| async move {
            backend.signed_url(&path, access, lifetime).await
        }))
    }
}

wharf_support::plain_call! {
    /// The builder returned by [`File::signed_url`].
    SignUrl => String
}
