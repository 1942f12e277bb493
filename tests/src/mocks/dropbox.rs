//! Dropbox's `files` routes. Paths ignore case and are relative to a namespace, and a page holds
//! three entries.

use std::collections::{BTreeMap, HashMap};

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::{Service, hex, reply};
use crate::script::object;
use crate::server::{Reply, Request};

const PAGE: usize = 3;

/// The namespace of the folder `/Shared` in a team space.
pub const SHARED_NAMESPACE: &str = "200";

#[derive(Debug, Default)]
pub struct Dropbox {
    /// The content of each revision of any file, oldest first.
    pub revisions: Vec<Vec<u8>>,
    /// The id of the account's root namespace.
    pub root_namespace: u32,
    /// What goes wrong with the next append to an upload session.
    pub append_fault: Option<AppendFault>,
    /// The path of the user's own folder within the root namespace.
    home: &'static str,
    /// Each entry's metadata, by its path within the root namespace, in lower case.
    entries: BTreeMap<String, Value>,
    sessions: HashMap<String, Vec<u8>>,
}

#[derive(Clone, Copy, Debug)]
pub enum AppendFault {
    /// The session keeps this many bytes of the body, and the connection fails.
    CutAfter(usize),
    /// The session turns out to have only this many bytes.
    SessionShrinksTo(usize),
    /// One bit of the body changes on the way.
    Damaged,
}

/// A route's own error, by its summary.
type Answer = Result<Value, String>;

