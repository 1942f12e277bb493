//! Resolves a URL to a store and a path in it, through named remotes, caches and archives.

use std::time::SystemTime;

use wharf_core::{Options, Path, Result};
use wharf_fs::Store;

use crate::archives::{self, NAME_ENCODING};
use crate::remotes::{self, Defaults};
use crate::scheme::Scheme;
use crate::url::{Layer, Url};
use crate::{caches, registry};

/// Everything about a URL that can be determined without a request.
pub(crate) struct Route {
    /// The layers chained in front of the URL, starting with the one closest to the store.
    layers: Vec<Layer>,
    /// Whether the caller used `force_type`.
    is_scheme_forced: bool,
    /// The URL of the store, without layers and with a named remote expanded.
    url: Url,
    scheme: &'static dyn Scheme,
    pub defaults: Defaults,
    /// Set if the store is to be read as it was at this time.
    pub as_of: Option<SystemTime>,
}

/// Where a URL leads.
pub(crate) struct Location {
    pub store: Store,
    pub path: Path,
    /// Whether the URL is written as a directory, with a trailing `/`.
    pub names_dir: bool,
}

impl Route {
    pub fn new(url: &Url, is_scheme_forced: bool) -> Result<Self> {
        let (mut layers, url) = url.split_layers()?;
        layers.reverse();
        let (url, defaults) = remotes::expand(url)?;
        let scheme = registry::find_store(&url)?;
        Ok(Self { layers, is_scheme_forced, url, scheme, defaults, as_of: None })
    }

    /// Returns the options that the store and all of its layers accept.
    pub fn option_names(&self) -> Vec<&'static str> {
        let mut names = self.scheme.option_names();
        for layer in &self.layers {
            if let Layer::Cache(cache) = layer {
                names.extend(caches::option_names(cache.kind));
            }
        }
        if self.may_enter_archives() {
            names.push(NAME_ENCODING);
        }
        names
    }

    /// Whether a path segment called `name.zip` should be checked for being an archive.
    fn may_enter_archives(&self) -> bool {
        if self.layers.iter().any(|layer| matches!(layer, Layer::Zip(_))) {
            return true;
        }
        cfg!(feature = "zip") && !self.is_scheme_forced && archives::is_mentioned(self.url.rest())
    }

    /// Opens the store, and applies each layer on top of it.
    ///
    /// With `wants_dir`, a URL that ends in `name.zip` leads to the root of that archive.
    pub async fn resolve(&self, caller_options: &Options, wants_dir: bool) -> Result<Location> {
        caller_options.check(&self.option_names())?;
        let mut options = self.defaults.options.clone();
        options.extend(caller_options.iter());
        let (mut store, path) = self.open_store(&options).await?;
        if let Some(time) = self.as_of {
            store = store.as_of(time)?;
        }

        // A web URL that ends in `/` is a page, and the HTTP store invents a file name for it. The
        // search for archives uses the path as it was written, without that name.
        let is_web = self.url.is_web();
        let mut ends_in_slash = self.url.names_dir();
        let mut written_path = match path.parent() {
            Some(parent) if ends_in_slash && is_web => parent,
            _ => path.clone(),
        };
        let mut location = Location { store, path, names_dir: ends_in_slash && !is_web };

        // Each iteration handles one path: first the URL's own, then that of each `zip://` layer.
        let mut layers = self.layers.iter().peekable();
        loop {
            // Caches are applied before archives are detected, so they cache the archive itself.
            while let Some(Layer::Cache(cache)) = layers.peek() {
                location.store = caches::wrap(&location.store, *cache, &options)?;
                layers.next();
            }
            if self.may_enter_archives() {
                let is_last_path = layers.peek().is_none();
                let is_dir = is_last_path && (ends_in_slash || wants_dir);
                let entered = archives::enter(&location.store, &written_path, is_dir, &options);
                if let Some((store, path)) = entered.await? {
                    location = Location { store, path, names_dir: ends_in_slash };
                }
            }
            let Some(Layer::Zip(member)) = layers.next() else { return Ok(location) };
            written_path = Path::parse_dir(member.strip_prefix('/').unwrap_or(member))?;
            ends_in_slash = member.ends_with('/');
            let store = archives::open(location.store.file(&location.path)?, &options)?;
            location = Location { store, path: written_path.clone(), names_dir: ends_in_slash };
        }
    }

    /// Opens the underlying store, withholding the options that belong to the layers.
    async fn open_store(&self, options: &Options) -> Result<(Store, Path)> {
        let store_names = self.scheme.option_names();
        let all_names = self.option_names();
        let belongs_to_layer = |name: &str| {
            name == NAME_ENCODING || (all_names.contains(&name) && !store_names.contains(&name))
        };
        let store_options = options.iter().filter(|(name, _)| !belongs_to_layer(name)).collect();
        let opened = self.scheme.open(&self.url, &store_options).await;
        opened.map_err(|error| self.defaults.add_origin(error))
    }
}
