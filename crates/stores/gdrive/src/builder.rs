//! Configures and builds a `GoogleDrive` store.

use wharf_core::backend::Identity;
use wharf_core::{Options, Result, Secret};
use wharf_net::http::{OAuth, Session, Settings, join_url, parse_endpoint};
use wharf_net::{http_settings, oauth_settings};
use wharf_support::{Op, operation};

use crate::api::{Api, MY_DRIVE_ID};
use crate::server::Server;
use crate::{GoogleDrive, errors};

const API_URL: &str = "https://www.googleapis.com";
const OAUTH_URL: &str = "https://oauth2.googleapis.com";

/// A builder for a [`GoogleDrive`] store. Awaiting it makes no request.
///
/// # Errors
///
/// `InvalidInput` unless exactly one of a refresh token and an access token is set.
#[derive(Debug, Default)]
#[must_use = "a builder does nothing until it is awaited or ended with `.wait()`"]
pub struct GoogleDriveBuilder {
    endpoint: Option<Secret>,
    root: Option<String>,
    oauth: OAuth,
    http: Settings,
}

impl GoogleDrive {
    /// Returns a builder for the store.
    pub fn builder() -> GoogleDriveBuilder {
        GoogleDriveBuilder::default()
    }
}

impl GoogleDriveBuilder {
    /// Uses the folder or shared drive with this id as the store's root. The default is My Drive.
    pub fn root(mut self, id: impl Into<String>) -> Self {
        self.root = Some(id.into());
        self
    }

    /// Sends every request to `url` instead of Google's hosts.
    pub fn endpoint(mut self, url: impl Into<Secret>) -> Self {
        self.endpoint = Some(url.into());
        self
    }

    /// Returns the names of the options that [`GoogleDriveBuilder::options`] accepts.
    pub fn option_names() -> Vec<&'static str> {
        [&["endpoint", "root"], OAuth::OPTIONS, Settings::OPTIONS].concat()
    }

    /// Applies options that are given as text.
    ///
    /// # Errors
    ///
    /// `InvalidInput` if an option is unknown, or its value is invalid.
    pub fn options(mut self, options: &Options) -> Result<Self> {
        options.check(&Self::option_names())?;
        options.update("endpoint", &mut self.endpoint);
        options.update("root", &mut self.root);
        self.oauth.apply(options);
        self.http.apply(options)?;
        Ok(self)
    }

    fn into_op(self) -> Op<GoogleDrive> {
        Op::new(async move {
            let endpoint = self.endpoint.as_ref().map(Secret::expose);
            let base_url = parse_endpoint(endpoint.unwrap_or(API_URL))?;
            let oauth_url = parse_endpoint(endpoint.unwrap_or(OAUTH_URL))?;
            let authorization =
                self.oauth.authorization(join_url(&oauth_url, "token"), &self.http)?;
            let session = Session::new(&base_url, authorization, &self.http, errors::from_response);

            let root_id = self.root.unwrap_or_else(|| MY_DRIVE_ID.to_owned());
            let mut service = format!("gdrive:{base_url}{}", self.oauth.account());
            // A transfer trusts that two roots of one service share no file, but one folder can
            // contain another. Between two services it checks for an overlap.
            if root_id != MY_DRIVE_ID {
                service = format!("{service}/{root_id}");
            }
            let server = Server::new(Api { session, base_url }, Identity::new(service, root_id));
            Ok(GoogleDrive(server.into()))
        })
    }
}

operation!(GoogleDriveBuilder => GoogleDrive);
http_settings!(GoogleDriveBuilder);
oauth_settings!(GoogleDriveBuilder);