fn content_hash(content: &[u8]) -> String {
    hex(&Sha256::digest(content.chunks(4 << 20).flat_map(Sha256::digest).collect::<Vec<_>>()))
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// Turns the paths in `argument` into paths within the root namespace.
fn prefix_paths(argument: &mut Value, prefix: &str) {
    for pointer in ["/path", "/from_path", "/to_path", "/commit/path"] {
        if let Some(path) = argument.pointer_mut(pointer) {
            *path = format!("{prefix}{}", text(path)).into();
        }
    }
}

fn error(status: u16, summary: &str, details: &Value) -> Reply {
    reply(status, &json!({ "error_summary": format!("{summary}/.."), "error": details }))
}

impl Dropbox {
    /// Gives an empty account a team space, with the user's folder `/Me` and the folder `/Shared`.
    pub fn join_team(&mut self) {
        self.home = "/Me";
        for folder in ["/Me", "/Shared"] {
            self.insert(folder, json!({ ".tag": "folder" })).unwrap();
        }
    }

    /// Adds a symlink, as the desktop client does. The API presents it as an empty file.
    pub fn add_symlink(&mut self, path: &str, target: &str) {
        let mut entry = self.commit(&json!({ "path": path }), Vec::new()).unwrap();
        entry["symlink_info"] = json!({ "target": target });
        self.insert(path, entry).unwrap();
    }

    /// Returns the path of the namespace that the request's paths are relative to.
    fn path_root(&self, request: &Request) -> Result<&'static str, Reply> {
        let header = request.header("dropbox-api-path-root");
        if header.is_empty() {
            return Ok(self.home);
        }
        let root: Value = serde_json::from_str(header).unwrap();
        let tag = text(&root[".tag"]);
        let is_root_namespace = root[tag].as_str() == Some(&self.root_namespace.to_string());
        match tag {
            "home" => Ok(self.home),
            "root" | "namespace_id" if is_root_namespace => Ok(""),
            "root" => Err(error(422, "invalid_root", &json!({ ".tag": "invalid_root" }))),
            "namespace_id" if root[tag] == SHARED_NAMESPACE => Ok("/Shared"),
            "namespace_id" => Err(error(422, "no_permission", &json!({ ".tag": "no_permission" }))),
            _ => Err(Reply::new(400, "Dropbox-API-Path-Root: unknown tag")),
        }
    }

    /// Applies the pending fault to an append. Returns `false` if the connection fails.
    fn apply_append_fault(&mut self, argument: &Value, body: &mut [u8]) -> bool {
        let session = self.sessions.get_mut(text(&argument["cursor"]["session_id"])).unwrap();
        match self.append_fault.take() {
            Some(AppendFault::CutAfter(count)) => {
                session.extend(&body[..count]);
                return false;
            }
            Some(AppendFault::SessionShrinksTo(size)) => session.truncate(size),
            Some(AppendFault::Damaged) => body[0] ^= 1,
            None => {}
        }
        true
    }

    fn find(&self, path: &str, field: &str) -> Answer {
        self.entries.get(&path.to_lowercase()).cloned().ok_or(format!("{field}/not_found"))
    }

    fn insert(&mut self, path: &str, mut entry: Value) -> Answer {
        let (parent, name) = path.rsplit_once('/').unwrap();
        match self.find(parent, "") {
            Ok(above) if above[".tag"] == "file" => {
                return Err("path/conflict/file_ancestor".into());
            }
            Err(_) if !parent.is_empty() => drop(self.insert(parent, json!({ ".tag": "folder" }))?),
            _ => {}
        }
        entry["name"] = self.find(path, "").map_or(name.into(), |old| old["name"].clone());
        self.entries.insert(path.to_lowercase(), entry.clone());
        Ok(entry)
    }

    fn commit(&mut self, how: &Value, content: Vec<u8>) -> Answer {
        let path = text(&how["path"]);
        let hash = content_hash(&content);
        match self.find(path, "") {
            Ok(old) if old["content_hash"] == hash => return Ok(old),
            Ok(old) if old[".tag"] == "folder" || how["mode"] == "add" => {
                return Err(format!("path/conflict/{}", text(&old[".tag"])));
            }
            _ => {}
        }
        let rev = format!("{:09x}", self.revisions.len());
        let entry = json!({ ".tag": "file", "rev": rev, "size": content.len(), "content_hash": hash, "server_modified": "2026-01-02T03:04:05Z" });
        self.revisions.push(content);
        self.insert(path, entry)
    }

    fn page(&self, folder: &str, skip: usize) -> Answer {
        if !folder.is_empty() && self.find(folder, "path")?[".tag"] == "file" {
            return Err("path/not_folder".into());
        }
        let is_child = |path: &str| path.rsplit_once('/').unwrap().0 == folder.to_lowercase();
        let rest: Vec<_> = self
            .entries
            .iter()
            .rev()
            .filter(|(path, _)| is_child(path))
            .map(|(_, entry)| entry)
            .skip(skip)
            .collect();
        let cursor = format!("{} {folder}", skip + PAGE);
        Ok(
            json!({ "entries": rest[..rest.len().min(PAGE)], "cursor": cursor, "has_more": rest.len() > PAGE }),
        )
    }

    /// Takes out `path` and all below it, each by the rest of its path.
    fn take(&mut self, path: &str) -> Vec<(String, Value)> {
        let top = path.to_lowercase();
        let taken = self
            .entries
            .extract_if(.., |path, _| *path == top || path.starts_with(&format!("{top}/")));
        taken.map(|(path, entry)| (path[top.len()..].to_owned(), entry)).collect()
    }

    fn session(&mut self, cursor: &Value) -> Result<&mut Vec<u8>, String> {
        let held = self.sessions.get_mut(text(&cursor["session_id"])).ok_or("not_found")?;
        if cursor["offset"] == held.len() { Ok(held) } else { Err("incorrect_offset".into()) }
    }

    fn route(&mut self, route: &str, argument: &Value, body: &[u8]) -> Answer {
        let path = argument["path"].as_str().unwrap_or("");
        if argument["content_hash"].as_str().is_some_and(|hash| hash != content_hash(body)) {
            return Err("content_hash_mismatch".into());
        }
        match route {
            "get_metadata" => self.find(path, "path"),
            "list_folder" => self.page(path, 0),
            "list_folder/continue" => {
                let (skip, folder) = text(&argument["cursor"]).split_once(' ').unwrap();
                self.page(folder, skip.parse().unwrap())
            }
            "create_folder_v2" if self.find(path, "").is_ok() => Err("path/conflict/folder".into()),
            "create_folder_v2" => {
                Ok(json!({ "metadata": self.insert(path, json!({ ".tag": "folder" }))? }))
            }
            "delete_v2" => {
                let old = self.find(path, "path_lookup")?;
                if argument.get("parent_rev").is_some_and(|rev| *rev != old["rev"]) {
                    return Err("path_write/conflict/file".into());
                }
                self.take(path);
                Ok(json!({ "metadata": old }))
            }
            "move_v2" => {
                let from = text(&argument["from_path"]);
                let to = text(&argument["to_path"]);
                self.find(from, "from_lookup")?;
                if self.find(to, "").is_ok() {
                    return Err("to/conflict/file".into());
                }
                let mut moved = self.take(from).into_iter();
                let top = self.insert(to, moved.next().unwrap().1)?;
                self.entries.extend(moved.map(|(rest, entry)| (to.to_lowercase() + &rest, entry)));
                Ok(json!({ "metadata": top }))
            }
            "upload" => self.commit(argument, body.to_vec()),
            "upload_session/start" => {
                let id = crate::emulators::unique_name();
                self.sessions.insert(id.clone(), body.to_vec());
                Ok(json!({ "session_id": id }))
            }
            "upload_session/append_v2" => self
                .session(&argument["cursor"])
                .map(|held| held.extend(body))
                .map(|()| Value::Null),
            "upload_session/finish" => {
                let held = self
                    .session(&argument["cursor"])
                    .map_err(|why| format!("lookup_failed/{why}"))?;
                let content = [&held[..], body].concat();
                let entry = self.commit(&argument["commit"], content)?;
                self.sessions.remove(text(&argument["cursor"]["session_id"]));
                Ok(entry)
            }
            other => panic!("there is no route {other}"),
        }
    }
}

