//! Implements `Backend` for any store that provides the file tree operations.

use std::sync::Arc;
use std::time::SystemTime;

use wharf_core::backend::{
    Body, Completeness, Download, Identity, Place, ReadOptions, WriteOptions, async_trait,
};
use wharf_core::{Capabilities, Capability, Error, Path, Result, Stat};

use crate::{EditableTree, Tree};

/// What a [`Tree`] must add to be a read-only store.
///
/// Most methods are those of [`Backend`](wharf_core::backend::Backend) with the same names.
#[async_trait]
pub trait ReadableStore: Tree {
    /// What the store can do.
    fn capabilities(&self) -> Capabilities;

    /// Which server and root folder this is.
    fn identity(&self) -> &Identity;

    /// Reads a range of one version of a file, usually by calling [`read`](crate::read()).
    async fn read(self: Arc<Self>, path: &Path, options: ReadOptions) -> Result<Download>;

    /// How far listings can be trusted to show every name.
    fn completeness(&self) -> Completeness {
        Completeness::Unknown
    }

    /// Whether the server may show a symlink as an ordinary directory.
    fn may_hide_links(&self) -> bool {
        false
    }

    /// Describes `path` for a caller that expects a directory.
    ///
    /// Override this if one name can be both a file and a directory, or if it saves requests.
    async fn find_dir(&self, path: &Path) -> Result<Stat> {
        self.stat(path).await
    }

    /// Where `path` really is. A store with symlinks overrides this to use [`Tree::real_path`].
    async fn resolve(&self, path: &Path) -> Result<Place> {
        Ok(Place::new(self.identity().clone(), path.clone()))
    }
}

/// What an [`EditableTree`] must add to be a writable store.
#[async_trait]
pub trait WritableStore: ReadableStore + EditableTree {
    /// Replaces a file with `body`, usually through a [`StagedFile`](crate::StagedFile).
    async fn write(
        self: Arc<Self>,
        path: &Path,
        body: Body,
        options: &WriteOptions,
    ) -> Result<Stat>;

    /// Refuses, as `InvalidName`, a name that the server cannot store or would change.
    fn check_name(&self, _path: &Path) -> Result<()> {
        Ok(())
    }

    /// Sets a file's Unix mode. A store that declares `Permissions` must implement this.
    async fn set_mode(&self, _path: &Path, _mode: u32) -> Result<()> {
        Err(Error::unsupported(Capability::Permissions))
    }

    /// Sets a file's modification time. A store that declares `SetModified` must implement this.
    async fn set_modified(&self, _path: &Path, _time: SystemTime) -> Result<()> {
        Err(Error::unsupported(Capability::SetModified))
    }
}

