//! Comparing random configurations with what `ssh -G` makes of them.
//!
//! `ssh -G` prints the settings and does not connect. No configuration here makes it ask DNS.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;
use wharf_core::{ErrorKind, Result};

use super::jump::Jump;
use super::machine::Machine;
use super::settings::Keyword;
use super::{HostConfig, Request, ThisMachine};

/// How many configurations to try, unless `WHARF_TEST_SSH_CASES` says otherwise.
const CASES: u64 = 400;

/// Files below `~/.ssh`, each with the patterns that it may include. None of them makes a loop.
const FILES: &[(&str, &[&str])] = &[
    ("config", &["d/*", "d/?.conf", "~/.ssh/d/[!a]*", "missing d/b.conf", "%n", "d*/*.conf", "d"]),
    ("d/.a.conf", &["leaf"]),
    ("d/a.conf", &["leaf", "\"two words\""]),
    ("d/b.conf", &["l[d-f]af", "two\\ words", "a.conf"]),
    ("d-x/C.conf", &["~/.ssh/l*"]),
    ("leaf", &["missing"]),
    ("two words", &["leaf"]),
    ("web", &["leaf"]),
];
const HOSTS: &[&str] = &["web", "Web", "db", "db.lan", "127.0.0.1"];
const HOST_PATTERNS: &[&str] =
    &["*", "*", "web", "Web", "w?b", "d*", "*.lan", "!db", "!*.lan", "127.0.0.*", "::1", "web,db"];

/// Keywords, with values that each may take. `N` becomes a random number.
const SETTINGS: &[(&str, &[&str])] = &[
    ("HostName", &["db", "web", "%h.lan", "WEB.lan", "127.0.0.1", "127.1", "0::01", "hN"]),
    ("Port", &["N", "N", "0N", "22"]),
    ("User", &["ann", "Ann", "bob", "uN", "a#b", "CORP\\ann", "%u-%n"]),
    ("IdentityFile", &["/keys/a", "/keys/b", "/keys/N", "keyN"]),
    ("CertificateFile", &["/certs/a", "/certs/N"]),
    ("ProxyJump", &["gateN", "uN@gate:N", "gate,ann@[::1]:N", "ssh://bob@gate:N"]),
    ("IdentitiesOnly", &["yes", "no", "True"]),
    ("HostKeyAlias", &["aliasN", "AliasN"]),
    ("UserKnownHostsFile", &["/k/N", "/k/%h-%n-%p-%r-%k", "/k/%C-%%h-%u-%i-%L-%l", "/${PATH}"]),
    ("ServerAliveInterval", &["1m"]),
    ("AddKeysToAgent", &["confirm"]),
];
/// Lines that are rare, since some get the host refused.
const ROUTES: &[&str] = &[
    "ProxyJump gate",
    "ProxyJump none",
    "ProxyCommand nc %h %p",
    "ProxyCommand none",
    "CanonicalizeHostname yes",
];

struct Generator {
    rng: Rng,
    local_user: String,
    /// Whether `ssh` knows `Tag`.
    has_tags: bool,
}

