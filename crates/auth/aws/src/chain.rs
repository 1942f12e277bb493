//! Loads the region, endpoint and credentials through the AWS SDK's standard providers.

use std::error::Error as StdError;
use std::time::Duration;

use aws_config::default_provider::credentials::DefaultCredentialsChain;
use aws_config::environment::EnvironmentVariableRegionProvider;
use aws_config::meta::region::RegionProviderChain;
use aws_config::profile::{ProfileFileCredentialsProvider, ProfileFileRegionProvider};
use aws_config::provider_config::ProviderConfig;
use aws_config::timeout::TimeoutConfig;
use aws_config::{BehaviorVersion, Region, imds};
use aws_credential_types::Credentials;
use aws_credential_types::provider::ProvideCredentials;
use aws_credential_types::provider::error::CredentialsError;
use aws_types::service_config::ServiceConfigKey;
use tracing::instrument::WithSubscriber;
use tracing::level_filters::LevelFilter;
use tracing::subscriber::NoSubscriber;
use wharf_core::{Error, ErrorKind, Result};

/// Timeouts for the SDK's own requests, such as those to STS and SSO. Without them, it would wait
/// forever for a service that stops responding.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(4);
const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(15);
/// How many times the instance metadata service is tried. Outside EC2, each attempt wastes a
/// second.
const IMDS_ATTEMPTS: u32 = 2;

/// The settings that select a service's endpoint.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Route {
    /// A custom endpoint to use instead of AWS's own.
    pub endpoint: Option<String>,
    /// Whether to use AWS's FIPS endpoints.
    pub fips: bool,
    /// Whether to use AWS's dual-stack endpoints, which support IPv6 as well as IPv4.
    pub dual_stack: bool,
}

/// Returns the region from the environment or the profile.
pub(crate) async fn region(profile: Option<&str>) -> Option<String> {
    let mut files = ProfileFileRegionProvider::builder();
    if let Some(profile) = profile {
        files = files.profile_name(profile);
    }
    let chain = RegionProviderChain::first_try(EnvironmentVariableRegionProvider::new());
    let region = chain.or_else(files.build()).region().await;
    region.map(|region| region.to_string()).filter(|region| !region.is_empty())
}

/// Returns the region of this EC2 instance, or `None` if this is not one.
///
/// Outside EC2 the request would waste a second, so it is sent only if the user has named a metadata
/// service, or if the machine looks like an instance and AWS's own endpoints are in use.
pub(crate) async fn instance_region(route: &Route) -> Option<String> {
    let is_service_named = std::env::var_os("AWS_EC2_METADATA_SERVICE_ENDPOINT").is_some();
    let should_ask = is_service_named || (route.endpoint.is_none() && looks_like_ec2());
    if !should_ask {
        return None;
    }
    let client = imds::Client::builder().max_attempts(IMDS_ATTEMPTS).build();
    // This provider honours `AWS_EC2_METADATA_DISABLED`.
    let provider = imds::region::ImdsRegionProvider::builder().imds_client(client).build();
    let region = Box::pin(provider.region()).with_subscriber(NoSubscriber::new()).await?;
    Some(region.to_string())
}

/// <https://docs.aws.amazon.com/AWSEC2/latest/UserGuide/identify_ec2_instances.html>
fn looks_like_ec2() -> bool {
    let starts_with =
        |file, prefix| std::fs::read_to_string(file).is_ok_and(|text| text.starts_with(prefix));
    starts_with("/sys/class/dmi/id/sys_vendor", "Amazon EC2")
        || starts_with("/sys/hypervisor/uuid", "ec2")
}

/// Says where `credentials` came from. The SDK shows that only in their `Debug` output.
pub(crate) fn source_of(credentials: &Credentials, profile: Option<&str>) -> String {
    let debug = format!("{credentials:?}");
    let provider = debug.split('"').nth(1).unwrap_or("");
    let profile = profile.map(str::to_owned).or_else(|| std::env::var("AWS_PROFILE").ok());
    let profile = profile.as_deref().unwrap_or("default");
    match provider {
        "EnvironmentVariable" => "the environment".to_owned(),
        "ProfileFile" => format!("the profile `{profile}`"),
        "WebIdentityToken" => "a web identity".to_owned(),
        "EcsContainer" => "the container's role".to_owned(),
        "IMDSv2" => "the instance's role".to_owned(),
        other => format!("the profile `{profile}`, through {other}"),
    }
}

