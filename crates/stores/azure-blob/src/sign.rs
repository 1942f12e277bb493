//! Creates URLs with a shared access signature (SAS) for one blob.
//!
//! An account key signs a [service SAS]. With a bearer token, Wharf first fetches a temporary key, and
//! signs a [user delegation SAS] with that.
//!
//! `object_store`'s signer is not used. It signs the percent-encoded name where Azure checks the
//! decoded one, so its URLs fail for any name that needs encoding.
//!
//! [service SAS]: https://learn.microsoft.com/rest/api/storageservices/create-service-sas
//! [user delegation SAS]: https://learn.microsoft.com/rest/api/storageservices/create-user-delegation-sas

use std::time::Duration;

use chrono::{DateTime, Datelike, SecondsFormat, TimeDelta, Utc};
use http::Method;
use serde::Deserialize;
use wharf_azure_auth::Credential;
use wharf_core::backend::SignedAccess;
use wharf_core::{Error, ErrorKind, Path, Result, Secret};
use wharf_object_store::{Cloud, Dialect, Request, xml};

use crate::dialect::{API_VERSION, AzureDialect};
use crate::shared_key;

/// Azure issues a user delegation key for at most this long.
const MAX_DELEGATION_LIFETIME: Duration = Duration::from_secs(7 * 24 * 3600);
/// A SAS starts this far in the past, as Microsoft recommends in case the clocks differ. It needs a
/// start at all because an account's SAS expiration policy rejects one without.
const CLOCK_SKEW: TimeDelta = TimeDelta::minutes(15);
/// A timestamp in a SAS has a four-digit year.
const MAX_YEAR: i32 = 9999;
/// The value of `signedResource` for a single blob.
const BLOB_RESOURCE: &str = "b";

pub(crate) async fn signed_url(
    cloud: &Cloud<AzureDialect>,
    path: &Path,
    access: SignedAccess,
    lifetime: Duration,
) -> Result<String> {
    cloud.check_name(path)?;
    let sas = SasBuilder::new(cloud, &cloud.container, path, access, lifetime)?;
    match &*cloud.session.credential().await? {
        Credential::Key(key) => sas.sign_with_account_key(key),
        Credential::Bearer(_) if lifetime > MAX_DELEGATION_LIFETIME => {
            Err(Error::invalid_input("a URL signed with a token can last at most seven days"))
        }
        Credential::Bearer(_) => {
            let key = fetch_delegation_key(cloud, &sas).await?;
            sas.sign_with_delegation_key(&key)
        }
        _ => {
            let message = "signing a URL requires an account key or a token";
            Err(Error::new(ErrorKind::Unsupported, message))
        }
    }
}

/// The blob, permissions and period of a SAS that has not been signed yet.
pub(crate) struct SasBuilder {
    /// Used only to build the URL.
    request: Request,
    container_url: String,
    /// `/blob/<account>/<container>/<name>`, not percent-encoded.
    canonical_resource: String,
    permissions: &'static str,
    start: String,
    expiry: String,
    /// The encryption scope that a write through the URL gets.
    scope: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct DelegationKey {
    signed_oid: String,
    signed_tid: String,
    signed_start: String,
    signed_expiry: String,
    signed_service: String,
    signed_version: String,
    /// The secret, in base64.
    value: String,
}

impl DelegationKey {
    /// Returns the query parameters that identify this key, in the order in which they are signed.
    fn parameters(&self) -> [(&'static str, &str); 6] {
        [
            ("skoid", &self.signed_oid),
            ("sktid", &self.signed_tid),
            ("skt", &self.signed_start),
            ("ske", &self.signed_expiry),
            ("sks", &self.signed_service),
            ("skv", &self.signed_version),
        ]
    }
}

impl SasBuilder {
    pub fn new(
        dialect: &AzureDialect,
        container: &str,
        path: &Path,
        access: SignedAccess,
        lifetime: Duration,
    ) -> Result<Self> {
        let (permissions, scope) = match access {
            SignedAccess::Read => ("r", None),
            // Create and write.
            SignedAccess::Write => ("cw", dialect.storage.scope.clone()),
            other => return Err(Error::unsupported(format_args!("signing for {other:?}"))),
        };
        let now = dialect.clock.now();
        let Some(expiry) = expiry_after(now, lifetime) else {
            let message = "a signed URL must last at least one second, and expire by the year 9999";
            return Err(Error::invalid_input(message));
        };
        let account = dialect.session.account();
        Ok(Self {
            request: Request::get(path),
            container_url: dialect.container_url(container),
            canonical_resource: format!("/blob/{account}/{container}/{path}"),
            permissions,
            start: format_timestamp(now - CLOCK_SKEW),
            expiry,
            scope,
        })
    }

