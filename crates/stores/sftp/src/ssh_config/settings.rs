//! The settings that have applied to the host so far. The first value of each wins.

use std::collections::BTreeMap;
use std::path::Path;

use wharf_core::{Error, ErrorKind, Result};

use super::condition::Undecided;
use super::machine::Machine;
use super::syntax::Line;
use super::tokens::Tokens;
use super::{Request, jump};

macro_rules! keywords {
    ($($name:ident),* $(,)?) => {
        /// The keywords that Wharf honours or refuses, spelled as in the manual.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(super) enum Keyword {
            $($name),*
        }

        impl Keyword {
            const NAMES: &[(&str, Self)] = &[
                $((stringify!($name), Self::$name),)*
                ("IdentityFile2", Self::IdentityFile),
                ("SmartcardDevice", Self::PKCS11Provider),
            ];
        }
    };
}

keywords![
    AddressFamily,
    BindAddress,
    BindInterface,
    CanonicalDomains,
    CanonicalizeHostname,
    CanonicalizeMaxDots,
    CanonicalizePermittedCNAMEs,
    CertificateFile,
    Ciphers,
    GlobalKnownHostsFile,
    HostKeyAlias,
    HostName,
    IdentitiesOnly,
    IdentityAgent,
    IdentityFile,
    KexAlgorithms,
    MACs,
    PKCS11Provider,
    Port,
    ProxyCommand,
    ProxyJump,
    RevokedHostKeys,
    Tag,
    User,
    UserKnownHostsFile,
];

impl Keyword {
    pub fn parse(text: &str) -> Option<Self> {
        let found = Self::NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        found.map(|(_, keyword)| *keyword)
    }
}

pub(super) struct Settings<'a> {
    pub machine: &'a dyn Machine,
    pub request: &'a Request,
    /// Set when the first pass ends. No `HostName` changes it afterwards.
    pub final_host_name: Option<String>,
    first: BTreeMap<Keyword, Line>,
    /// Unlike other settings, these add up.
    identity_files: Vec<Line>,
    certificate_files: Vec<Line>,
    /// A condition under which an earlier line has turned proxies off.
    maybe_no_proxy: Option<Undecided>,
    /// Settings whose value depends on a condition that Wharf cannot evaluate.
    undecided: BTreeMap<Keyword, Undecided>,
}

impl<'a> Settings<'a> {
    pub fn new(machine: &'a dyn Machine, request: &'a Request) -> Self {
        Self {
            machine,
            request,
            final_host_name: None,
            first: BTreeMap::new(),
            identity_files: Vec::new(),
            certificate_files: Vec::new(),
            maybe_no_proxy: None,
            undecided: BTreeMap::new(),
        }
    }

    /// Takes a line that applies to the host.
    pub fn set(&mut self, keyword: Keyword, line: Line) {
        if !self.would_take(keyword, &line) {
            return;
        }
        if keyword == Keyword::ProxyJump
            && !line.is_off()
            && let Some(condition) = self.maybe_no_proxy.clone()
        {
            self.undecided.entry(keyword).or_insert(condition);
        }
        match keyword {
            Keyword::IdentityFile => self.identity_files.push(line),
            Keyword::CertificateFile => self.certificate_files.push(line),
            _ => {
                self.first.insert(keyword, line);
            }
        }
    }

    /// Takes a line that may or may not apply to the host.
    pub fn set_undecided(&mut self, keyword: Keyword, line: &Line, condition: &Undecided) {
        if !self.would_take(keyword, line) {
            return;
        }
        if matches!(keyword, Keyword::ProxyJump | Keyword::ProxyCommand) && line.is_off() {
            // This matters only if a later line names a proxy.
            self.maybe_no_proxy.get_or_insert_with(|| condition.clone());
        } else {
            self.undecided.entry(keyword).or_insert_with(|| condition.clone());
        }
    }

    fn would_take(&self, keyword: Keyword, line: &Line) -> bool {
        let has = |keyword| self.first.contains_key(&keyword);
        let is_new_among =
            |lines: &[Line]| lines.iter().all(|earlier| earlier.value().ok() != line.value().ok());
        match keyword {
            _ if has(keyword) => false,
            Keyword::IdentityFile => is_new_among(&self.identity_files),
            Keyword::CertificateFile => is_new_among(&self.certificate_files),
            Keyword::ProxyJump | Keyword::ProxyCommand if self.request.jump_host.is_some() => false,
            Keyword::ProxyJump => !has(Keyword::ProxyCommand),
            Keyword::ProxyCommand => match self.first.get(&Keyword::ProxyJump) {
                // In newer versions `ProxyJump none` does not keep out a later command.
                Some(jump) => jump.is_off() && self.machine.has_openssh((10, 3)),
                None => true,
            },
            _ => true,
        }
    }

