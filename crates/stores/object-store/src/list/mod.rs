//! Turning pages of keys into entries.

mod lane;
mod pages;
mod split;

use std::collections::BTreeMap;

use futures::StreamExt;
use wharf_core::backend::{ListOptions, Listed, Listing};
use wharf_core::{Error, ErrorKind, Path, Result, Stat};

use self::lane::Lane;
use self::pages::Pages;
use crate::{Cloud, Dialect, Object};

impl<D: Dialect> Cloud<D> {
    /// See [`Backend::list`](wharf_core::backend::Backend::list).
    pub fn list(&self, dir: &Path, options: ListOptions) -> Listing {
        let (cloud, dir) = (self.clone(), dir.clone());
        let prefix = dir.as_prefix() + &options.name_prefix;
        let mut pages = Pages::new(cloud.clone(), Lane::new(prefix, !options.recursive));
        let entries = async_stream::stream! {
            let (mut order, mut is_over) = (Order::default(), false);
            while !is_over {
                let page = match pages.next().await {
                    Ok(page) => page,
                    Err(error) => {
                        yield Err(error);
                        return;
                    }
                };
                is_over = page.is_none();
                for object in order.arrange(page.unwrap_or_default(), is_over) {
                    if let Some(entry) = cloud.entry(&dir, object).transpose() {
                        yield entry;
                    }
                }
            }
        };
        entries.boxed()
    }

    /// `None` for the marker of `dir` itself.
    fn entry(&self, dir: &Path, Object { key, stat }: Object) -> Result<Option<Listed>> {
        let unusable = |why: &str| Error::new(ErrorKind::InvalidName, format!("the key {why}"));
        let entry = || {
            let key = str::from_utf8(&key).map_err(|_| unusable("is not UTF-8"))?;
            let is_dir = key.ends_with('/');
            if is_dir && stat.size() > 0 {
                return Err(unusable(
                    "ends in `/` but has content, so it is neither file nor directory",
                ));
            }
            let path = Path::parse_dir(key)?;
            self.check_name(&path)?;
            let path = path
                .relative_to(dir)
                .ok_or_else(|| unusable("lies outside the listed directory"))?;
            let stat = if is_dir { Stat::dir().with_modified(stat.modified()) } else { stat };
            Ok((!path.is_root()).then(|| Listed::new(path, stat)))
        };
        entry().map_err(|error: Error| {
            let key = String::from_utf8_lossy(&key);
            let likeness = Path::parse_dir(&key).ok().and_then(|path| path.relative_to(dir));
            error
                .with_hint("rename or delete it with another tool")
                .with_entry(likeness)
                .at("list", self.url(&key))
        })
    }
}

/// Puts objects in Wharf's order, across pages.
///
/// A folder object `y` arrives before `y.txt` but belongs after it, as `y/`, and may come again as a
/// prefix or a marker.
#[derive(Default)]
struct Order {
    folders: BTreeMap<Vec<u8>, Stat>,
    last: Vec<u8>,
}

impl Order {
    fn arrange(&mut self, mut objects: Vec<Object>, is_last_page: bool) -> Vec<Object> {
        objects.sort_by(|a, b| a.key.cmp(&b.key));
        let mut arranged = Vec::with_capacity(objects.len());
        for Object { mut key, stat } in objects {
            while let Some(due) = self.folders.first_entry().filter(|folder| *folder.key() <= key) {
                let (key, stat) = due.remove_entry();
                arranged.push(Object { key, stat });
            }
            if stat.is_dir() && !key.ends_with(b"/") {
                key.push(b'/');
                self.folders.insert(key, stat);
            } else {
                arranged.push(Object { key, stat });
            }
        }
        if is_last_page {
            arranged.extend(
                std::mem::take(&mut self.folders)
                    .into_iter()
                    .map(|(key, stat)| Object { key, stat }),
            );
        }
        arranged.retain(|object| {
            let is_new = object.key != self.last || object.stat.size() > 0;
            self.last.clone_from(&object.key);
            is_new
        });
        arranged
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folder_objects_sort_as_directories_and_appear_once() {
        let mut order = Order::default();
        let mut page = |keys: &[(&str, bool)], is_last| {
            let stat = |is_dir| if is_dir { Stat::dir() } else { Stat::file(1) };
            let objects = keys
                .iter()
                .map(|(key, is_dir)| Object { key: key.as_bytes().into(), stat: stat(*is_dir) });
            let arranged = order.arrange(objects.collect(), is_last);
            arranged
                .into_iter()
                .map(|object| String::from_utf8(object.key).unwrap())
                .collect::<Vec<_>>()
        };
        assert_eq!(page(&[("y.txt", false), ("y", true)], false), ["y.txt"]);
        assert_eq!(page(&[("y/", true), ("y0", false), ("z", true)], true), ["y/", "y0", "z/"]);
    }
}
