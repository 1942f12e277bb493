//! From a URL to a store and a path in it, through named remotes, caches and archives.

use std::sync::Arc;

use wharf_core::{Options, Path, Result};
use wharf_fs::Store;

use crate::remotes::{self, Defaults};
use crate::url::Link;
use crate::{Scheme, Url, archives, caches, registry};

/// What a URL means, as far as that is known without a request.
pub(crate) struct Route {
    /// What is chained before the URL, in the order in which it is entered.
    links: Vec<Link>,
    /// Whether a `name.zip` on the way may be an archive.
    detects: bool,
    url: Url,
    scheme: Arc<dyn Scheme>,
    pub defaults: Defaults,
}

pub(crate) struct Destination {
    pub store: Store,
    pub path: Path,
    /// Whether the URL ends as a directory's does.
    pub names_dir: bool,
}

impl Route {
    pub fn new(url: &Url, is_forced: bool) -> Result<Self> {
        let (mut links, url) = url.unchain()?;
        links.reverse();
        let (url, defaults) = remotes::expand(url)?;
        let detects = !is_forced || links.iter().any(|link| matches!(link, Link::Zip(_)));
        Ok(Self { detects, links, scheme: registry::find(&url)?, url, defaults })
    }

    pub fn option_names(&self) -> Vec<&'static str> {
        let mut names = self.scheme.option_names();
        for link in &self.links {
            names.extend(if let Link::Cache(scheme) = link {
                caches::option_names(scheme)
            } else {
                &[]
            });
        }
        names.extend(self.may_enter_archives().then_some(remotes::NAME_ENCODING));
        names
    }

    fn may_enter_archives(&self) -> bool {
        let is_named =
            cfg!(feature = "zip") && self.url.rest().to_ascii_lowercase().contains(".zip");
        self.detects && (is_named || self.links.iter().any(|link| matches!(link, Link::Zip(_))))
    }

    pub async fn follow(&self, given: &Options, wants_dir: bool) -> Result<Destination> {
        given.check(&self.option_names())?;
        let options: Options = self.defaults.options.iter().chain(given.iter()).collect();
        let names = self.scheme.option_names();
        let is_the_links =
            |name: &str| !names.contains(&name) && self.option_names().contains(&name);
        let own = options
            .iter()
            .filter(|(name, _)| *name != remotes::NAME_ENCODING && !is_the_links(name))
            .collect();
        let (store, path) = self
            .scheme
            .open(&self.url, &own)
            .await
            .map_err(|error| self.defaults.explain(error))?;
        let mut at =
            Destination { store, path, names_dir: self.url.names_dir() && !self.url.is_web() };
        let (mut links, mut names_dir) = (self.links.iter().peekable(), self.url.names_dir());
        // A web server's store makes up a last name for a URL that ends in `/`.
        let mut path =
            at.path.parent().filter(|_| names_dir && self.url.is_web()).unwrap_or(at.path.clone());
        loop {
            // A cache goes below the archives that are only detected, and so holds them.
            while let Some(Link::Cache(scheme)) =
                links.next_if(|link| matches!(link, Link::Cache(_)))
            {
                at.store = caches::over(&at.store, scheme, &options)?;
            }
            let is_dir = links.len() == 0 && (names_dir || wants_dir);
            if self.may_enter_archives()
                && let Some((store, path)) =
                    archives::enter(&at.store, &path, is_dir, &options).await?
            {
                at = Destination { store, path, names_dir };
            }
            let Some(Link::Zip(text)) = links.next() else { return Ok(at) };
            (path, names_dir) =
                (Path::parse_dir(text.strip_prefix('/').unwrap_or(text))?, text.ends_with('/'));
            at = Destination {
                store: archives::open(at.store.file(&at.path)?, &options)?,
                path: path.clone(),
                names_dir,
            };
        }
    }
}
