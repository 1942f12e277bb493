//! The namespace that paths are relative to, which the header `Dropbox-API-Path-Root` selects.
//!
//! See <https://www.dropbox.com/developers/reference/path-root-header-modes>.

use serde::Deserialize;
use serde_json::{Value, json};
use wharf_core::backend::Identity;
use wharf_core::{Error, Result};
use wharf_net::http::{Request, Session, Url, join_url};

#[derive(Debug)]
pub(crate) enum Root {
    /// The user's own folder, or the app's.
    Home,
    /// The team space, which contains the user's own folder.
    Team,
    Namespace(String),
}

#[derive(Deserialize)]
struct Account {
    root_info: RootInfo,
}

#[derive(Deserialize)]
struct RootInfo {
    root_namespace_id: String,
}

impl Root {
    /// Parses the option `path_root`.
    pub fn parse(option: Option<&str>) -> Result<Self> {
        match option {
            None | Some("home") => Ok(Self::Home),
            Some("team") => Ok(Self::Team),
            Some(id) if is_namespace_id(id) => Ok(Self::Namespace(id.to_owned())),
            Some(_) => Err(Error::invalid_input(
                "`path_root` must be `home`, `team` or the id of a namespace",
            )),
        }
    }

    /// Returns the identity of a store with this root in `account`.
    ///
    /// A transfer trusts that two roots of one service share no file, but one namespace can contain
    /// another. So each root counts as a service of its own, and transfers check for an overlap.
    pub fn identity(&self, account: &str) -> Identity {
        match self {
            Self::Home => Identity::new(account, ""),
            Self::Team => Identity::new(format!("{account}/team"), ""),
            Self::Namespace(id) => Identity::new(format!("{account}/{id}"), ""),
        }
    }

    /// Returns the value of the header, or `None` if the default is wanted.
    pub async fn header(&self, session: &Session, api_url: &Url) -> Result<Option<Value>> {
        match self {
            Self::Home => Ok(None),
            Self::Namespace(id) => Ok(Some(json!({ ".tag": "namespace_id", "namespace_id": id }))),
            Self::Team => {
                let url = join_url(api_url, "2/users/get_current_account");
                let account: Account = session.json(&Request::new("POST", url)).await?;
                // In this mode Dropbox refuses requests once the user has another root.
                Ok(Some(json!({ ".tag": "root", "root": account.root_info.root_namespace_id })))
            }
        }
    }
}

/// This is the pattern of `NamespaceId` in Dropbox's API specification.
fn is_namespace_id(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_:".contains(c))
}
