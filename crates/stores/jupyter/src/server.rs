//! Implements the file tree operations with Jupyter's contents API.
//!
//! See <https://jupyter-server.readthedocs.io/en/latest/developers/rest-api.html>.

use serde::Deserialize;
use serde_json::{Value, json};
use wharf_core::backend::{Identity, async_trait};
use wharf_core::{Error, ErrorKind, Path, Result, Stat};
use wharf_net::http::{Authorization, Request, Session, Settings, Url, parse_time};
use wharf_tree as tree;
use wharf_tree::{EditableTree, TempFileCleaner, Tree};

use crate::{errors, names};

#[derive(Debug)]
pub(crate) struct Server {
    pub session: Session,
    pub identity: Identity,
    pub cleaner: TempFileCleaner,
    base_url: Url,
    /// Whether large files are written under a temporary name and then renamed.
    atomic: bool,
}

/// A file, a notebook or a directory, which the API calls a "model".
#[derive(Deserialize)]
struct Model {
    name: String,
    #[serde(rename = "type")]
    kind: String,
    size: Option<u64>,
    last_modified: Option<String>,
    /// A directory's entries. The content of a file is never requested this way.
    content: Option<Vec<Model>>,
}

impl Model {
    fn stat(&self) -> Result<Stat> {
        let stat = if self.kind == "directory" {
            Stat::dir()
        } else if let Some(size) = self.size {
            Stat::file(size)
        } else {
            return Err(Error::new(ErrorKind::InvalidData, "the server did not report its size"));
        };
        Ok(stat.with_modified(self.last_modified.as_deref().and_then(parse_time)))
    }
}

impl Server {
    pub fn new(
        base_url: Url,
        authorization: Authorization,
        atomic: bool,
        settings: &Settings,
    ) -> Self {
        let service = format!("jupyter:{}", base_url.as_str().trim_end_matches('/'));
        Self {
            session: Session::new(&base_url, authorization, settings, errors::from_response),
            identity: Identity::new(service, ""),
            cleaner: TempFileCleaner::default(),
            base_url,
            atomic,
        }
    }

    pub fn request(&self, method: &'static str, route: &str, path: &Path) -> Request {
        let base_path = self.base_url.path().trim_end_matches('/');
        let mut url = self.base_url.clone();
        url.set_path(&format!("{base_path}/{route}{}", names::to_url_path(path)));
        Request::new(method, url)
    }

    pub fn contents_request(&self, method: &'static str, path: &Path) -> Request {
        self.request(method, "api/contents", path)
    }

    /// Creates or replaces the file or directory at `path`.
    pub async fn put_model(&self, path: &Path, model: &Value) -> Result<Stat> {
        let request = self.contents_request("PUT", path).json(model);
        self.session.json::<Model>(&request).await?.stat()
    }

    /// Sends `request`, which fetches the model at `path`.
    async fn get_model(&self, path: &Path, request: &Request) -> Result<Model> {
        let error = match self.session.json(request).await {
            Ok(model) => return Ok(model),
            Err(error) => error,
        };
        // If the path leads through a file, the server raises an exception instead of returning
        // 404.
        if error.kind() == ErrorKind::Other
            && let Some(parent) = path.parent()
            && !self.lstat(&parent).await?.is_dir()
        {
            return Err(ErrorKind::NotFound.into());
        }
        Err(error)
    }

    /// Deletes a file or a directory. The caller must check which it is.
    async fn delete(&self, path: &Path) -> Result<()> {
        self.session.fetch(&self.contents_request("DELETE", path)).await?;
        Ok(())
    }
}

#[async_trait]
impl Tree for Server {
    fn url_of(&self, path: &str) -> String {
        format!("jupyter://{}/{path}", self.base_url.authority())
    }

    async fn lstat(&self, path: &Path) -> Result<Stat> {
        let request = self.contents_request("GET", path).query("content", 0);
        self.get_model(path, &request).await?.stat()
    }

    async fn read_dir(&self, dir: &Path) -> Result<Vec<(String, Result<Stat>)>> {
        let request = self.contents_request("GET", dir).query("type", "directory");
        let model = self.get_model(dir, &request).await?;
        let children = model.content.ok_or(ErrorKind::NotADirectory)?;
        let entries =
            children.iter().map(|child| (names::from_server_name(&child.name), child.stat()));
        Ok(entries.collect())
    }
}

#[async_trait]
impl EditableTree for Server {
    fn has_atomic_option(&self) -> bool {
        true
    }

    fn writes_in_place(&self) -> bool {
        !self.atomic
    }

    async fn make_dir(&self, path: &Path) -> Result<()> {
        self.put_model(path, &json!({ "type": "directory" })).await?;
        Ok(())
    }

    async fn remove_file(&self, path: &Path) -> Result<()> {
        tree::check_not_dir(&self.lstat(path).await?)?;
        self.delete(path).await
    }

    async fn remove_dir(&self, path: &Path) -> Result<()> {
        tree::check_empty(self, path).await?;
        self.delete(path).await
    }

    async fn rename_to_free(&self, from: &Path, to: &Path) -> Result<()> {
        let body = json!({ "path": names::to_server_path(to) });
        self.session.fetch(&self.contents_request("PATCH", from).json(&body)).await?;
        Ok(())
    }

    async fn rename_over(&self, from: &Path, to: &Path) -> Result<()> {
        tree::replace_in_steps(self, from, to).await
    }
}
