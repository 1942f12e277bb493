//! Following the target's listing beside the source's, to pair their files and find the rest.

use futures::StreamExt;
use wharf_core::backend::{ListOptions, Listed, Listing, Lookup};
use wharf_core::{ErrorKind, Kind, Path, Result, Stat};
use wharf_fs::Entry;
use wharf_support::tree::found;

use super::spool::{Item, Spool};
use crate::Event;
use crate::preflight::Tops;
use crate::shared::Shared;
use crate::state::mark;

/// What is at a file's target.
#[derive(Clone, Debug)]
pub(crate) enum Existing {
    Unknown,
    Missing,
    Listed(Stat),
}

/// What only the target has, each directory after its contents.
pub(crate) struct Extras {
    pub items: Spool,
    pub files: u64,
    /// A listing was not in byte order, so being passed over in the other proves nothing.
    pub is_disordered: bool,
}

pub(crate) struct Counterpart<'a> {
    shared: &'a Shared,
    tops: &'a Tops,
    listing: Listing,
    /// The target's next entry, with the name that it sorts by.
    head: Option<(String, Listed)>,
    /// The last names of the source and of the target.
    last: [String; 2],
    /// The target's links that stand for directories of the source. What is below them is not listed.
    links: Vec<Path>,
    /// The extra directories that the target's listing is inside.
    inside: Vec<Path>,
    extras: Extras,
}

fn sort_name(path: &Path, stat: &Stat) -> String {
    if stat.is_dir() { path.as_prefix() } else { path.to_string() }
}

impl<'a> Counterpart<'a> {
    pub fn new(shared: &'a Shared, tops: &'a Tops) -> Self {
        let mut options = ListOptions::default();
        // Deleting through a link would empty a directory outside the target.
        (options.recursive, options.no_follow) = (!shared.settings.flat, true);
        let listing = match shared.target_was_empty {
            true => futures::stream::empty().boxed(),
            false => shared.to.list(tops.target.path(), options).fuse().boxed(),
        };
        let extras = Extras { items: Spool::new(), files: 0, is_disordered: false };
        Self {
            shared,
            tops,
            listing,
            head: None,
            last: Default::default(),
            links: Vec::new(),
            inside: Vec::new(),
            extras,
        }
    }

    fn deletes(&self) -> bool {
        self.shared.settings.sync().is_some_and(|rules| rules.delete)
    }

    fn note_order(&mut self, side: usize, name: &str) {
        self.extras.is_disordered |= *name < *self.last[side];
        name.clone_into(&mut self.last[side]);
    }

    async fn fill(&mut self) -> Result<()> {
        while self.head.is_none() {
            match self
                .listing
                .next()
                .await
                .map(|item| item.map_err(|error| error.at("list", self.tops.target.url())))
            {
                None => break,
                Some(Ok(listed)) => {
                    let name = sort_name(&listed.path, &listed.stat);
                    self.note_order(1, &name);
                    self.head = Some((name, listed));
                }
                Some(Err(error))
                    if error.entry().is_none() && error.kind() != ErrorKind::InvalidName =>
                {
                    return Err(error);
                }
                Some(Err(error)) => {
                    if self.deletes()
                        && !error
                            .entry()
                            .is_some_and(|path| self.shared.settings.excludes_all_of(path))
                    {
                        self.shared.conclude(Event::unnamed_failure(error));
                    }
                }
            }
        }
        Ok(())
    }

    /// Moves on to the place of the source's next `entry`.
    pub async fn find(&mut self, entry: &Entry) -> Result<Existing> {
        let name = sort_name(entry.path(), entry.stat());
        self.note_order(0, &name);
        self.fill().await?;
        while let Some((other, listed)) = self.head.take_if(|(other, _)| *other <= name) {
            if other == name {
                let is_link = listed.stat.kind() == Kind::Special;
                return Ok(if is_link { Existing::Unknown } else { Existing::Listed(listed.stat) });
            }
            // The source may only imply the directory that it is in.
            if !(listed.stat.is_dir() && name.starts_with(&other)) {
                self.pass(listed).await?;
            }
            self.fill().await?;
        }
        self.links.retain(|link| entry.path().starts_with(link) || name < link.as_prefix());
        let is_unlisted = self.extras.is_disordered
            || self.links.iter().any(|link| entry.path().starts_with(link));
        Ok(if is_unlisted { Existing::Unknown } else { Existing::Missing })
    }

    /// Takes an entry that has no partner.
    async fn pass(&mut self, Listed { path, stat, .. }: Listed) -> Result<()> {
        let Shared { settings, from, to, .. } = self.shared;
        if stat.kind() == Kind::Special {
            let source = self.tops.source.path().concat(&path);
            let dir = found(from.stat(&source, Lookup::Dir).await)
                .map_err(|error| error.at("stat", from.url(&source)))?;
            if dir.is_some_and(|dir| dir.is_dir()) {
                self.links.push(path);
                return Ok(());
            }
        }
        if !self.deletes() || path.is_internal() {
            return Ok(());
        }
        self.leave_all_but(Some(&path))?;
        if stat.is_dir() {
            self.inside.extend(settings.surely_selects(&path.join("x")?).then_some(path));
        } else if settings.selects(&Entry::new(
            self.tops.target.clone(),
            path.clone(),
            stat.clone(),
        )) {
            self.extras.files += 1;
            self.extras.items.push(&Item {
                name: path.to_string(),
                size: stat.size(),
                mark: mark(&**to, &path, &stat),
            })?;
        }
        Ok(())
    }

    fn leave_all_but(&mut self, path: Option<&Path>) -> Result<()> {
        while let Some(left) =
            self.inside.pop_if(|dir| path.is_none_or(|path| !path.starts_with(dir)))
        {
            self.extras.items.push(&Item::named(left.as_prefix()))?;
        }
        Ok(())
    }

    /// After the source's last entry: what is to be deleted, if this sync deletes.
    pub async fn finish(mut self) -> Result<Option<Extras>> {
        if !self.deletes() {
            return Ok(None);
        }
        self.fill().await?;
        while let Some((_, listed)) = self.head.take() {
            self.pass(listed).await?;
            self.fill().await?;
        }
        self.leave_all_but(None)?;
        Ok(Some(self.extras))
    }
}
