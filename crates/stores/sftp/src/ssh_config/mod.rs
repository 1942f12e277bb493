//! What OpenSSH's client configuration says about one host.
//!
//! The rules are those of [ssh_config(5)](https://man.openbsd.org/ssh_config). The result is the one
//! that `ssh` would get, or an error: Wharf never guesses at a setting that it uses. Lines that
//! Wharf does not use, or that are for other hosts, are not validated.
//!
//! Everything that is read from outside comes through [`Machine`], so the rest is pure.

mod address;
#[cfg(test)]
#[cfg(unix)]
mod comparison;
mod condition;
mod evaluate;
mod glob;
mod jump;
mod machine;
mod settings;
mod syntax;
#[cfg(test)]
#[cfg(unix)]
mod tests;
mod tokens;

use std::path::{Path, PathBuf};

use wharf_core::{Error, ErrorKind, Result};

use self::jump::Jump;
pub(crate) use self::jump::jump_route;
use self::machine::Machine;
pub(crate) use self::machine::ThisMachine;
use self::settings::{Keyword, Settings};
use self::syntax::Line;
use self::tokens::Tokens;

/// The keys in `~/.ssh` that `ssh` tries when no `IdentityFile` applies, in its order.
const DEFAULT_KEYS: [&str; 5] =
    ["id_rsa", "id_ecdsa", "id_ecdsa_sk", "id_ed25519", "id_ed25519_sk"];

/// What the caller gave. As on `ssh`'s command line, it wins over the files.
#[derive(Clone, Debug, Default)]
pub(crate) struct Request {
    pub host: String,
    pub user: Option<String>,
    pub port: Option<u16>,
    /// Replaces both the user's file and the system's, like `ssh -F`.
    pub file: Option<PathBuf>,
    /// The host that this one is reached through, like `ssh -J`. It replaces any configured proxy.
    pub jump_host: Option<String>,
}

/// The values of `KexAlgorithms`, `Ciphers` and `MACs`.
#[derive(Debug)]
pub(crate) struct AlgorithmSettings {
    pub kex: Option<String>,
    pub ciphers: Option<String>,
    pub macs: Option<String>,
}

/// Which of a host's addresses may be used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AddressFamily {
    Any,
    V4,
    V6,
}

/// The configuration of one host.
///
/// The other settings are methods that can fail, so that one which the caller overrides, and so
/// never asks for, cannot cause an error.
pub(crate) struct HostConfig<'a> {
    pub host: String,
    pub port: u16,
    pub user: String,
    settings: Settings<'a>,
}

impl<'a> HostConfig<'a> {
    /// Reads the files. Fails if they route the connection in a way that Wharf cannot.
    pub fn read(machine: &'a dyn Machine, request: &'a Request) -> Result<Self> {
        let settings = evaluate::evaluate(machine, request)?;
        let host = settings.host_name()?;
        let port = settings.port()?;
        let Some(user) = settings.user()? else {
            return Err(Error::invalid_input("the user is not known")
                .with_hint("use a URL of the form sftp://user@host/path"));
        };
        let config = Self { host, port, user, settings };
        config.refuse_other_routes()?;
        Ok(config)
    }

    /// Connecting directly would go around a gateway, or a network, that the user has asked for.
    fn refuse_other_routes(&self) -> Result<()> {
        if self.settings.jump_host()?.is_some() {
            return Ok(());
        }
        for keyword in [Keyword::ProxyCommand, Keyword::BindInterface] {
            if let Some(line) = self.settings.enabled(keyword)? {
                return Err(unsupported(line, keyword).with_hint(
                    "forward a local port with `ssh -L`, or name another file with the option `ssh_config`",
                ));
            }
        }
        Ok(())
    }

    /// The hosts that `ProxyJump` lists.
    fn jumps(&self) -> Result<Vec<Jump>> {
        let Some(line) = self.settings.enabled(Keyword::ProxyJump)? else { return Ok(Vec::new()) };
        jump::parse_list(line, &Tokens::all(&self.settings).expand(line, &line.value()?)?)
    }

    /// A line in a block that Wharf cannot evaluate is left out. It cannot lead to another host.
    pub fn algorithms(&self) -> Result<AlgorithmSettings> {
        let value = |keyword| self.settings.get_decided(keyword).map(Line::value).transpose();
        Ok(AlgorithmSettings {
            kex: value(Keyword::KexAlgorithms)?,
            ciphers: value(Keyword::Ciphers)?,
            macs: value(Keyword::MACs)?,
        })
    }

    pub fn address_family(&self) -> Result<AddressFamily> {
        let Some(line) = self.settings.get(Keyword::AddressFamily)? else {
            return Ok(AddressFamily::Any);
        };
        match line.value()?.to_ascii_lowercase().as_str() {
            "any" => Ok(AddressFamily::Any),
            "inet" => Ok(AddressFamily::V4),
            "inet6" => Ok(AddressFamily::V6),
            _ => Err(line.error("AddressFamily must be any, inet or inet6")),
        }
    }

