//! Creates an HTTP session with a password or a bearer token, and maps its error statuses.

use url::Url;
use wharf_core::{Error, ErrorKind, Result, Secret};
use wharf_net::http::{Authorization, ErrorResponse, Session, Settings};

use crate::status;

#[derive(Debug, Default)]
pub(crate) struct Login {
    pub user: Option<String>,
    pub password: Option<Secret>,
    pub token: Option<Secret>,
    /// Whether Basic authentication must not be tried.
    pub digest_only: bool,
}

impl Login {
    /// Moves the user and password out of `url`. Values that are already set take precedence.
    pub fn take_from_url(&mut self, url: &mut Url) -> Result<()> {
        let user = percent_decode(url.username())?;
        let password = url.password().map(percent_decode).transpose()?;
        if self.user.is_none() && !user.is_empty() {
            self.user = Some(user);
        }
        if self.password.is_none() {
            self.password = password.map(Secret::from);
        }
        // These fail only for a URL without a host, and an HTTP URL always has one.
        let _ = url.set_username("");
        let _ = url.set_password(None);
        Ok(())
    }

    /// Creates a session that sends these credentials to the origin of `url`.
    pub fn into_session(self, url: &Url, settings: &Settings) -> Result<Session> {
        if self.digest_only && self.user.is_none() {
            return Err(Error::invalid_input("`auth=digest` cannot be used without `user`"));
        }
        let authorization = match (self.token, self.user, self.password) {
            (token, None, None) => Authorization::bearer(token.as_ref())?,
            (None, Some(user), password) => {
                let password = password.as_ref().map_or("", Secret::expose);
                if self.digest_only {
                    Authorization::digest(&user, password)
                } else {
                    Authorization::basic_or_digest(&user, password)?
                }
            }
            (None, None, Some(_)) => {
                return Err(Error::invalid_input("`password` cannot be used without `user`"));
            }
            (Some(_), _, _) => {
                let message = "`token` cannot be used together with `user` or `password`";
                return Err(Error::invalid_input(message));
            }
        };
        Ok(Session::new(url, authorization, settings, response_to_error))
    }
}

fn percent_decode(text: &str) -> Result<String> {
    match percent_encoding::percent_decode_str(text).decode_utf8() {
        Ok(decoded) => Ok(decoded.into_owned()),
        Err(_) => Err(Error::invalid_input("the URL's user or password is not UTF-8")),
    }
}

fn response_to_error(response: &ErrorResponse) -> Error {
    match response.status() {
        code @ (status::NOT_FOUND | status::GONE) => {
            Error::from(ErrorKind::NotFound).with_code(code.to_string())
        }
        status::UNAUTHORIZED => {
            response.to_error("").with_hint("set `user` and `password`, or `token`")
        }
        // Unlike the other 5xx statuses, these describe the request or the server's configuration.
        status::VERSION_NOT_SUPPORTED
        | status::VARIANT_ALSO_NEGOTIATES
        | status::LOOP_DETECTED
        | status::NOT_EXTENDED
        | status::NETWORK_AUTHENTICATION_REQUIRED => response.to_error("").with_retryable(false),
        _ => response.to_error(""),
    }
}
