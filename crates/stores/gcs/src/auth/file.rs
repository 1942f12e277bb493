//! Parses a JSON credentials file. No error quotes a value, since most of them are secrets.
//!
//! The types of file are specified in <https://google.aip.dev/auth/4110> and the pages after it.

use serde_json::Value;
use url::Url;
use wharf_core::Result;
use wharf_net::http::Settings;

use super::external::ExternalAccount;
use super::impersonation::Impersonation;
use super::service_account::ServiceAccount;
use super::user::UserLogin;
use super::{Login, unauthenticated};

pub(super) fn parse(json: &str, http: &Settings) -> Result<Login> {
    parse_login(Fields(&parse_document(json)?), http)
}

pub(super) fn parse_document(json: &str) -> Result<Value> {
    // Windows tools put a byte order mark in front of UTF-8.
    serde_json::from_str(json.trim_start_matches('\u{feff}'))
        .map_err(|error| unauthenticated(format!("the JSON is invalid at line {}", error.line())))
}

fn parse_login(fields: Fields, http: &Settings) -> Result<Login> {
    match fields.required("type")? {
        "service_account" => {
            Ok(Login::ServiceAccount(ServiceAccount::parse(&fields.0.to_string(), http)?))
        }
        "authorized_user" => Ok(Login::User(UserLogin::parse(fields)?)),
        "external_account_authorized_user" => Ok(Login::User(UserLogin::parse_workforce(fields)?)),
        "external_account" => ExternalAccount::parse(fields),
        "impersonated_service_account" => {
            let source = parse_login(fields.object("source_credentials")?, http)?;
            Ok(Login::Impersonated(Box::new(Impersonation::from_file(source, fields)?)))
        }
        _ => Err(unauthenticated("the credentials have an unknown `type`").with_hint(
            "it must be service_account, authorized_user, external_account, \
             external_account_authorized_user or impersonated_service_account",
        )),
    }
}

/// The fields of a JSON object.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a>(pub &'a Value);

impl<'a> Fields<'a> {
    /// Returns a string field. An empty one counts as missing.
    pub fn optional(self, name: &str) -> Option<&'a str> {
        self.0[name].as_str().filter(|text| !text.is_empty())
    }

    pub fn required(self, name: &str) -> Result<&'a str> {
        self.optional(name)
            .ok_or_else(|| unauthenticated(format!("the JSON has no text field `{name}`")))
    }

    pub fn object(self, name: &str) -> Result<Self> {
        let value = &self.0[name];
        if !value.is_object() {
            return Err(unauthenticated(format!("the JSON has no object `{name}`")));
        }
        Ok(Self(value))
    }

    pub fn url(self, name: &str) -> Result<Url> {
        parse_url(self.required(name)?, name)
    }

    pub fn url_or(self, name: &str, default: &str) -> Result<Url> {
        parse_url(self.optional(name).unwrap_or(default), name)
    }

    pub fn optional_url(self, name: &str) -> Result<Option<Url>> {
        self.optional(name).map(|text| parse_url(text, name)).transpose()
    }
}

/// Parses `text`, which came from the field or variable `name`.
pub(super) fn parse_url(text: &str, name: &str) -> Result<Url> {
    match Url::parse(text) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(url),
        _ => Err(unauthenticated(format!("`{name}` does not give an HTTP or HTTPS URL"))),
    }
}
