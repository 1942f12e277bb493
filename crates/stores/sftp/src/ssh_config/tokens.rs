//! Expanding `%` tokens, `${VARIABLES}` and `~`.

use std::path::PathBuf;

use aws_lc_rs::digest;
use wharf_core::Result;

use super::machine::Machine;
use super::settings::Settings;
use super::syntax::Line;

/// The tokens that one keyword accepts.
pub(super) struct Tokens<'a> {
    settings: &'a Settings<'a>,
    scope: Scope,
}

#[derive(Clone, Copy, PartialEq)]
enum Scope {
    /// Only `%h`, which here is the name that the caller gave.
    HostName,
    /// All but `%r` and `%C`, which depend on the user.
    User,
    All,
}

impl<'a> Tokens<'a> {
    pub fn for_host_name(settings: &'a Settings<'a>) -> Self {
        Self { settings, scope: Scope::HostName }
    }

    pub fn for_user(settings: &'a Settings<'a>) -> Self {
        Self { settings, scope: Scope::User }
    }

    pub fn all(settings: &'a Settings<'a>) -> Self {
        Self { settings, scope: Scope::All }
    }

    /// Expands `text`, which is part of `line`. What a token expands to is not expanded again.
    pub fn expand(&self, line: &Line, text: &str) -> Result<String> {
        let mut expanded = String::new();
        let mut chars = text.chars();
        while let Some(c) = chars.next() {
            if c == '%' {
                let token = chars.next().ok_or_else(|| line.error("a `%` has nothing after it"))?;
                let Some(value) = self.value(token)? else {
                    return Err(line.error(format!("`%{token}` cannot be expanded here")));
                };
                expanded += &value;
            } else if c == '$'
                && self.scope != Scope::HostName
                && let Some(rest) = chars.as_str().strip_prefix('{')
            {
                let (name, rest) =
                    rest.split_once('}').ok_or_else(|| line.error("a `${` is not closed"))?;
                let Some(value) = self.settings.machine.variable(name) else {
                    return Err(line.error(format!("the variable {name} is not set")));
                };
                expanded += &value;
                chars = rest.chars();
            } else {
                expanded.push(c);
            }
        }
        Ok(expanded)
    }

    fn value(&self, token: char) -> Result<Option<String>> {
        let settings = self.settings;
        let machine = settings.machine;
        let given_host = &settings.request.host;
        Ok(match (self.scope, token) {
            (_, '%') => Some("%".to_owned()),
            (Scope::HostName, 'h') => Some(given_host.clone()),
            (Scope::HostName, _) | (Scope::User, 'r' | 'C') => None,
            (_, 'C') => Some(self.connection_hash()?),
            (_, 'd') => Some(machine.home().display().to_string()),
            (_, 'h') => Some(settings.host_name()?),
            (_, 'i') => machine.user_id().map(|id| id.to_string()),
            (_, 'j') => Some(settings.jump_host()?.unwrap_or_default()),
            (_, 'k') => Some(settings.host_key_alias()?.unwrap_or_else(|| given_host.clone())),
            (_, 'L') => machine.host_name().split('.').next().map(str::to_owned),
            (_, 'l') => Some(machine.host_name()),
            (_, 'n') => Some(given_host.clone()),
            (_, 'p') => Some(settings.port()?.to_string()),
            (_, 'r') => settings.user()?,
            (_, 'u') => machine.user(),
            _ => None,
        })
    }

    /// The SHA-1 of `%l%h%p%r%j`, in hexadecimal. Older versions leave out `%j`.
    fn connection_hash(&self) -> Result<String> {
        let mut text = String::new();
        for token in ['l', 'h', 'p', 'r'] {
            text += &self.value(token)?.unwrap_or_default();
        }
        if let Some(jump_host) = self.settings.jump_host()?
            && self.settings.machine.has_openssh((9, 6))
        {
            text += &jump_host;
        }
        let hash = digest::digest(&digest::SHA1_FOR_LEGACY_USE_ONLY, text.as_bytes());
        Ok(hash.as_ref().iter().map(|byte| format!("{byte:02x}")).collect())
    }
}

/// The home that a leading `~` or `~user` names, and the rest. With no `~` the home is empty.
pub(super) fn split_tilde<'a>(
    machine: &dyn Machine,
    line: &Line,
    path: &'a str,
) -> Result<(PathBuf, &'a str)> {
    let Some(path) = path.strip_prefix('~') else { return Ok((PathBuf::new(), path)) };
    let (user, rest) = path.split_once('/').unwrap_or((path, ""));
    let home = if user.is_empty() { Some(machine.home()) } else { machine.home_of(user) };
    match home {
        Some(home) => Ok((home, rest.trim_start_matches('/'))),
        None => Err(line.error(format!("there is no user `{user}`"))),
    }
}
