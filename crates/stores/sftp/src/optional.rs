//! Remembers which optional requests a server refuses, so that they are not sent for every file.

use std::collections::HashMap;
use std::sync::Mutex;

use wharf_core::Result;
use wharf_support::lock;

/// A request that a read or write can do without.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Optional {
    Fstat,
    Fsetstat(Attribute),
    Setstat(Attribute),
}

/// Servers often allow one of these to be set, and not the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Attribute {
    Mode,
    Time,
}

#[derive(Clone, Copy, PartialEq)]
enum Support {
    Works,
    Refused,
}

/// What one connection has learned about the optional requests.
#[derive(Default)]
pub(crate) struct OptionalRequests(Mutex<HashMap<Optional, Support>>);

impl OptionalRequests {
    /// Sends `request`, unless the server is known to refuse its kind. Returns `None` for a refusal.
    ///
    /// Any status counts as a refusal, because servers do not agree on one.
    pub async fn attempt<T>(
        &self,
        kind: Optional,
        request: impl Future<Output = Result<T>>,
    ) -> Result<Option<T>> {
        if lock(&self.0).get(&kind) == Some(&Support::Refused) {
            return Ok(None);
        }
        match request.await {
            Ok(response) => {
                lock(&self.0).insert(kind, Support::Works);
                Ok(Some(response))
            }
            Err(error) if error.is_retryable() => Err(error),
            Err(_) => {
                // If the request has worked before, this refusal concerns only one file.
                lock(&self.0).entry(kind).or_insert(Support::Refused);
                Ok(None)
            }
        }
    }
}
