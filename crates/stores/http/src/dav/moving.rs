//! Sends `MOVE` requests, with a `Destination` header in a form that the server accepts.
//!
//! A proxy that ends TLS often passes the header on unchanged. The server then sees an `https://`
//! destination in an `http://` request, takes it for another server, and refuses. Servers disagree on
//! what they accept instead, so the forms are tried in turn and the one that works is remembered.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use url::{Position, Url};
use wharf_core::{Error, ErrorKind, Path, Result};
use wharf_net::http::Request;
use wharf_tree::Tree;

use super::server::Server;
use crate::status;

/// Whether a `MOVE` may replace its destination.
#[derive(Clone, Copy)]
pub(super) enum Overwrite {
    Yes,
    No,
}

/// A way to write the `Destination` header: <https://www.rfc-editor.org/rfc/rfc4918#section-10.3>.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DestinationForm {
    /// The URL as this client sees it.
    Url,
    /// The URL with the scheme `http`. Apache needs this behind a proxy, and refuses a bare path.
    PlainHttpUrl,
    /// Only the path, for a server that also sees another host name or port.
    Path,
}

impl DestinationForm {
    fn format(self, url: &Url) -> String {
        match self {
            Self::Url => url.to_string(),
            Self::PlainHttpUrl => format!("http://{}", &url[Position::BeforeHost..]),
            Self::Path => url.path().to_owned(),
        }
    }
}

pub(super) fn move_request(
    from: &Url,
    to: &Url,
    overwrite: Overwrite,
    form: DestinationForm,
) -> Request {
    let overwrite = match overwrite {
        Overwrite::Yes => "T",
        Overwrite::No => "F",
    };
    Request::new("MOVE", from.clone())
        .header("destination", form.format(to))
        .header("overwrite", overwrite)
}

/// Whether `error` may mean that the server takes the destination for another server's.
///
/// The standard prescribes 502 Bad Gateway for that, and nginx sends 400 Bad Request.
fn may_be_refused_destination(error: &Error) -> bool {
    matches!(status::of_error(error), Some(status::BAD_GATEWAY | status::BAD_REQUEST))
}

/// Whether every server reads `path` correctly as the destination of a `MOVE`.
///
/// Some servers, including WsgiDAV, percent-decode the destination before they parse it. A move to
/// `why?.txt` would then replace `why`.
pub(super) fn is_safe_move_destination(path: &Path) -> bool {
    !path.as_str().contains(|c: char| matches!(c, '?' | '#' | ';') || c.is_ascii_control())
}

impl Server {
    pub(super) async fn rename(
        &self,
        from: &Path,
        to: &Path,
        is_dir: bool,
        overwrite: Overwrite,
    ) -> Result<()> {
        if !is_safe_move_destination(to) {
            return Err(Error::unsupported(
                "renaming to a name with `?`, `#`, `;` or a control character",
            ));
        }
        let url = |path| if is_dir { self.collection_url(path) } else { self.url(path) };
        let has_been_sent = AtomicBool::new(false);
        let send = |form| {
            let request = move_request(&url(from), &url(to), overwrite, form);
            let is_repeat = has_been_sent.swap(true, Relaxed);
            async move {
                if is_repeat {
                    // The earlier request may have succeeded and only lost its response. Some servers
                    // would then delete the destination before they notice that the source is gone.
                    self.lstat(from).await?;
                }
                self.modify_once(&request).await
            }
        };
        let attempt = || async {
            match self.quirks.destination_form.get() {
                Some(form) => send(*form).await,
                None => self.find_destination_form(from, &send).await,
            }
        };
        self.retrying_modification(attempt).await
    }

    /// Calls `send` with each form, until the server accepts one.
    async fn find_destination_form<F: Future<Output = Result<()>>>(
        &self,
        from: &Path,
        send: &impl Fn(DestinationForm) -> F,
    ) -> Result<()> {
        let try_form = |form| async move {
            send(form).await?;
            self.quirks.destination_form.get_or_init(|| form);
            Ok(())
        };
        match try_form(DestinationForm::Url).await {
            Err(error) if may_be_refused_destination(&error) => {}
            result => return result,
        }

        // If the proxy changes paths too, another form could name a different file on the server.
        if self.server_sees_same_path(from).await? {
            let mut forms = vec![DestinationForm::Path];
            if self.url(from).scheme() == "https" {
                forms.insert(0, DestinationForm::PlainHttpUrl);
            }
            for form in forms {
                match try_form(form).await {
                    Err(error) if may_be_refused_destination(&error) => {}
                    result => return result,
                }
            }
        }

        // The first failure may have been a passing one. The server has answered a stat since, so a
        // second one is not.
        match try_form(DestinationForm::Url).await {
            Err(error) if may_be_refused_destination(&error) => {
                Err(error.with_kind(ErrorKind::Other).with_retryable(false).with_hint(
                    "a proxy in front of the server may need to rewrite the `Destination` header of \
                     a rename",
                ))
            }
            result => result,
        }
    }
}
