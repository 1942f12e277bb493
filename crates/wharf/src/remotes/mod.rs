//! Named remotes: schemes that a configuration file defines in terms of others.

mod ini;
mod pfio;
mod source;
mod wharf_toml;

use wharf_core::{Error, ErrorKind, Options, Result};
use wharf_fs::Buffering;
use wharf_support::folders::variable;

use self::source::Source;
use crate::{Url, registry};

/// The option for archives, which any remote may set.
pub(crate) const NAME_ENCODING: &str = "zip_name_encoding";

/// What a remote sets, unless the caller does.
#[derive(Default)]
pub(crate) struct Defaults {
    /// The file and line that define it.
    pub origin: Option<String>,
    pub options: Options,
    pub create_bucket: bool,
    pub buffering: Option<Buffering>,
    pub chunk_size: Option<u64>,
}

impl Defaults {
    /// Points an error about a setting at the remote.
    pub fn explain(&self, error: Error) -> Error {
        match &self.origin {
            Some(origin) if error.kind() == ErrorKind::InvalidInput => {
                Error::invalid_input(format!("{error} (the remote is at {origin})"))
            }
            _ => error,
        }
    }
}

struct Remote {
    /// What takes the place of `name://`.
    base: String,
    defaults: Defaults,
}

/// The URL that `url` stands for. The files are read only for a scheme that is otherwise unknown.
pub(crate) fn expand(url: Url) -> Result<(Url, Defaults)> {
    if registry::is_known(url.scheme()) {
        return Ok((url, Defaults::default()));
    }
    let mut names = Vec::new();
    let Some(Remote { base, defaults }) = find(url.scheme(), &mut names)? else {
        return Err(registry::unknown(url.scheme(), &names));
    };
    let (base, query) = match base.split_once('?').filter(|_| base.starts_with("http")) {
        Some((base, query)) => (base, format!("?{query}")),
        None => (&*base, String::new()),
    };
    let text = match url.rest() {
        rest if base.ends_with("://") || rest.is_empty() => format!("{base}{rest}{query}"),
        rest => format!(
            "{}/{}{query}",
            base.strip_suffix('/').unwrap_or(base),
            rest.strip_prefix('/').unwrap_or(rest)
        ),
    };
    Ok((Url::parse(&text, None)?, defaults))
}

/// Adds the other remotes that it passes to `names`.
fn find(name: &str, names: &mut Vec<String>) -> Result<Option<Remote>> {
    let home = || std::env::home_dir().map(|home| home.join(".config"));
    let folder = || variable("XDG_CONFIG_HOME").or_else(home);
    let own_folder = || variable("APPDATA").filter(|_| cfg!(windows)).or_else(folder);
    if let Some(source) =
        Source::read("WHARF_CONFIG", own_folder().map(|folder| folder.join("wharf/wharf.toml")))?
    {
        for (found, remote) in wharf_toml::parse(&source)? {
            if found == name {
                return Ok(Some(remote));
            }
            names.push(found);
        }
    }
    let Some(source) =
        Source::read("PFIO_CONFIG_PATH", folder().map(|folder| folder.join("pfio.ini")))?
    else {
        return Ok(None);
    };
    let file = ini::Ini::parse(&source)?;
    names.extend(file.section_names().map(str::to_ascii_lowercase));
    file.section(name).map(|section| pfio::remote(&source, &section)).transpose()
}