impl Generator {
    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())]
    }

    fn some(&mut self, items: &[&str], separator: &str) -> String {
        let count = self.rng.usize(1..=3);
        (0..count).map(|_| self.pick(items)).collect::<Vec<_>>().join(separator)
    }

    fn file(&mut self, includes: &[&str]) -> String {
        (0..self.rng.usize(..14)).map(|_| self.line(includes)).collect()
    }

    fn line(&mut self, includes: &[&str]) -> String {
        let (keyword, arguments) = match self.rng.usize(..60) {
            0 => return format!("{}\n", self.pick(ROUTES)),
            1 => return "  # don't \"parse this\n\n".to_owned(),
            2..4 if self.has_tags => ("Tag", self.pick(&["work", "home"]).to_owned()),
            2..12 => ("Host", self.some(HOST_PATTERNS, " ")),
            12..24 => ("Match", self.criteria()),
            24..31 => ("Include", self.pick(includes).to_owned()),
            _ => {
                let (keyword, values) = self.pick(SETTINGS);
                let value = self.pick(values).replace('N', &self.rng.u16(1..999).to_string());
                // `ssh` does not remove quotes from this one value.
                (keyword, if keyword == "ProxyJump" { value } else { self.quoted(&value) })
            }
        };
        let keyword = match self.rng.usize(..4) {
            0 => keyword.to_lowercase(),
            1 => keyword.to_uppercase(),
            _ => keyword.to_owned(),
        };
        let indent = self.pick(&["", "  ", "\t"]);
        let separator = self.pick(&[" ", " ", "\t", "=", " = "]);
        let end = self.pick(&["\n", "\n", " \n", "\r\n", " # why\n"]);
        format!("{indent}{keyword}{separator}{arguments}{end}")
    }

    fn quoted(&mut self, value: &str) -> String {
        let quote = self.pick(&["", "", "", "\"", "'"]);
        format!("{quote}{value}{quote}")
    }

    fn criteria(&mut self) -> String {
        if self.rng.usize(..8) == 0 {
            return self.pick(&["all", "!all", "final all", "canonical all"]).to_owned();
        }
        let criteria: Vec<_> = (0..self.rng.usize(1..=2)).map(|_| self.criterion()).collect();
        criteria.join(" ")
    }

    fn criterion(&mut self) -> String {
        let negation = self.pick(&["", "", "", "!"]);
        let local_user = self.local_user.clone();
        let users = ["ann", "A*", "bob", "!bob", "*", "%u*", &local_user];
        let (name, argument) = match self.rng.usize(..24) {
            0 => ("exec", self.pick(&["true", "false"]).to_owned()),
            1 => return format!("{negation}final"),
            2..4 => return format!("{negation}canonical"),
            4..6 if self.has_tags => ("tagged", self.some(&["work", "h*", "*"], ",")),
            4..13 => ("host", self.some(HOST_PATTERNS, ",")),
            13..17 => ("OriginalHost", self.some(HOST_PATTERNS, ",")),
            17..22 => ("user", self.some(&users, ",")),
            _ => ("localuser", self.some(&users, ",")),
        };
        let separator = self.pick(&[" ", " ", "="]);
        format!("{negation}{name}{separator}{}", self.quoted(&argument))
    }
}

/// What decides where a connection goes, and with which keys.
#[derive(Debug, PartialEq)]
struct Outcome {
    host: String,
    port: u16,
    user: String,
    identity_files: Vec<PathBuf>,
    certificate_files: Vec<PathBuf>,
    jumps: Vec<String>,
    identities_only: bool,
    known_hosts_files: Vec<PathBuf>,
    host_key_alias: Option<String>,
}

fn ask_wharf(machine: &ThisMachine, request: &Request) -> Result<Outcome> {
    let config = HostConfig::read(machine, request)?;
    config.settings.check_decided(Keyword::CertificateFile)?;
    // The defaults are left out, since `ssh` has them in the account's home and not in `$HOME`.
    let configured = |mut files: Vec<PathBuf>| {
        files.retain(|file| !is_default(file));
        files
    };
    Ok(Outcome {
        identity_files: configured(config.identity_files()?),
        certificate_files: config.certificate_files()?,
        jumps: config.jumps()?.iter().map(format_jump).collect(),
        identities_only: config.identities_only()?,
        known_hosts_files: configured(config.known_hosts_files()?),
        host_key_alias: config.settings.host_key_alias()?,
        host: config.host,
        port: config.port,
        user: config.user,
    })
}

/// Writes `jump` as `ssh -G` does, but without brackets.
fn format_jump(jump: &Jump) -> String {
    let user = jump.user.as_ref().map(|user| format!("{user}@")).unwrap_or_default();
    let port = jump.port.map(|port| format!(":{port}")).unwrap_or_default();
    format!("{user}{}{port}", jump.host)
}

fn is_default(file: &Path) -> bool {
    file.parent().is_some_and(|dir| dir.ends_with(".ssh") || dir == Path::new("/etc/ssh"))
}