    /// Returns the signed URL.
    pub fn sign_with_account_key(self, key: &Secret) -> Result<String> {
        self.sign(key.expose(), None)
    }

    fn sign_with_delegation_key(self, key: &DelegationKey) -> Result<String> {
        self.sign(&key.value, Some(key))
    }

    fn sign(self, secret: &str, delegation: Option<&DelegationKey>) -> Result<String> {
        let signature = shared_key::sign(secret, &self.string_to_sign(delegation))?;

        let mut request = self
            .request
            .query("sv", API_VERSION)
            .query("sr", BLOB_RESOURCE)
            .query("sp", self.permissions)
            .query("st", &self.start)
            .query("se", &self.expiry);
        if let Some(scope) = &self.scope {
            request = request.query("ses", scope);
        }
        if let Some(delegation) = delegation {
            for (name, value) in delegation.parameters() {
                request = request.query(name, value);
            }
        }
        Ok(request.query("sig", signature).url(&self.container_url))
    }

    /// Builds the text that the signature covers. Every field has a line, even if it is not used.
    fn string_to_sign(&self, delegation: Option<&DelegationKey>) -> String {
        let mut lines = vec![self.permissions, &self.start, &self.expiry, &self.canonical_resource];
        match delegation {
            Some(key) => {
                lines.extend(key.parameters().map(|(_, value)| value));
                lines.extend([
                    "", // signedAuthorizedUserObjectId
                    "", // signedUnauthorizedUserObjectId
                    "", // signedCorrelationId
                ]);
            }
            // signedIdentifier, which would name a stored access policy
            None => lines.push(""),
        }
        lines.extend([
            "", // signedIP
            "", // signedProtocol
            API_VERSION,
            BLOB_RESOURCE,
            "", // signedSnapshotTime
            self.scope.as_deref().unwrap_or(""),
            "", // rscc: overrides the response's Cache-Control
            "", // rscd: Content-Disposition
            "", // rsce: Content-Encoding
            "", // rscl: Content-Language
            "", // rsct: Content-Type
        ]);
        lines.join("\n")
    }
}

/// Returns the timestamp at which `lifetime` ends, or `None` if it is too short or too long.
fn expiry_after(now: DateTime<Utc>, lifetime: Duration) -> Option<String> {
    if lifetime.as_secs() == 0 {
        return None;
    }
    let expiry = now.checked_add_signed(TimeDelta::from_std(lifetime).ok()?)?;
    if expiry.year() > MAX_YEAR { None } else { Some(format_timestamp(expiry)) }
}

/// Formats `time` in whole seconds, as in `2026-01-02T03:04:05Z`.
fn format_timestamp(time: DateTime<Utc>) -> String {
    time.to_rfc3339_opts(SecondsFormat::Secs, true)
}

async fn fetch_delegation_key(
    cloud: &Cloud<AzureDialect>,
    sas: &SasBuilder,
) -> Result<DelegationKey> {
    let SasBuilder { start, expiry, .. } = sas;
    let request = Request::new(Method::POST, "")
        .query("restype", "service")
        .query("comp", "userdelegationkey")
        .header("content-type", "application/xml")?
        .body(format!("<KeyInfo><Start>{start}</Start><Expiry>{expiry}</Expiry></KeyInfo>"));
    // This request goes to the account and not the container, so it cannot use `Cloud::fetch`.
    let account_url = format!("{}/", cloud.account_url());
    let attempt = || async { cloud.send_to(&account_url, &request).await?.bytes().await };
    let body = cloud.client().retrying(attempt).await?;
    xml::parse(&body)
}
