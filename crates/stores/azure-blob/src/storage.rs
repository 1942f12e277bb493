//! A blob's access tier and encryption scope: how they are chosen, sent and read. It does no I/O.
//!
//! - <https://learn.microsoft.com/azure/storage/blobs/access-tiers-overview>
//! - <https://learn.microsoft.com/azure/storage/blobs/encryption-scope-overview>

use std::ops::RangeInclusive;

use wharf_core::backend::WriteOptions;
use wharf_core::{Encryption, Error, Result, Stat};
use wharf_net::http::Response;
use wharf_object_store::Request;

pub(crate) const SCOPE_HEADER: &str = "x-ms-encryption-scope";
const TIER_HEADER: &str = "x-ms-access-tier";

const ARCHIVE_TIER: &str = "Archive";
/// The tiers of a block blob. Premium accounts report others, which a write cannot set.
const TIERS: [&str; 4] = ["Hot", "Cool", "Cold", ARCHIVE_TIER];
const SCOPE_NAME_LENGTH: RangeInclusive<usize> = 3..=63;
/// What Azure calls the absence of a scope.
const ACCOUNT_SCOPE: &str = "$account-encryption-key";
/// Azure encrypts every blob this way. A scope only selects the key.
const ENCRYPTION_METHOD: &str = "AES256";

/// The tier and scope to write with. `None` leaves the choice to the account and the container.
#[derive(Clone, Debug, Default)]
pub(crate) struct Storage {
    pub tier: Option<&'static str>,
    pub scope: Option<String>,
}

impl Storage {
    /// Validates the options `access_tier` and `encryption_scope`.
    pub fn from_options(tier: Option<&str>, scope: Option<&str>) -> Result<Self> {
        let known_tier = tier.and_then(parse_tier);
        if tier.is_some() && known_tier.is_none() {
            let message = "option `access_tier` must be Hot, Cool, Cold or Archive";
            return Err(Error::invalid_input(message));
        }
        if scope.is_some_and(|scope| !is_scope_name(scope)) {
            let message = "option `encryption_scope` must be 3 to 63 letters, digits and hyphens";
            return Err(Error::invalid_input(message));
        }
        Ok(Self { tier: known_tier, scope: scope.map(str::to_owned) })
    }

    /// Fills in what the store's options leave open from the file that is being moved, if any.
    pub fn for_write(&self, options: &WriteOptions) -> Self {
        let moved_tier = options.storage_class.as_deref().and_then(parse_tier);
        let moved_scope = options.encryption.as_ref().and_then(|encryption| encryption.key.clone());
        Self { tier: self.tier.or(moved_tier), scope: self.scope.clone().or(moved_scope) }
    }

    pub fn without_tier(&self) -> Self {
        Self { tier: None, scope: self.scope.clone() }
    }

    /// Whether `blob` already has the tier and the scope that are set here.
    pub fn is_met_by(&self, blob: &Stat) -> bool {
        let scope = blob.encryption().and_then(|encryption| encryption.key.as_ref());
        (self.tier.is_none() || self.tier == blob.storage_class())
            && (self.scope.is_none() || self.scope.as_ref() == scope)
    }

    /// Adds the headers for the tier and the scope.
    pub fn add_to(&self, mut request: Request) -> Result<Request> {
        if let Some(tier) = self.tier {
            request = request.header(TIER_HEADER, tier)?;
        }
        if let Some(scope) = &self.scope {
            request = request.header(SCOPE_HEADER, scope)?;
        }
        Ok(request)
    }

    /// Returns the names and values of the options that are set.
    pub fn settings(&self) -> Vec<(&'static str, String)> {
        let mut settings = Vec::new();
        if let Some(tier) = self.tier {
            settings.push(("access_tier", tier.to_owned()));
        }
        if let Some(scope) = &self.scope {
            settings.push(("encryption_scope", scope.clone()));
        }
        settings
    }
}

fn parse_tier(name: &str) -> Option<&'static str> {
    TIERS.into_iter().find(|tier| tier.eq_ignore_ascii_case(name.trim()))
}

fn is_scope_name(name: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-';
    SCOPE_NAME_LENGTH.contains(&name.len()) && name.bytes().all(is_allowed)
}

/// Adds a blob's tier to `stat`. A blob stays in the archive tier until it has been rehydrated.
pub(crate) fn with_tier(stat: Stat, tier: Option<&str>, is_inferred: bool) -> Stat {
    stat.with_storage_class(tier)
        .with_inherited_storage_class(is_inferred)
        .with_archived(tier == Some(ARCHIVE_TIER))
}

/// Adds the tier and the scope from a response. Only a `HEAD` response has the tier.
pub(crate) fn with_details(stat: Stat, response: &Response) -> Stat {
    let is_inferred = response.header("x-ms-access-tier-inferred") == Some("true");
    let stat = with_tier(stat, response.header(TIER_HEADER), is_inferred);

    let scope = scope_of(response).map(str::to_owned);
    if scope.is_none() && response.header("x-ms-server-encrypted") != Some("true") {
        return stat;
    }
    stat.with_encryption(Some(Encryption::new(ENCRYPTION_METHOD, scope)))
}

/// Returns the scope of the blob that `response` describes.
pub(crate) fn scope_of(response: &Response) -> Option<&str> {
    response.header(SCOPE_HEADER).filter(|scope| *scope != ACCOUNT_SCOPE)
}
