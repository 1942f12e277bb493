//! What `File` and `Dir` have in common.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use futures::{Stream, StreamExt, TryStreamExt};
use tracing::Instrument;
use wharf_core::backend::{Backend, Lookup};
use wharf_core::{ErrorKind, Path, Result, Stat};
use wharf_support::Op;

use crate::{Items, Store};

#[derive(Clone, Debug)]
pub(crate) struct Handle {
    pub store: Store,
    pub path: Path,
}

impl Handle {
    pub fn url(&self) -> String {
        self.store.url(&self.path)
    }

    pub fn at(&self, path: Path) -> Self {
        Self { store: self.store.clone(), path }
    }

    pub fn uncached(&self) -> Self {
        Self { store: self.store.uncached(), path: self.path.clone() }
    }

    pub fn below(&self, relative: &Path) -> Self {
        self.at(self.path.concat(relative))
    }

    /// A call on this path, with its span, and with its errors named.
    pub fn call<T: 'static, F>(
        &self,
        operation: &'static str,
        run: impl FnOnce(Arc<dyn Backend>, Path) -> F + Send + 'static,
    ) -> Op<T>
    where
        F: Future<Output = Result<T>> + Send,
    {
        let this = self.clone();
        Op::new(async move {
            let span = tracing::debug_span!("wharf", operation, url = this.url());
            let result = match this.store.backend() {
                Ok(backend) => run(backend, this.path.clone()).instrument(span).await,
                Err(error) => Err(error),
            };
            result.map_err(|error| error.at(operation, this.url()))
        })
    }

    /// Like [`Handle::call`], for a call that streams.
    pub fn items<T: Send + 'static, S>(
        &self,
        operation: &'static str,
        open: impl FnOnce(Arc<dyn Backend>, Path) -> Result<S> + Send + 'static,
    ) -> Items<T>
    where
        S: Stream<Item = Result<T>> + Send + 'static,
    {
        let opened = self.call(operation, |backend, path| async move { open(backend, path) });
        let this = self.clone();
        let items = futures::stream::once(opened.into_future()).try_flatten();
        Items::new(items.map(move |item| item.map_err(|error| error.at(operation, this.url()))))
    }

    /// What is at the path, or `None` only if the store is sure that nothing is.
    pub fn find(&self, lookup: Lookup) -> Op<Option<Stat>> {
        self.call("stat", move |backend, path| async move {
            match backend.stat(&path, lookup).await {
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
                found => found.map(Some),
            }
        })
    }
}

impl PartialEq for Handle {
    fn eq(&self, other: &Self) -> bool {
        (self.store.identity(), &self.path) == (other.store.identity(), &other.path)
    }
}

impl Eq for Handle {}

impl Hash for Handle {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.store.identity(), &self.path).hash(state);
    }
}

/// The methods that describe a handle. The type has `fn handle(&self) -> &Handle`.
macro_rules! describe_handle {
    ($type:ident) => {
        impl $type {
            /// The store it is in.
            pub fn store(&self) -> &$crate::Store {
                &self.handle().store
            }

            /// Its path from the top of the store.
            pub fn path(&self) -> &wharf_core::Path {
                &self.handle().path
            }

            /// The last segment of its path.
            pub fn name(&self) -> &str {
                self.path().name()
            }

            /// Its URL, which holds no secret.
            pub fn url(&self) -> String {
                self.handle().url()
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(&self.url())
            }
        }

        impl std::fmt::Debug for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_tuple(stringify!($type)).field(&self.url()).finish()
            }
        }
    };
}

pub(crate) use describe_handle;
