//! Putting a cache over a store.

mod backend;

use std::fmt::Debug;
use std::sync::Arc;

use wharf_core::backend::{
    Backend, Download, ListOptions, Listing, Lookup, ReadOptions, async_trait,
};
use wharf_core::{Path, Result, Stat};
use wharf_fs::{Dir, File, Store};

pub(crate) type Inner = Arc<dyn Backend>;

/// What a change has touched.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reach {
    Name,
    /// All below it too.
    Tree,
}

impl Reach {
    /// What it has touched besides `path`: before a rename the old names, and after it the new ones.
    pub fn below(self, inner: &Inner, path: &Path) -> futures::stream::BoxStream<'static, Path> {
        use futures::StreamExt;
        if self != Self::Tree || !inner.capabilities().has(wharf_core::Capability::Hierarchy) {
            return futures::stream::empty().boxed();
        }
        let (mut options, top) = (ListOptions::default(), path.clone());
        (options.recursive, options.no_follow) = (true, true);
        inner
            .list(path, options)
            .filter_map(move |listed| {
                std::future::ready(listed.ok().map(|listed| top.concat(&listed.path)))
            })
            .boxed()
    }
}

/// What sets one cache apart. Whatever it leaves alone goes to the store.
#[async_trait]
pub trait Policy: Debug + Send + Sync + 'static {
    async fn stat(self: Arc<Self>, inner: &Inner, path: &Path, lookup: Lookup) -> Result<Stat> {
        inner.stat(path, lookup).await
    }

    fn list(self: Arc<Self>, inner: &Inner, dir: &Path, options: ListOptions) -> Listing {
        inner.list(dir, options)
    }

    async fn read(
        self: Arc<Self>,
        inner: &Inner,
        path: &Path,
        options: ReadOptions,
    ) -> Result<Download> {
        inner.read(path, options).await
    }

    /// Called before and after each change, whatever its result.
    async fn forget(&self, inner: &Inner, path: &Path, reach: Reach);
}

pub(crate) mod sealed {
    pub trait Sealed {
        fn policy(&self) -> std::sync::Arc<dyn super::Policy>;
    }

    pub trait Handle {}
}

/// One of the caches that go over a store. Clones share their entries, and one may serve many stores.
pub trait Cache: sealed::Sealed {}

/// Gives [`Store`], [`Dir`] and [`File`] their `with_cache`.
pub trait CacheExt: sealed::Handle {
    /// The same place, through `cache`. This handle itself stays as it is.
    #[must_use]
    fn with_cache(&self, cache: &impl Cache) -> Self;
}

impl sealed::Handle for Store {}
impl sealed::Handle for Dir {}
impl sealed::Handle for File {}

impl CacheExt for Store {
    fn with_cache(&self, cache: &impl Cache) -> Self {
        self.layered(|inner| Arc::new(backend::Layer::new(inner, cache.policy())))
    }
}

impl CacheExt for Dir {
    fn with_cache(&self, cache: &impl Cache) -> Self {
        self.on(&self.store().with_cache(cache))
    }
}

impl CacheExt for File {
    fn with_cache(&self, cache: &impl Cache) -> Self {
        self.on(&self.store().with_cache(cache))
    }
}
