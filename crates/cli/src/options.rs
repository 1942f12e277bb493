//! Parses `KEY=VALUE` arguments, and assigns each option to the URLs that accept it.

use wharf::Options;

use crate::args;
use crate::failure::Failure;

pub fn parse(pairs: &[String]) -> Result<Options, Failure> {
    let mut options = Options::new();
    for pair in pairs {
        // The message does not quote the argument, which may be a secret.
        let Some((name, value)) = pair.split_once('=') else {
            return Err(Failure::usage("an option must have the form KEY=VALUE"));
        };
        options.set(name, value);
    }
    Ok(options)
}

/// One URL on the command line.
pub struct UrlArg<'a> {
    url: &'a str,
    kind: UrlKind,
    /// The options for this URL alone, such as those from `--src-opt`.
    own_options: Options,
}

enum UrlKind {
    Store,
    Template,
    Queue,
}

impl<'a> UrlArg<'a> {
    pub fn store(url: &'a str) -> Self {
        Self { url, kind: UrlKind::Store, own_options: Options::new() }
    }

    pub fn template(url: &'a str) -> Self {
        Self { url, kind: UrlKind::Template, own_options: Options::new() }
    }

    pub fn queue(url: &'a str) -> Self {
        Self { url, kind: UrlKind::Queue, own_options: Options::new() }
    }

    /// Adds `KEY=VALUE` options that apply to this URL alone.
    pub fn with_options(self, pairs: &[String]) -> Result<Self, Failure> {
        Ok(Self { own_options: parse(pairs)?, ..self })
    }

    fn option_names(&self) -> wharf::Result<Vec<&'static str>> {
        match self.kind {
            UrlKind::Store => wharf::option_names(self.url),
            UrlKind::Template => wharf::dataset(self.url).option_names(),
            UrlKind::Queue => wharf::queue_option_names(self.url),
        }
    }
}

/// Like [`assign_all`], for a fixed number of URLs.
pub fn assign<const N: usize>(
    global: &Options,
    urls: [UrlArg; N],
) -> Result<[Options; N], Failure> {
    let mut assigned = assign_all(global, &urls)?;
    Ok(std::array::from_fn(|index| std::mem::take(&mut assigned[index])))
}

/// Validates each URL, and returns its options: the `global` ones that it accepts, overridden by
/// its own. A global option that no URL accepts is a usage error.
pub fn assign_all(global: &Options, urls: &[UrlArg]) -> Result<Vec<Options>, Failure> {
    let mut assigned = Vec::new();
    let mut accepted_names = Vec::new();
    // Drive and Dropbox have `access_token` too, and their token must never be sent to GCS.
    let is_token_for_a_drive = urls
        .iter()
        .any(|arg| arg.option_names().is_ok_and(|names| names.contains(&"refresh_token")));
    for arg in urls {
        args::url::check(arg.url).map_err(Failure::Usage)?;
        let names = arg.option_names().map_err(Failure::usage)?;
        arg.own_options.check(&names).map_err(Failure::usage)?;

        let is_drive = names.contains(&"refresh_token");
        let applies = |name: &str| {
            names.contains(&name) && (name != "access_token" || is_drive || !is_token_for_a_drive)
        };
        let mut options: Options = global.iter().filter(|(name, _)| applies(name)).collect();
        options.extend(arg.own_options.iter());
        assigned.push(options);
        accepted_names.extend(names);
    }
    accepted_names.sort_unstable();
    accepted_names.dedup();
    global.check(&accepted_names).map_err(Failure::usage)?;
    Ok(assigned)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drive_s_token_is_not_given_to_a_bucket() {
        let global = Options::from_iter([("access_token", "t")]);
        let gets_token = |urls: [&str; 2]| {
            let assigned = assign(&global, urls.map(UrlArg::store)).ok().unwrap();
            assigned.map(|options| options.get("access_token").is_some())
        };
        assert_eq!(gets_token(["dropbox://a", "gs://b/a"]), [true, false]);
        assert_eq!(gets_token(["gs://b/a", "gs://c/a"]), [true, true]);
    }
}
