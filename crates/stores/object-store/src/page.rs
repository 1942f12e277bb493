//! One page of a listing, and the query that requests it.

use wharf_core::{Error, ErrorKind, Result, Stat};

use crate::Request;

/// The parameters that select one page of a listing.
#[derive(Clone, Debug, Default)]
pub struct PageQuery {
    /// Only keys that start with this are listed.
    pub prefix: String,
    /// Whether to list one level only. Keys with a further `/` are then grouped into prefixes.
    pub delimited: bool,
    /// The maximum number of results, or `None` for the service's own page size.
    pub limit: Option<u32>,
    /// The first page starts with the key that follows this one.
    pub start_after: Option<String>,
    /// The continuation token from the previous page.
    pub token: Option<String>,
    pub(crate) cycle_detector: CycleDetector,
}

impl PageQuery {
    /// Adds the prefix, delimiter, limit and token to the query string of `request`.
    ///
    /// Each cloud has its own parameter names for the limit and the token.
    pub fn add_to(
        &self,
        request: Request,
        limit_name: &'static str,
        token_name: &'static str,
    ) -> Request {
        let request = self.add_selection_to(request, limit_name);
        match &self.token {
            Some(token) => request.query(token_name, token),
            None => request,
        }
    }

    /// Like [`PageQuery::add_to`], without the token.
    pub fn add_selection_to(&self, mut request: Request, limit_name: &'static str) -> Request {
        if !self.prefix.is_empty() {
            request = request.query("prefix", &self.prefix);
        }
        if self.delimited {
            request = request.query("delimiter", "/");
        }
        if let Some(limit) = self.limit {
            request = request.query(limit_name, limit);
        }
        request
    }

    /// Moves on to the next page. Fails if the service's tokens have started to repeat.
    pub(crate) fn advance(&mut self, next_token: Option<String>) -> Result<()> {
        if let Some(token) = &next_token
            && (next_token == self.token || self.cycle_detector.has_seen(token))
        {
            let message =
                "the service repeats a continuation token, so the listing would never end";
            return Err(Error::new(ErrorKind::InvalidData, message));
        }
        self.token = next_token;
        Ok(())
    }
}

/// One page of a listing.
#[derive(Debug)]
pub struct Page {
    /// The objects in the order that the service sent them, followed by any prefixes.
    pub objects: Vec<Object>,
    /// The continuation token for the next page. Only `None` ends a listing: an empty page does not.
    pub next_token: Option<String>,
}

/// An object or a prefix in a page.
#[derive(Debug)]
pub struct Object {
    /// The complete key, decoded. It is not necessarily UTF-8.
    pub key: Vec<u8>,
    /// A directory for a prefix or a folder object, and otherwise a file.
    pub stat: Stat,
}

/// Detects a cycle of continuation tokens in constant memory, by Brent's algorithm.
///
/// It saves the 1st, 2nd, 4th, 8th token and so on. A cycle must come back to one of them.
#[derive(Clone, Debug, Default)]
pub(crate) struct CycleDetector {
    saved_token: Option<String>,
    tokens_seen: u64,
}

impl CycleDetector {
    fn has_seen(&mut self, token: &str) -> bool {
        if self.saved_token.as_deref() == Some(token) {
            return true;
        }
        self.tokens_seen += 1;
        if self.tokens_seen.is_power_of_two() {
            self.saved_token = Some(token.to_owned());
        }
        false
    }
}
