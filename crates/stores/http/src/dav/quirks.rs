//! Recognises the WebDAV servers that leave entries out of their listings. This module does no I/O.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use wharf_core::backend::Completeness;

use super::moving::DestinationForm;

/// Apache declares this namespace in every `PROPFIND` response.
const APACHE_NAMESPACE: &str = "http://apache.org/dav/props/";
const NGINX_ROOT_ELEMENT: &str = r#"<D:multistatus xmlns:D="DAV:">"#;

/// What the server's responses have revealed about it.
#[derive(Debug, Default)]
pub(crate) struct Quirks {
    is_like_nginx: AtomicBool,
    is_apache: AtomicBool,
    /// Whether a probe file whose name starts with a dot was listed. Unset until that is tried.
    pub lists_dot_names: OnceLock<bool>,
    /// The form of destination with which a `MOVE` has succeeded.
    pub destination_form: OnceLock<DestinationForm>,
}

impl Quirks {
    /// Looks for the signature of a known server in the body of a `PROPFIND` response.
    pub fn observe_propfind(&self, body: &[u8]) {
        let body = String::from_utf8_lossy(body);
        // The `Server` header cannot tell nginx's own WebDAV from nginx as a proxy. But a server
        // must report every requested property, if only with a 404, and nginx omits the ETag.
        if body.contains(NGINX_ROOT_ELEMENT)
            && body.contains("getlastmodified")
            && !body.contains("getetag")
        {
            self.is_like_nginx.store(true, Relaxed);
        }
        if body.contains(APACHE_NAMESPACE) {
            self.is_apache.store(true, Relaxed);
        }
    }

    /// Whether the server has responded like nginx's dav-ext module.
    pub fn is_like_nginx(&self) -> bool {
        self.is_like_nginx.load(Relaxed)
    }

    pub fn is_apache(&self) -> bool {
        self.is_apache.load(Relaxed)
    }

    pub fn completeness(&self) -> Completeness {
        // The result of a probe is better evidence than the server's signature.
        let hides_dot_names = match self.lists_dot_names.get() {
            Some(lists_dot_names) => !lists_dot_names,
            None => self.is_like_nginx(),
        };
        if hides_dot_names {
            Completeness::Hides("names that start with a dot")
        } else if self.is_apache() {
            Completeness::Hides("symlinks")
        } else {
            Completeness::Unknown
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn completeness(attributes: &str, properties: &str) -> Completeness {
        let quirks = Quirks::default();
        let body = format!(r#"<D:multistatus xmlns:D="DAV:"{attributes}>{properties}"#);
        quirks.observe_propfind(body.as_bytes());
        quirks.completeness()
    }

    #[test]
    fn a_server_is_recognised_by_its_responses() {
        let dot_names = Completeness::Hides("names that start with a dot");
        assert_eq!(completeness("", "<D:getlastmodified/>"), dot_names);
        assert_eq!(completeness("", "<D:getlastmodified/><D:getetag/>"), Completeness::Unknown);
        // lighttpd has no ETag for a directory that it cannot read.
        assert_eq!(
            completeness(r#" xmlns:ns0="x""#, "<D:getlastmodified/>"),
            Completeness::Unknown
        );
        let apache = format!(r#"<D:response xmlns:lp2="{APACHE_NAMESPACE}"><D:getetag/>"#);
        assert_eq!(completeness("", &apache), Completeness::Hides("symlinks"));
    }
}
