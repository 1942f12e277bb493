//! Drive's `files` resource. A folder takes many files of one name, a search ignores case, and a page
//! holds three files. A reply has only the requested fields, and only an owner may trash.

use std::collections::HashMap;

use md5::{Digest, Md5};
use serde_json::{Map, Value, json};

use super::{Service, hex, pairs, reply};
use crate::script::object;
use crate::server::{Reply, Request};

const PAGE: usize = 3;
pub const FOLDER: &str = "application/vnd.google-apps.folder";
/// The real id of My Drive, whose alias is `root`.
pub const MY_DRIVE: &str = "top";
/// Set this key in a file's metadata to hide the file from the scope `drive.file`.
pub const FROM_ANOTHER_APP: &str = "fromAnotherApp";
const DEFAULT_FIELDS: &str = "id,name,mimeType";

#[derive(Debug, Default)]
pub struct Drive {
    /// Each file's metadata and content. Its id is its index.
    pub files: Vec<(Value, Vec<u8>)>,
    /// Whether a search by name finds nothing, as it may for a new file.
    pub lags: bool,
    /// Whether the token has the scope `drive.file`, which hides My Drive and other apps' files.
    pub has_file_scope: bool,
    uploads: Vec<Upload>,
}

#[derive(Debug)]
struct Upload {
    /// The file to replace, or the metadata of a new one.
    target: Result<usize, Value>,
    held: Vec<u8>,
    result: Option<Value>,
}

/// The quoted text that `text` starts with, and what follows it.
fn unquote(text: &str) -> (String, &str) {
    let mut chars = text.strip_prefix('\'').unwrap().chars();
    let mut plain = String::new();
    loop {
        match chars.next().unwrap() {
            '\'' => return (plain, chars.as_str()),
            '\\' => plain.extend(chars.next()),
            other => plain.push(other),
        }
    }
}

fn real_id(id: &str) -> &str {
    if id == "root" { MY_DRIVE } else { id }
}

/// Returns the parts of `file` that the parameter `fields` names.
fn select(file: &Value, fields: &str) -> Value {
    let mut selected = file.as_object().unwrap().clone();
    selected.retain(|key, _| fields.split([',', '(', ')']).any(|field| field == key));
    selected.into()
}

fn error(status: u16, reason: &str) -> Reply {
    reply(status, &json!({ "error": { "message": reason, "errors": [{ "reason": reason }] } }))
}

impl Drive {
    pub fn create(&mut self, mut metadata: Value) -> usize {
        let id = self.files.len();
        metadata["id"] = id.to_string().into();
        metadata["createdTime"] = format!("2026-01-02T03:04:05.{id:06}Z").into();
        metadata["mimeType"] =
            metadata.get("mimeType").cloned().unwrap_or("application/octet-stream".into());
        for parent in metadata["parents"].as_array_mut().unwrap() {
            *parent = real_id(parent.as_str().unwrap()).to_owned().into();
        }
        // A file in a shared drive has no owner.
        if metadata["ownedByMe"].is_null() && metadata["driveId"].is_null() {
            metadata["ownedByMe"] = true.into();
        }
        self.files.push((metadata, Vec::new()));
        id
    }

    pub fn fill(&mut self, id: usize, content: Vec<u8>) -> Value {
        let (metadata, held) = &mut self.files[id];
        metadata["size"] = content.len().to_string().into();
        metadata["md5Checksum"] = hex(&Md5::digest(&content)).into();
        metadata["headRevisionId"] = crate::emulators::unique_name().into();
        metadata["modifiedTime"] = "2026-01-02T03:04:05.678Z".into();
        *held = content;
        metadata.clone()
    }

    fn is_visible(&self, file: &Value) -> bool {
        !(self.has_file_scope && file[FROM_ANOTHER_APP] == true)
    }

    fn find(&self, id: &str) -> Option<usize> {
        let index: usize = id.parse().ok()?;
        let (file, _) = self.files.get(index)?;
        if self.is_visible(file) { Some(index) } else { None }
    }

    /// The files in a folder that are not in the trash, newest first.
    fn children(&self, folder_id: &str) -> Vec<&Value> {
        let folder_id = json!(real_id(folder_id));
        let files = self.files.iter().rev().map(|(file, _)| file);
        files
            .filter(|file| file["parents"].as_array().unwrap().contains(&folder_id))
            .filter(|file| file["trashed"] != true)
            .collect()
    }

    fn search(&self, query: &str, skip: usize, fields: &str) -> Value {
        let (parent, rest) = unquote(query);
        let rest = rest.strip_prefix(" in parents and trashed = false").unwrap();
        let mut files = self.children(&parent);
        files.retain(|file| self.is_visible(file));
        if let Some(quoted_name) = rest.strip_prefix(" and name = ") {
            let (name, rest) = unquote(quoted_name);
            assert!(rest.is_empty(), "the query goes on: {query}");
            files.retain(|file| {
                !self.lags && file["name"].as_str().unwrap().to_lowercase() == name.to_lowercase()
            });
        }
        let page: Vec<_> =
            files.iter().skip(skip).take(PAGE).map(|file| select(file, fields)).collect();
        let next = (files.len() > skip + PAGE).then(|| (skip + PAGE).to_string());
        json!({ "files": page, "nextPageToken": next })
    }