/// Gives `None` if `ssh` would run a proxy command.
fn ask_ssh(program: &Path, home: &Path, request: &Request) -> Option<Outcome> {
    let mut ssh = Command::new(program);
    ssh.env("HOME", home).env("SHELL", "/bin/sh").arg("-GF").arg(home.join(".ssh/config"));
    if let Some(user) = &request.user {
        ssh.arg("-l").arg(user);
    }
    if let Some(port) = request.port {
        ssh.arg("-p").arg(port.to_string());
    }
    let output = ssh.arg(&request.host).output().expect("ssh is installed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let printed = String::from_utf8(output.stdout).unwrap();
    let values = |keyword: &str| -> Vec<String> {
        let lines = printed.lines().filter_map(|line| line.split_once(' '));
        lines.filter(|(name, _)| *name == keyword).map(|(_, value)| value.to_owned()).collect()
    };
    let value = |keyword| values(keyword).pop();
    let files = |keyword| {
        let names = values(keyword).join(" ");
        names.split(' ').map(PathBuf::from).filter(|file| !is_default(file)).collect()
    };
    if value("proxycommand").is_some() {
        return None;
    }
    let jumps = value("proxyjump").unwrap_or_default().replace(['[', ']'], "");
    Some(Outcome {
        host: value("hostname").unwrap(),
        port: value("port").unwrap().parse().unwrap(),
        user: value("user").unwrap(),
        identity_files: files("identityfile"),
        certificate_files: values("certificatefile").iter().map(PathBuf::from).collect(),
        jumps: jumps.split_terminator(',').map(str::to_owned).collect(),
        identities_only: value("identitiesonly").unwrap() == "yes",
        known_hosts_files: files("userknownhostsfile"),
        host_key_alias: value("hostkeyalias"),
    })
}

#[test]
#[ignore = "needs emulators"]
fn sftp_goes_where_ssh_goes_or_refuses() {
    let tools = std::env::var("WHARF_TEST_SSH_TOOLS")
        .expect("WHARF_TEST_SSH_TOOLS is not set: run this through `cargo xtask test`");
    let program = Path::new(&tools).join("ssh");
    let cases = std::env::var("WHARF_TEST_SSH_CASES").map_or(CASES, |text| text.parse().unwrap());
    let home = tempfile::tempdir().unwrap();
    let machine = ThisMachine::new(home.path().to_owned(), program.clone());
    let mut agreed = 0;
    for seed in 0..cases {
        let mut generator = Generator {
            rng: Rng::with_seed(seed),
            local_user: machine.user().unwrap(),
            has_tags: machine.has_openssh((9, 4)),
        };
        let request = Request {
            host: generator.pick(HOSTS).to_owned(),
            user: generator.pick(&[None, None, None, Some("bob")]).map(str::to_owned),
            port: generator.pick(&[None, None, None, Some(2200)]),
            file: Some(home.path().join(".ssh/config")),
            jump_host: None,
        };
        let mut case = format!("seed {seed}: {request:?}\n");
        for (name, includes) in FILES {
            let path = home.path().join(".ssh").join(name);
            let text = generator.file(includes);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(&path, &text).unwrap();
            // `ssh` refuses to include a file that others can write.
            let private = std::os::unix::fs::PermissionsExt::from_mode(0o600);
            fs::set_permissions(path, private).unwrap();
            case += &format!("--- {name}\n{text}");
        }
        let expected = ask_ssh(&program, home.path(), &request);
        match ask_wharf(&machine, &request) {
            Ok(outcome) => {
                assert_eq!(Some(outcome), expected, "{case}");
                agreed += 1;
            }
            Err(error) => {
                let is_justified = expected.is_none() || error.to_string().contains("`Match exec`");
                assert!(error.kind() == ErrorKind::Unsupported && is_justified, "{error}\n{case}");
            }
        }
    }
    assert!(agreed > cases * 3 / 4, "only {agreed} of {cases} configurations were accepted");
}
