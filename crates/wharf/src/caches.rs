//! The caches that a URL can start with.

#[cfg(feature = "cache")]
use wharf_cache::{CacheExt, ContentCache, ContentCacheBuilder};
use wharf_core::{Error, ErrorKind, Options, Result};
use wharf_fs::Store;

pub(crate) const SCHEMES: &[&str] =
    &["filecache", "simplecache", "blockcache", "cached", "httpcache"];

pub(crate) fn option_names(scheme: &str) -> &'static [&'static str] {
    match scheme {
        "httpcache" => &["cache_keys", "cache_max_file_size", "cache_token_file", "cache_url"],
        "simplecache" => &["cache_dir", "cache_size"],
        _ => &["cache_dir", "cache_fresh_for", "cache_size"],
    }
}

pub(crate) fn over(_store: &Store, scheme: &str, _options: &Options) -> Result<Store> {
    let feature = match scheme {
        #[cfg(feature = "http-cache")]
        "httpcache" => return shared(_store, _options),
        #[cfg(not(feature = "http-cache"))]
        "httpcache" => Some("http-cache"),
        _ => (!cfg!(feature = "cache")).then_some("cache"),
    };
    #[cfg(feature = "cache")]
    if feature.is_none() {
        return on_disk(_store, scheme, _options);
    }
    Err(Error::new(ErrorKind::Unsupported, format!("this build has no `{scheme}::`")).with_hint(
        format!("turn on the `{}` feature of the wharf crate", feature.unwrap_or_default()),
    ))
}

#[cfg(feature = "cache")]
fn on_disk(store: &Store, scheme: &str, options: &Options) -> Result<Store> {
    let mut cache = ContentCache::on_disk(
        options.get("cache_dir").map_or_else(ContentCache::usual_dir, |dir| Ok(dir.into()))?,
    );
    cache = options.size("cache_size")?.into_iter().fold(cache, ContentCacheBuilder::max_size);
    cache =
        options.seconds("cache_fresh_for")?.into_iter().fold(cache, ContentCacheBuilder::fresh_for);
    let cache = match scheme {
        "filecache" => cache,
        "simplecache" => cache.never_validate(),
        _ => cache.blocks(),
    };
    Ok(store.with_cache(&cache.build()))
}

#[cfg(feature = "http-cache")]
fn shared(store: &Store, options: &Options) -> Result<Store> {
    use wharf_cache::{HttpCache, HttpCacheBuilder};
    let url = options
        .get("cache_url")
        .ok_or_else(|| Error::invalid_input("`httpcache::` needs the option `cache_url`"))?;
    let mut cache = options
        .get("cache_token_file")
        .into_iter()
        .fold(HttpCache::builder(url), HttpCacheBuilder::token_file);
    cache = options
        .size("cache_max_file_size")?
        .into_iter()
        .fold(cache, HttpCacheBuilder::max_file_size);
    let keys = options.parse("cache_keys", "wharf or pfio", |keys| {
        ["wharf", "pfio"].into_iter().find(|known| *known == keys)
    })?;
    Ok(store.with_cache(&if keys == Some("pfio") { cache.pfio_keys() } else { cache }.build()?))
}