    /// The condition that leaves this setting unknown, if there is one.
    pub fn undecided(&self, keyword: Keyword) -> Option<&Undecided> {
        self.undecided.get(&keyword)
    }

    pub fn check_decided(&self, keyword: Keyword) -> Result<()> {
        let Some(Undecided { location, criterion }) = self.undecided(keyword) else {
            return Ok(());
        };
        let message = format!(
            "{location}: `Match {criterion}` is not supported, and it decides {keyword:?} for `{}`",
            self.request.host
        );
        Err(Error::new(ErrorKind::Unsupported, message).with_hint(format!(
            "set {keyword:?} for this host outside that block, or name another file with the option `ssh_config`"
        )))
    }

    /// The line that set `keyword`. Fails if that cannot be known.
    pub fn get(&self, keyword: Keyword) -> Result<Option<&Line>> {
        self.check_decided(keyword)?;
        Ok(self.first.get(&keyword))
    }

    /// The first line for `keyword` that is known to apply.
    pub fn get_decided(&self, keyword: Keyword) -> Option<&Line> {
        self.first.get(&keyword)
    }

    /// Like [`Self::get`], but a line that turns the setting off counts as none.
    pub fn enabled(&self, keyword: Keyword) -> Result<Option<&Line>> {
        Ok(self.get(keyword)?.filter(|line| !line.is_off()))
    }

    pub fn identity_files(&self) -> Result<&[Line]> {
        self.check_decided(Keyword::IdentityFile)?;
        Ok(&self.identity_files)
    }

    /// Only the lines that are known to apply. If a login then fails, its hint names the others.
    pub fn certificate_files(&self) -> &[Line] {
        &self.certificate_files
    }

    /// The name of the host that makes the connection to this one, if there is one.
    pub fn jump_host(&self) -> Result<Option<String>> {
        if self.request.jump_host.is_some() {
            return Ok(self.request.jump_host.clone());
        }
        let Some(line) = self.enabled(Keyword::ProxyJump)? else { return Ok(None) };
        // An earlier command would have kept this line out.
        self.check_decided(Keyword::ProxyCommand)?;
        Ok(jump::parse_list(line, &line.value()?)?.pop().map(|jump| jump.host))
    }

    pub fn host_name(&self) -> Result<String> {
        if let Some(name) = &self.final_host_name {
            return Ok(name.clone());
        }
        match self.get(Keyword::HostName)? {
            Some(line) => Tokens::for_host_name(self).expand(line, &line.value()?),
            None => Ok(self.request.host.clone()),
        }
    }

    pub fn host_key_alias(&self) -> Result<Option<String>> {
        let Some(line) = self.get(Keyword::HostKeyAlias)? else { return Ok(None) };
        Ok(Some(line.value()?.to_ascii_lowercase()))
    }

    pub fn port(&self) -> Result<u16> {
        if let Some(port) = self.request.port {
            return Ok(port);
        }
        let Some(line) = self.get(Keyword::Port)? else { return Ok(22) };
        let value = line.value()?;
        let port = value.parse().ok().or_else(|| self.service_port(&value));
        port.filter(|port| *port != 0).ok_or_else(|| line.error(format!("`{value}` is not a port")))
    }

    /// `ssh` also takes the name of a TCP service as a port.
    fn service_port(&self, service: &str) -> Option<u16> {
        let content = self.machine.read(Path::new("/etc/services")).ok()?;
        for line in String::from_utf8_lossy(&content).lines() {
            let words = line.split_whitespace().take_while(|word| !word.starts_with('#'));
            if let [name, port, aliases @ ..] = &words.collect::<Vec<_>>()[..]
                && (*name == service || aliases.contains(&service))
                && let Some(port) = port.strip_suffix("/tcp")
            {
                return port.parse().ok();
            }
        }
        None
    }

    /// The remote user as `Match user` sees it, with its tokens not yet expanded.
    pub fn unexpanded_user(&self) -> Result<Option<String>> {
        if self.request.user.is_some() {
            return Ok(self.request.user.clone());
        }
        match self.get(Keyword::User)? {
            Some(line) => line.value().map(Some),
            None => Ok(self.machine.user()),
        }
    }

    pub fn user(&self) -> Result<Option<String>> {
        if self.request.user.is_none()
            && let Some(line) = self.get(Keyword::User)?
            && (line.rest.contains('%') || line.rest.contains("${"))
            && self.machine.has_openssh((10, 0))
        {
            return Tokens::for_user(self).expand(line, &line.value()?).map(Some);
        }
        self.unexpanded_user()
    }
}