/// Implements `Backend` for a `struct MyStore(Arc<T>)`.
///
/// Write `tree_backend!(MyStore)` if `T` is a [`WritableStore`], and
/// `tree_backend!(MyStore, read_only)` if it is only a [`ReadableStore`].
#[macro_export]
macro_rules! tree_backend {
    ($store:ty, read_only) => {
        $crate::tree_backend!(@with $store {
            async fn write(&self, _: &Path, _: Body, _: &WriteOptions) -> Result<Stat> {
                Err($crate::__core::Error::unsupported(Capability::Write))
            }

            async fn delete(&self, _: &Path) -> Result<()> {
                Err($crate::__core::Error::unsupported(Capability::Write))
            }
        });
    };
    ($store:ty) => {
        $crate::tree_backend!(@with $store {
            fn writes_in_place(&self) -> bool {
                $crate::EditableTree::writes_in_place(&*self.0)
            }

            fn may_refuse_temp_files(&self) -> bool {
                $crate::EditableTree::has_atomic_option(&*self.0)
                    && !$crate::EditableTree::writes_in_place(&*self.0)
            }

            fn check_write(&self, path: &Path, _: &WriteOptions) -> Result<()> {
                $crate::WritableStore::check_name(&*self.0, path)
            }

            async fn write(&self, path: &Path, body: Body, options: &WriteOptions) -> Result<Stat> {
                $crate::WritableStore::check_name(&*self.0, path)?;
                $crate::WritableStore::write(self.0.clone(), path, body, options).await
            }

            async fn delete(&self, path: &Path) -> Result<()> {
                $crate::WritableStore::check_name(&*self.0, path)?;
                $crate::delete_file(&*self.0, path).await
            }

            async fn rename(
                &self,
                from: &Path,
                to: &Path,
                condition: &backend::Condition,
            ) -> Result<()> {
                $crate::ReadableStore::capabilities(&*self.0).require(Capability::Rename)?;
                $crate::WritableStore::check_name(&*self.0, to)?;
                $crate::rename(&*self.0, from, to, condition).await
            }

            async fn create_dir(&self, path: &Path) -> Result<()> {
                $crate::ReadableStore::capabilities(&*self.0).require(Capability::Directories)?;
                $crate::WritableStore::check_name(&*self.0, path)?;
                $crate::create_dirs(&*self.0, path).await
            }

            async fn delete_dir(&self, path: &Path) -> Result<()> {
                $crate::delete_dir(&*self.0, path).await
            }

            async fn permissions(&self, path: &Path) -> Result<$crate::__core::Permissions> {
                $crate::permissions(&*self.0, path).await
            }

            async fn set_permissions(
                &self,
                path: &Path,
                permissions: &$crate::__core::Permissions,
            ) -> Result<()> {
                $crate::WritableStore::set_mode(&*self.0, path, permissions.to_mode()?).await
            }

            async fn set_modified(&self, path: &Path, time: ::std::time::SystemTime) -> Result<()> {
                $crate::WritableStore::set_modified(&*self.0, path, time).await
            }
        });
    };
    (@with $store:ty { $($write_methods:tt)* }) => {
        // The block keeps these imports out of the caller's module. Trait methods are called by
        // their full paths, so that a method of `T` with the same name is never picked instead.
        const _: () = {
            use $crate::__core::backend::{self, Body, WriteOptions};
            use $crate::__core::{Capability, Path, Result, Stat};

            #[backend::async_trait]
            impl backend::Backend for $store {
                fn capabilities(&self) -> $crate::__core::Capabilities {
                    $crate::ReadableStore::capabilities(&*self.0)
                }

                fn identity(&self) -> &backend::Identity {
                    $crate::ReadableStore::identity(&*self.0)
                }

                fn url(&self, path: &Path) -> String {
                    $crate::Tree::url_of(&*self.0, path.as_str())
                }

                async fn stat(&self, path: &Path, lookup: backend::Lookup) -> Result<Stat> {
                    let tree = &*self.0;
                    match lookup {
                        backend::Lookup::NoFollow => $crate::Tree::lstat_exact(tree, path).await,
                        backend::Lookup::Dir => $crate::ReadableStore::find_dir(tree, path).await,
                        _ => $crate::Tree::stat(tree, path).await,
                    }
                }

                fn list(&self, dir: &Path, options: backend::ListOptions) -> backend::Listing {
                    $crate::list(self.0.clone(), dir, options)
                }

                async fn read(
                    &self,
                    path: &Path,
                    options: backend::ReadOptions,
                ) -> Result<backend::Download> {
                    $crate::ReadableStore::read(self.0.clone(), path, options).await
                }

                fn completeness(&self) -> backend::Completeness {
                    $crate::ReadableStore::completeness(&*self.0)
                }

                fn may_hide_links(&self) -> bool {
                    $crate::ReadableStore::may_hide_links(&*self.0)
                }

                async fn resolve(&self, path: &Path) -> Result<backend::Place> {
                    $crate::ReadableStore::resolve(&*self.0, path).await
                }

                $($write_methods)*
            }
        };
    };
}
