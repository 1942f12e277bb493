//! Logs in with a password, by Basic or Digest authentication: <https://www.rfc-editor.org/rfc/rfc7616>.
//!
//! A server may reject a nonce count that arrives out of order. So concurrent requests never share a
//! nonce: each takes one from a pool, or gets its own from a challenge, and returns it afterwards.

use std::fmt;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use http::header::WWW_AUTHENTICATE;
use http::{HeaderValue, StatusCode};
use http_auth::{ChallengeParser, ChallengeRef, DigestClient, PasswordParams};
use url::{Position, Url};
use wharf_core::{Error, ErrorKind, Result, Secret};
use wharf_support::lock;

use super::{Request, Response};

/// How many challenges one request answers. A server could otherwise call every nonce stale for ever.
const MAX_CHALLENGES: usize = 4;
/// A body of this size is worth an extra request for a new nonce, so that it is not sent in vain.
/// A server may also close the connection before a client that is still sending sees the challenge.
const LARGE_BODY: u64 = 256 << 10;

/// A user's password, and what is known about the server's authentication.
pub(super) struct PasswordLogin {
    user: String,
    password: Secret,
    /// Sent until the server has asked for Digest, and after that only where it asks for Basic.
    basic: Option<HeaderValue>,
    has_seen_digest: AtomicBool,
    /// The nonces that no request is using, oldest first.
    idle_nonces: Mutex<Vec<DigestClient>>,
}

impl PasswordLogin {
    pub fn new(user: &str, password: &str, basic: Option<HeaderValue>) -> Self {
        Self {
            user: user.to_owned(),
            password: password.into(),
            basic,
            has_seen_digest: AtomicBool::new(false),
            idle_nonces: Mutex::default(),
        }
    }

    /// Sends `request` to `url`, and repeats it to answer a challenge.
    ///
    /// `send` makes one request to `url` with the given `Authorization` header.
    pub async fn send<F: Future<Output = Result<Response>>>(
        &self,
        request: &Request,
        url: &Url,
        send: impl Fn(Request, Option<HeaderValue>) -> F,
    ) -> Result<Response> {
        let mut nonce = lock(&self.idle_nonces).pop();
        let has_large_body = request.body.as_ref().is_some_and(|body| body.size() >= LARGE_BODY);
        if has_large_body && self.basic_header().is_none() {
            let response = send(Request::new("HEAD", url.clone()), None).await?;
            nonce = digest_challenge(&response).or(nonce);
        }

        let mut challenges = 0;
        let mut has_tried_basic = false;
        loop {
            let header = match &mut nonce {
                Some(nonce) => Some(self.digest_header(nonce, request.method, url)?),
                None => self.basic_header(),
            };
            has_tried_basic |= nonce.is_none() && header.is_some();
            let response = send(request.clone(), header).await?;
            if response.status() != StatusCode::UNAUTHORIZED {
                lock(&self.idle_nonces).extend(nonce);
                return Ok(response);
            }
            let challenge = digest_challenge(&response);
            if challenge.is_some() {
                self.has_seen_digest.store(true, Relaxed);
            }
            // Not every server says `stale` of an old nonce, so the first challenge is always answered.
            let is_worth_answering = |challenge: &DigestClient| {
                challenges == 0 || (challenge.stale() && challenges < MAX_CHALLENGES)
            };
            nonce = challenge.filter(is_worth_answering);
            if nonce.is_some() {
                challenges += 1;
            } else if self.basic.is_some() && !has_tried_basic && offers_basic(&response) {
                // Digest may apply only to another folder or to other users.
                return send(request.clone(), self.basic.clone()).await;
            } else {
                return Ok(response);
            }
        }
    }

    fn basic_header(&self) -> Option<HeaderValue> {
        if self.has_seen_digest.load(Relaxed) { None } else { self.basic.clone() }
    }

    fn digest_header(
        &self,
        nonce: &mut DigestClient,
        method: &str,
        url: &Url,
    ) -> Result<HeaderValue> {
        let params = PasswordParams {
            username: &self.user,
            password: self.password.expose(),
            uri: &url[Position::BeforePath..Position::AfterQuery],
            method,
            body: None,
        };
        // The library's error is not quoted, because it may contain the query.
        let answer = nonce.respond(&params).ok().and_then(|text| HeaderValue::try_from(text).ok());
        let Some(mut header) = answer else {
            let message = "the server asks for a kind of Digest authentication that is not \
                           supported, such as `qop=auth-int`";
            return Err(Error::new(ErrorKind::Unauthenticated, message));
        };
        header.set_sensitive(true);
        Ok(header)
    }
}

/// Returns the first Digest challenge with a known algorithm. Servers list their preference first.
fn digest_challenge(response: &Response) -> Option<DigestClient> {
    challenges(response).find_map(|challenge| DigestClient::try_from(&challenge).ok())
}

fn offers_basic(response: &Response) -> bool {
    challenges(response).any(|challenge| challenge.scheme.eq_ignore_ascii_case("basic"))
}

fn challenges(response: &Response) -> impl Iterator<Item = ChallengeRef<'_>> {
    let headers = response.headers().get_all(WWW_AUTHENTICATE).into_iter();
    headers
        .filter_map(|header| header.to_str().ok())
        .flat_map(|header| ChallengeParser::new(header).map_while(|challenge| challenge.ok()))
}

impl fmt::Debug for PasswordLogin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PasswordLogin").finish_non_exhaustive()
    }
}