    /// Changes a file's metadata and parents, or returns the reason for refusing.
    fn update(
        &mut self,
        id: usize,
        mut changes: Map<String, Value>,
        query: &HashMap<String, String>,
    ) -> Result<(), &'static str> {
        let file = &self.files[id].0;
        if changes.contains_key("trashed") {
            if file["ownedByMe"] != true && file["capabilities"]["canTrash"] != true {
                return Err("insufficientFilePermissions");
            }
            if !self.children(&id.to_string()).iter().all(|child| self.is_visible(child)) {
                return Err("appNotAuthorizedToChild");
            }
        }
        let mut parents = file["parents"].as_array().unwrap().clone();
        if let Some(removed) = query.get("removeParents") {
            if let Some(folder) = self.find(removed)
                && self.files[folder].0["capabilities"]["canRemoveChildren"] == false
            {
                return Err("insufficientFilePermissions");
            }
            parents.retain(|parent| parent != real_id(removed));
        }
        if let Some(added) = query.get("addParents") {
            parents.push(real_id(added).into());
        }
        if parents.is_empty() && file["driveId"].is_string() {
            return Err("teamDrivesParentLimit");
        }
        let file = &mut self.files[id].0;
        file.as_object_mut().unwrap().append(&mut changes);
        file["parents"] = parents.into();
        Ok(())
    }

    fn start_upload(&mut self, request: &Request, replaced: Option<usize>) -> Reply {
        let host = request.header("host");
        let url = format!("http://{host}{}&upload_id={}", request.target, self.uploads.len());
        let target = replaced.ok_or_else(|| serde_json::from_slice(&request.body).unwrap());
        self.uploads.push(Upload { target, held: Vec::new(), result: None });
        Reply::new(200, "").with("location", url)
    }

    fn put(&mut self, index: usize, request: &Request, fields: &str) -> Reply {
        let (range, total) = request
            .header("content-range")
            .strip_prefix("bytes ")
            .unwrap()
            .split_once('/')
            .unwrap();
        let upload = &mut self.uploads[index];
        if let Some(result) = &upload.result {
            return reply(200, result);
        }
        let expected = format!(
            "{}-{}",
            upload.held.len(),
            (upload.held.len() + request.body.len()).wrapping_sub(1)
        );
        if range != "*"
            && (range != expected
                || (total == "*" && !request.body.len().is_multiple_of(256 << 10)))
        {
            return reply(400, &json!({ "error": { "message": "Invalid request" } }));
        }
        upload.held.extend(&request.body);
        if total != upload.held.len().to_string() {
            let last = upload.held.len().checked_sub(1);
            return last.into_iter().fold(Reply::new(308, ""), |reply, last| {
                reply.with("range", format!("bytes=0-{last}"))
            });
        }
        let target = upload.target.clone();
        let content = std::mem::take(&mut upload.held);
        let id = target.unwrap_or_else(|metadata| self.create(metadata));
        let result = select(&self.fill(id, content), fields);
        reply(200, self.uploads[index].result.insert(result))
    }
}

impl Service for Drive {
    const SCHEME: &str = "gdrive";
    const TOKEN_ROUTE: &str = "/token";

    fn answer(&mut self, request: &Request) -> Reply {
        let (route, query) = request.target.split_once('?').unwrap();
        let query = pairs(query);
        let fields = query.get("fields").map_or(DEFAULT_FIELDS, String::as_str);
        let (route, id) = route.split_once("/files").unwrap();
        let known = self.find(id.trim_start_matches('/'));
        match (&*request.method, route, id, known) {
            ("PUT", "/upload/drive/v3", ..) => {
                self.put(query["upload_id"].parse().unwrap(), request, fields)
            }
            ("POST", "/upload/drive/v3", "", _) | ("PATCH", "/upload/drive/v3", _, Some(_)) => {
                self.start_upload(request, known)
            }
            ("GET", _, "", _) => {
                let skip = query.get("pageToken").map_or(0, |skip| skip.parse().unwrap());
                reply(200, &self.search(&query["q"], skip, fields))
            }
            ("GET", _, "/root", _) if !self.has_file_scope => {
                reply(200, &json!({ "id": MY_DRIVE, "name": "My Drive", "mimeType": FOLDER }))
            }
            ("GET", _, _, Some(id)) if query.contains_key("alt") => {
                object(request, &self.files[id].1, "tag")
            }
            ("GET", _, _, Some(id)) => reply(200, &select(&self.files[id].0, fields)),
            ("POST", _, "", _) => {
                let id = self.create(serde_json::from_slice(&request.body).unwrap());
                reply(200, &select(&self.files[id].0, fields))
            }
            ("PATCH", _, _, Some(id)) => {
                let changes = serde_json::from_slice(&request.body).unwrap();
                match self.update(id, changes, &query) {
                    Ok(()) => reply(200, &select(&self.files[id].0, fields)),
                    Err(reason) => error(403, reason),
                }
            }
            ("DELETE", ..) => panic!("nothing may be deleted permanently"),
            _ => error(404, "notFound"),
        }
    }
}