/// Returns the endpoint settings for `service` from the environment or the profile.
pub(crate) async fn route(profile: Option<&str>, region: &str, service: &str) -> Route {
    let mut loader = aws_config::defaults(BehaviorVersion::latest());
    if let Some(profile) = profile {
        loader = loader.profile_name(profile);
    }
    let config = loader.region(Region::new(region.to_owned())).no_credentials().load().await;
    let key = ServiceConfigKey::builder()
        .service_id(service)
        .env("AWS_ENDPOINT_URL")
        .profile("endpoint_url");
    // A setting for this service, such as `AWS_ENDPOINT_URL_S3`, overrides the global one.
    let service_endpoint = match (config.service_config(), key.build()) {
        (Some(service_config), Ok(key)) => service_config.load_config(key),
        _ => None,
    };
    let endpoint = service_endpoint.or_else(|| config.endpoint_url().map(str::to_owned));
    Route {
        endpoint: endpoint.filter(|url| !url.is_empty()),
        fips: config.use_fips() == Some(true),
        dual_stack: config.use_dual_stack() == Some(true),
    }
}

/// Loads the credentials of `profile`, or else those of the default provider chain.
pub(crate) async fn credentials(profile: Option<&str>, region: &str) -> Result<Credentials> {
    let loading = Box::pin(load_credentials(profile, region));
    // At the trace level, the SDK logs its credential requests, including the tokens in them.
    if LevelFilter::current() == LevelFilter::TRACE {
        loading.with_subscriber(NoSubscriber::new()).await
    } else {
        loading.await
    }
}

/// Builds new providers on every call, so that keys that were rotated in a file are picked up.
async fn load_credentials(profile: Option<&str>, region: &str) -> Result<Credentials> {
    let Route { fips, dual_stack, .. } = route(profile, region, "STS").await;
    let timeouts = TimeoutConfig::builder()
        .connect_timeout(CONNECT_TIMEOUT)
        .operation_attempt_timeout(ATTEMPT_TIMEOUT);
    let region = Region::new(region.to_owned());
    let config = ProviderConfig::without_region()
        .with_region(Some(region.clone()))
        .with_use_fips(Some(fips))
        .with_use_dual_stack(Some(dual_stack))
        .with_timeout_config(timeouts.build());
    let result = match profile {
        Some(name) => {
            let provider =
                ProfileFileCredentialsProvider::builder().configure(&config).profile_name(name);
            provider.build().provide_credentials().await
        }
        None => {
            let imds =
                imds::Client::builder().configure(&config).max_attempts(IMDS_ATTEMPTS).build();
            let chain = DefaultCredentialsChain::builder().configure(config).region(region);
            chain.imds_client(imds).build().await.provide_credentials().await
        }
    };
    result.map_err(|error| credentials_error(&error, profile))
}

fn credentials_error(error: &CredentialsError, profile: Option<&str>) -> Error {
    let unauthenticated = |message: String| Error::new(ErrorKind::Unauthenticated, message);
    match (error, profile) {
        (CredentialsError::CredentialsNotLoaded(_), None) => {
            unauthenticated("no AWS credentials were found".to_owned()).with_hint(
                "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, \
                 or the option `anonymous=true` for public data",
            )
        }
        (CredentialsError::CredentialsNotLoaded(_), Some(name)) => {
            unauthenticated(format!("the AWS profile `{name}` is missing or has no credentials"))
                .with_hint("check ~/.aws/config and ~/.aws/credentials")
        }
        _ => {
            let causes =
                std::iter::successors(Some(error as &dyn StdError), |cause| (*cause).source());
            let causes: Vec<_> = causes.map(ToString::to_string).collect();
            unauthenticated(format!("cannot get AWS credentials: {}", causes.join(": "))).with_hint(
                "check the profile; if its session has expired, run `aws sso login` or `aws login`",
            )
        }
    }
}