impl Service for Dropbox {
    const SCHEME: &str = "dropbox";
    const TOKEN_ROUTE: &str = "/oauth2/token";

    fn answer(&mut self, request: &Request) -> Reply {
        if request.is("POST", "/2/users/get_current_account") {
            let root_info = json!({ "root_namespace_id": self.root_namespace.to_string() });
            return reply(200, &json!({ "root_info": root_info }));
        }
        let path_root = match self.path_root(request) {
            Ok(path_root) => path_root,
            Err(refusal) => return refusal,
        };
        let route = request.target.strip_prefix("/2/files/").unwrap();
        let header = request.header("dropbox-api-arg");
        if !header.is_ascii() || request.method != "POST" {
            return Reply::new(400, "Error in call to API function");
        }
        let mut argument: Value = serde_json::from_slice(if header.is_empty() {
            &request.body
        } else {
            header.as_bytes()
        })
        .unwrap();
        if route == "download" {
            let rev = text(&argument["path"]).strip_prefix("rev:").unwrap();
            return object(request, &self.revisions[usize::from_str_radix(rev, 16).unwrap()], rev);
        }
        if argument["path"] == "" && route != "list_folder" {
            return Reply::new(400, "The root folder is unsupported");
        }
        prefix_paths(&mut argument, path_root);
        let mut body = request.body.clone();
        if route == "upload_session/append_v2" && !self.apply_append_fault(&argument, &mut body) {
            return Reply::lost();
        }
        match self.route(route, &argument, &body) {
            Ok(result) => reply(200, &result),
            Err(summary) if summary == "incorrect_offset" => {
                let size = self.sessions[text(&argument["cursor"]["session_id"])].len();
                error(409, &summary, &json!({ ".tag": summary, "correct_offset": size }))
            }
            Err(summary) => error(409, &summary, &json!({})),
        }
    }
}
