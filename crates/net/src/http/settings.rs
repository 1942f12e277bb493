//! The HTTP client's connection settings, their builder methods, and endpoint parsing.

use std::path::PathBuf;
use std::time::Duration;

use url::{Host, Url};
use wharf_core::{Error, ErrorKind, Options, Result};

use crate::RetryPolicy;
use crate::tls::Trust;

/// How long an unused connection is kept. S3 closes one that has been idle for about 20 seconds.
const POOL_IDLE_TIMEOUT: Duration = Duration::from_secs(15);
/// The kernel takes `TCP_USER_TIMEOUT` as 32-bit milliseconds, so a huge idle timeout is capped.
#[cfg(target_os = "linux")]
const MAX_TCP_USER_TIMEOUT: Duration = Duration::from_hours(24);

/// The connection and retry settings of a [`Client`](super::Client).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The idle timeout and the number of retries.
    pub retry_policy: RetryPolicy,
    /// A timeout for connecting, if it should be shorter than the idle timeout.
    pub connect_timeout: Option<Duration>,
    /// A PEM file of authorities or self-signed certificates to trust in addition to the system's.
    pub ca_bundle: Option<PathBuf>,
}

impl Settings {
    /// The names of the options that [`Settings::apply`] reads.
    pub const OPTIONS: &[&str] = &["ca_bundle", "connect_timeout", "retries", "timeout"];

    /// Overrides each setting that is present in `options`.
    pub fn apply(&mut self, options: &Options) -> Result<()> {
        self.retry_policy.apply(options)?;
        if let Some(timeout) = options.seconds("connect_timeout")? {
            self.connect_timeout = Some(timeout);
        }
        options.update("ca_bundle", &mut self.ca_bundle);
        Ok(())
    }

    /// Builds a connection pool for `endpoint`. No connection is opened yet.
    pub(super) fn build_pool(&self, endpoint: &Url) -> Result<reqwest::Client> {
        let mut builder = reqwest::Client::builder()
            .user_agent(concat!("wharf/", env!("CARGO_PKG_VERSION")))
            // Transfers need many connections, which HTTP/2 would multiplex onto one.
            .http1_only()
            .redirect(reqwest::redirect::Policy::none())
            .pool_idle_timeout(POOL_IDLE_TIMEOUT)
            // Files must arrive as stored, even if another crate enables reqwest's decompression.
            .no_gzip()
            .no_brotli()
            .no_deflate()
            .no_zstd();
        #[cfg(target_os = "linux")]
        {
            // Only the kernel knows whether the data in its send buffer is being acknowledged.
            builder = builder.tcp_user_timeout(self.retry_policy.timeout.min(MAX_TCP_USER_TIMEOUT));
        }
        if let Some(timeout) = self.connect_timeout {
            builder = builder.connect_timeout(timeout);
        }
        if bypasses_proxy(endpoint) {
            builder = builder.no_proxy();
        }
        if endpoint.scheme() == "http" {
            // Loading the system's certificates would take longer than most commands.
            builder = builder.tls_certs_only([]);
        } else if let Some(file) = &self.ca_bundle {
            let mut config = Trust::load(Some(file))?.client_config(rustls::DEFAULT_VERSIONS)?;
            // reqwest leaves a ready-made configuration as it is, despite `http1_only`.
            config.alpn_protocols = vec![b"http/1.1".to_vec()];
            builder = builder.tls_backend_preconfigured(config);
        }
        builder.build().map_err(|error| {
            Error::new(ErrorKind::Other, "cannot set up TLS")
                .with_hint("check that the system's CA certificates are installed")
                .with_source(error)
        })
    }
}

/// Returns whether `url` is loopback or link-local. Through a proxy, it would reach another
/// machine.
fn bypasses_proxy(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback() || address.is_link_local(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        Some(Host::Domain(name)) => name == "localhost",
        None => false,
    }
}

/// Parses the base URL of a service.
///
/// # Errors
///
/// Returns `InvalidInput` unless `text` is an HTTP or HTTPS URL without credentials, query or
/// fragment. The error does not quote `text`, which may contain a secret.
pub fn parse_endpoint(text: &str) -> Result<Url> {
    let url = match Url::parse(text.trim()) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => url,
        _ => {
            let message = "the endpoint must be a URL that starts with http:// or https://";
            return Err(Error::invalid_input(message));
        }
    };
    let has_user = !url.username().is_empty() || url.password().is_some();
    if has_user || url.query().is_some() || url.fragment().is_some() {
        let message = "the endpoint must not contain a user, a password, a query or a fragment";
        return Err(Error::invalid_input(message));
    }
    Ok(url)
}

/// Adds a method for each HTTP setting to a builder that has the field `http: Settings`.
#[macro_export]
macro_rules! http_settings {
    ($builder:ty) => {
        $crate::retry_settings!($builder, http.retry_policy);

        impl $builder {
            /// Sets a timeout for connecting. By default, only the idle timeout applies.
            pub fn connect_timeout(mut self, time: ::std::time::Duration) -> Self {
                self.http.connect_timeout = Some(time);
                self
            }

            /// Trusts the certificate authorities and the self-signed certificates in a PEM file,
            /// in addition to the system's authorities.
            pub fn ca_bundle(mut self, file: impl Into<::std::path::PathBuf>) -> Self {
                self.http.ca_bundle = Some(file.into());
                self
            }
        }
    };
}