    pub fn bind_address(&self) -> Result<Option<String>> {
        self.settings.get(Keyword::BindAddress)?.map(Line::value).transpose()
    }

    /// The keys to log in with, in order.
    pub fn identity_files(&self) -> Result<Vec<PathBuf>> {
        let lines = self.settings.identity_files()?;
        if lines.is_empty() {
            return Ok(DEFAULT_KEYS.map(|name| self.in_ssh_dir(name)).into());
        }
        self.path_of_each(lines)
    }

    /// The certificates to log in with, in order.
    pub fn certificate_files(&self) -> Result<Vec<PathBuf>> {
        self.path_of_each(self.settings.certificate_files())
    }

    fn path_of_each(&self, lines: &[Line]) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        for line in lines {
            files.extend(self.paths(line, &[line.value()?])?);
        }
        Ok(files)
    }

    /// Whether an agent's keys are limited to [`Self::identity_files`].
    pub fn identities_only(&self) -> Result<bool> {
        let Some(line) = self.settings.get(Keyword::IdentitiesOnly)? else { return Ok(false) };
        match line.value()?.to_ascii_lowercase().as_str() {
            "yes" | "true" => Ok(true),
            "no" | "false" => Ok(false),
            _ => Err(line.error("IdentitiesOnly must be yes or no")),
        }
    }

    /// The socket of the agent to use, if any.
    pub fn agent(&self) -> Result<Option<PathBuf>> {
        let from_variable = |name| Ok(self.settings.machine.variable(name).map(PathBuf::from));
        let Some(line) = self.settings.get(Keyword::IdentityAgent)? else {
            return from_variable("SSH_AUTH_SOCK");
        };
        let value = line.value()?;
        if value == "SSH_AUTH_SOCK" {
            return from_variable("SSH_AUTH_SOCK");
        }
        if let Some(name) = value.strip_prefix('$')
            && !name.starts_with('{')
        {
            return from_variable(name);
        }
        Ok(self.paths(line, std::slice::from_ref(&value))?.pop())
    }

    /// A configured way to log in that Wharf lacks. Another may work, so this is not refused.
    pub fn unsupported_login(&self) -> Option<String> {
        if let Err(error) = self.settings.check_decided(Keyword::CertificateFile) {
            return Some(error.message().to_owned());
        }
        let line = self.settings.enabled(Keyword::PKCS11Provider).ok()??;
        Some(unsupported(line, Keyword::PKCS11Provider).to_string())
    }

    /// The name that the host's keys and certificate belong to.
    pub fn host_key_name(&self) -> Result<String> {
        Ok(self.settings.host_key_alias()?.unwrap_or_else(|| self.host.clone()))
    }

    /// The name under which `known_hosts` lists the host.
    pub fn known_hosts_name(&self) -> Result<String> {
        if let Some(alias) = self.settings.host_key_alias()? {
            return Ok(alias);
        }
        if self.port == 22 {
            return Ok(self.host.clone());
        }
        Ok(format!("[{}]:{}", self.host, self.port))
    }

    /// The user's `known_hosts` files, and then the system's.
    pub fn known_hosts_files(&self) -> Result<Vec<PathBuf>> {
        let mut files = match self.settings.get(Keyword::UserKnownHostsFile)? {
            Some(line) => self.paths(line, &line.arguments()?)?,
            None => vec![self.in_ssh_dir("known_hosts"), self.in_ssh_dir("known_hosts2")],
        };
        match self.settings.get(Keyword::GlobalKnownHostsFile)? {
            Some(line) => files.extend(self.paths(line, &line.arguments()?)?),
            None => {
                let dir = Path::new(machine::SYSTEM_DIR);
                files.extend([dir.join("ssh_known_hosts"), dir.join("ssh_known_hosts2")]);
            }
        }
        Ok(files)
    }

    pub fn revoked_host_keys(&self) -> Result<Option<PathBuf>> {
        match self.settings.get(Keyword::RevokedHostKeys)? {
            Some(line) => Ok(self.paths(line, &[line.value()?])?.pop()),
            None => Ok(None),
        }
    }

    fn in_ssh_dir(&self, name: &str) -> PathBuf {
        self.settings.machine.home().join(".ssh").join(name)
    }

    /// Expands `~`, tokens and variables in `names`, and leaves out `none`.
    fn paths(&self, line: &Line, names: &[String]) -> Result<Vec<PathBuf>> {
        let tokens = Tokens::all(&self.settings);
        let mut paths = Vec::new();
        for name in names.iter().filter(|name| !name.eq_ignore_ascii_case("none")) {
            let (home, rest) = tokens::split_tilde(self.settings.machine, line, name)?;
            paths.push(home.join(tokens.expand(line, rest)?));
        }
        Ok(paths)
    }
}

fn unsupported(line: &Line, keyword: Keyword) -> Error {
    Error::new(ErrorKind::Unsupported, format!("{}: {keyword:?} is not supported", line.location))
}
