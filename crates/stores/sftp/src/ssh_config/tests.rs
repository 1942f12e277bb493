//! Configurations on an imaginary machine, so that these tests need nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};

use wharf_core::{ErrorKind, Result};

use super::machine::{Machine, Version};
use super::{AddressFamily, HostConfig, Request, jump_route};

/// The user `ann` on `desk.lan`, who connects to the host `box`.
struct Setup {
    files: BTreeMap<PathBuf, String>,
    openssh: Version,
    request: Request,
}

fn config(text: &str) -> Setup {
    let request = Request { host: "box".into(), ..Request::default() };
    Setup { files: BTreeMap::new(), openssh: (9, 2), request }.file("config", text)
}

impl Setup {
    /// A relative path starts at `~/.ssh`.
    fn file(mut self, path: &str, text: &str) -> Self {
        self.files.insert(Path::new("/home/ann/.ssh").join(path), text.to_owned());
        self
    }

    fn host(mut self, host: &str) -> Self {
        self.request.host = host.to_owned();
        self
    }

    fn openssh(self, openssh: Version) -> Self {
        Self { openssh, ..self }
    }

    fn read(&self) -> Result<HostConfig<'_>> {
        HostConfig::read(self, &self.request)
    }

    #[track_caller]
    fn reaches(&self, expected: &str) {
        let config = self.read().unwrap();
        assert_eq!(format!("{}@{}:{}", config.user, config.host, config.port), expected);
    }

    /// Each jump host as `user@host:port`, nearest first.
    fn route(&self) -> Result<Vec<String>> {
        let mut route = Vec::new();
        for request in jump_route(self, &self.request, &self.read()?)? {
            let config = HostConfig::read(self, &request)?;
            route.push(format!("{}@{}:{}", config.user, config.host, config.port));
        }
        Ok(route)
    }

    #[track_caller]
    fn fails(&self, kind: ErrorKind, text: &str) {
        let error = self.read().map(drop).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(text), "{error:?}");
    }
}

impl Machine for Setup {
    fn read(&self, file: &Path) -> io::Result<Vec<u8>> {
        Ok(self.files.get(file).ok_or(io::ErrorKind::NotFound)?.clone().into_bytes())
    }

    fn list(&self, dir: &Path) -> Vec<String> {
        let below = self.files.keys().filter_map(|file| file.strip_prefix(dir).ok()?.iter().next());
        let names: BTreeSet<_> = below.map(|name| name.to_string_lossy().into_owned()).collect();
        // Out of order, as a real listing may be.
        names.into_iter().rev().collect()
    }

    fn variable(&self, name: &str) -> Option<String> {
        match name {
            "SSH_AUTH_SOCK" => Some("/run/agent".into()),
            "VAULT" => Some("/vault/%h".into()),
            _ => None,
        }
    }

    fn home(&self) -> PathBuf {
        "/home/ann".into()
    }

    fn home_of(&self, user: &str) -> Option<PathBuf> {
        (user == "bob").then(|| "/home/bob".into())
    }

    fn user(&self) -> Option<String> {
        Some("ann".into())
    }

    fn user_id(&self) -> Option<u32> {
        Some(1000)
    }

    fn host_name(&self) -> String {
        "desk.lan".into()
    }

    fn has_openssh(&self, version: Version) -> bool {
        self.openssh >= version
    }
}

fn paths(names: &[&str]) -> Vec<PathBuf> {
    names.iter().map(PathBuf::from).collect()
}

#[test]
fn the_first_value_wins_and_the_caller_comes_first() {
    config("").reaches("ann@box:22");
    let mut setup = config("Host *\nPort 1\nHost box\nPort 2\nUser u\nMatch user me\nHostName h");
    setup.reaches("u@box:1");
    setup.request.user = Some("me".into());
    setup.request.port = Some(3);
    setup.reaches("me@h:3");
}

#[test]
fn a_line_may_be_written_in_many_ways() {
    for line in ["pOrT 7", "Port=7", "\t Port = 7\r", "Port \"7\" # it's odd", "\"Port\" '7'"] {
        config(&format!("\u{feff}# don't\n\n{line}\n")).reaches("ann@box:7");
    }
    config(r"User CORP\a#b").reaches(r"CORP\a#b@box:22");
    config(r#"User a\ b"c d"\\"#).reaches(r"a bc d\@box:22");
    config("Port git").file("/etc/services", "git 1/udp\ngit 9418/tcp # x").reaches("ann@box:9418");
    for line in ["host=box", "HOST = box", "host =box", "host= \"a,box\" # x"] {
        config(&format!("Match {line}\nPort 7")).reaches("ann@box:7");
    }
}

#[test]
fn settings_that_wharf_does_not_use_are_not_validated() {
    config("AddKeysToAgent confirm\nServerAliveInterval 1m\nUseKeychain yes\nHost x\nPort what")
        .reaches("ann@box:22");
}

#[test]
fn a_bad_line_is_named() {
    for (line, cause) in [
        ("Port 65536", "`65536` is not a port"),
        ("Port 0", "`0` is not a port"),
        ("User a b", "`user` takes exactly one value"),
        ("HostName", "`hostname` takes exactly one value"),
        ("HostName %r", "`%r` cannot be expanded here"),
        ("Host \"box", "a quote is not closed"),
        ("Match host", "`Match host` needs an argument"),
        ("Match", "`Match` needs a criterion"),
        ("Include config", "Include is nested too deeply"),
    ] {
        let text = format!("/home/ann/.ssh/config line 2: {cause}");
        config(&format!("\n{line}")).fails(ErrorKind::InvalidInput, &text);
    }
}

#[test]
fn host_and_match_have_different_patterns() {
    for (condition, port) in [
        ("Host a b?x", 7),
        ("Host * !box", 22),
        ("Host !other", 22),
        ("Host a,box", 22),
        ("Host BOX", 22),
        ("Host [b]ox", 22),
        ("Match host a,B*", 7),
        ("Match host !box,*", 22),
        ("Match !host other", 7),
        ("Match host box user bob", 22),
        ("Match user ann localuser ann", 7),
        ("Match user ANN", 22),
        ("Match all", 7),
        ("Match !all", 22),
        ("Match canonical", 22),
        ("Match sessiontype subsystem command sftp", 7),
        ("Tag work\nMatch tagged w*", 7),
        ("Match tagged work", 22),
    ] {
        let setup = config(&format!("{condition}\nPort 7"));
        assert_eq!(setup.read().unwrap().port, port, "{condition}");
    }
}

#[test]
fn match_host_sees_the_host_name_so_far() {
    let rules =
        "Match host box\nPort 1\nMatch host box.lan\nPort 2\nMatch originalhost box\nUser u";
    config(&format!("HostName %h.LAN\n{rules}")).reaches("u@box.lan:2");
    config(&format!("{rules}\nHostName %h.lan")).reaches("u@box.lan:1");
}

#[test]
fn match_final_reads_the_files_again_with_the_real_name() {
    let rules = "Host real\nPort 7\nMatch canonical\nUser u\nHost box\nHostName real\n";
    config(rules).reaches("ann@real:22");
    config(&format!("{rules}Match final host other")).reaches("u@real:7");
    config(&format!("{rules}Host other\nInclude f")).file("f", "Match final").reaches("u@real:7");
    config("Match final\nHostName late").reaches("ann@box:22");
    config("HostName 0x7f.1\nMatch final host 127.0.0.1\nPort 7").reaches("ann@127.0.0.1:7");
    config("Match final host ::1\nPort 7").host("0::01").reaches("ann@::1:7");
}

#[test]
fn included_files_are_read_in_place_and_in_byte_order() {
    config("Include missing d/*.conf\nHost *\nPort 9\nUser late")
        .file("d/.hidden.conf", "Port 1")
        .file("d/B.conf", "Include nested\nHost other")
        .file("d/a.conf", "Port 3\nUser u\nMatch host other")
        .file("d/nested", "Port 4")
        .file("nested", "Port 2")
        .reaches("u@box:2");
    config("Include */x").file("a/x", "Port 1").file("a-b/x", "Port 2").reaches("ann@box:2");
    for pattern in ["/e/f1", "/e/f[0-9]", "/e/?[!2]", "/e/f[[:digit:]]", "/**/f1", "~bob/f", "~/f"]
    {
        let setup = config(&format!("Include {pattern}")).file("/e/f1", "Port 7");
        setup.file("/home/bob/f", "Port 7").file("/home/ann/f", "Port 7").reaches("ann@box:7");
    }
}

#[test]
fn an_include_belongs_to_its_block() {
    let included = "Port 1\nHost *\nUser u\nHost other";
    config("Host other\nInclude f").file("f", included).reaches("ann@box:22");
    config("Host box\nInclude f\nHostName h").file("f", included).reaches("u@h:1");
}

#[test]
fn the_system_file_comes_last_unless_a_file_is_named() {
    let mut setup = config("User u")
        .file("/etc/ssh/ssh_config", "Include d/*\nUser system")
        .file("/etc/ssh/d/a", "Port 7")
        .file("/named", "HostName h");
    setup.reaches("u@box:7");
    setup.request.file = Some("/named".into());
    setup.reaches("ann@h:22");
    setup.request.file = Some("/missing".into());
    setup.fails(ErrorKind::InvalidInput, "cannot read /missing");
}

#[test]
fn another_route_is_refused_only_for_its_host() {
    for line in ["ProxyCommand nc '%h' %p", "BindInterface tun0"] {
        let keyword = line.split(' ').next().unwrap();
        config(line).fails(ErrorKind::Unsupported, &format!("line 1: {keyword} is not supported"));
        config(&format!("Host other\n{line}")).reaches("ann@box:22");
        config(&format!("{keyword} none\n{line}")).reaches("ann@box:22");
    }
}

#[test]
fn jump_hosts_have_their_own_configuration() {
    let route = |text| config(text).route().unwrap().join(" ");
    assert_eq!(route("ProxyCommand none\nProxyJump gate"), "");
    assert_eq!(route("Host box\nProxyJump a\nProxyCommand nc"), "ann@a:22");
    assert_eq!(route("Host box\nUser u\nProxyJump %r@gate-%h"), "u@gate-box:22");
    assert_eq!(route("Host box\nProxyJump ssh://u@a:1,x@y@[::1]:2"), "u@a:1 x@y@::1:2");
    // Only the first host of a list is reached by its own proxy.
    let text = "Host box\nProxyJump a,b:2\nHost a\nProxyJump z\nUser u\n\
        Host b\nProxyCommand nc\nHostName real\nPort 9";
    assert_eq!(route(text), "ann@z:22 u@a:22 ann@real:2");
}

#[test]
fn a_bad_or_endless_route_is_refused() {
    for list in ["a,", "@a", "a:0", "a:x", "[::1", "::1", "ssh://a/path"] {
        config(&format!("ProxyJump {list}"))
            .fails(ErrorKind::InvalidInput, "line 1: each ProxyJump");
    }
    assert!(config("ProxyJump gate").route().unwrap_err().message().contains("form a loop"));
    for proxy in ["ProxyJump none", "ProxyCommand none", "ProxyCommand nc"] {
        config(&format!("Match exec true\n{proxy}\nHost box\nProxyJump gate"))
            .fails(ErrorKind::Unsupported, "`Match exec`");
    }
}

#[test]
fn canonicalization_is_refused_only_if_it_could_change_the_name() {
    let rules = "CanonicalizeHostname yes\nCanonicalDomains lan\nMatch canonical\nPort 7";
    config(rules).fails(ErrorKind::Unsupported, "CanonicalizeHostname");
    config(rules).host("a.b.c.").fails(ErrorKind::Unsupported, "CanonicalizeHostname");
    config(rules).host("a.b.c").reaches("ann@a.b.c:7");
    config(rules).host("::1").reaches("ann@::1:7");
    config(&format!("CanonicalizeHostname no\n{rules}")).reaches("ann@box:22");
    config("CanonicalizeHostname yes\nCanonicalizePermittedCNAMEs *:*")
        .fails(ErrorKind::Unsupported, "CanonicalizeHostname");
}

#[test]
fn match_exec_is_refused_only_if_it_decides_something() {
    for keyword in ["HostName", "Port", "User", "ProxyJump", "CanonicalizeHostname"] {
        let text = format!("line 1: `Match exec` is not supported, and it decides {keyword}");
        config(&format!("Match exec true\n{keyword} 1")).fails(ErrorKind::Unsupported, &text);
    }
    config("Match !localnetwork 10.0.0.0/8\nInclude f")
        .file("f", "Host box\nPort 1")
        .fails(ErrorKind::Unsupported, "`Match localnetwork`");
    config("Match exec true\nTag t\nMatch tagged t\nPort 1").fails(ErrorKind::Unsupported, "exec");

    config("Match exec true\nForwardAgent yes\nProxyJump none").reaches("ann@box:22");
    config("Match exec true host other\nPort 1").reaches("ann@box:22");
    config("Port 7\nMatch exec true\nPort 1").reaches("ann@box:7");
    let mut setup = config("Match exec true\nUser u\nIdentityFile k");
    setup.request.user = Some("me".into());
    setup.reaches("me@box:22");
    assert_eq!(setup.read().unwrap().identity_files().unwrap_err().kind(), ErrorKind::Unsupported);
}

#[test]
fn the_installed_version_decides_where_versions_differ() {
    for (text, since, old, new) in [
        ("Include %h", (9, 9), "ann@box:22", "ann@box:7"),
        ("Match host 'box'\nPort 7", (9, 9), "ann@box:22", "ann@box:7"),
        ("User %u-%h", (10, 0), "%u-%h@box:22", "ann-box@box:22"),
        ("Match !final\nMatch canonical\nPort 7", (10, 1), "ann@box:7", "ann@box:22"),
    ] {
        config(text).file("box", "Port 7").reaches(old);
        config(text).file("box", "Port 7").openssh(since).reaches(new);
    }
    let text = "ProxyJump none\nProxyCommand nc";
    config(text).reaches("ann@box:22");
    config(text).openssh((10, 3)).fails(ErrorKind::Unsupported, "ProxyCommand");
}

#[test]
fn identity_files_add_up_and_are_expanded_last() {
    let setup = config(
        "IdentityFile ~/%r@%h:%p\nIdentityFile ${VAULT}/%%h\nIdentityFile \"~/%r@%h:%p\"\n\
         IdentityFile %d/%n-%k-%u-%i-%L-%l\nHostName h\nUser u\nHostKeyAlias Alias",
    );
    let expected =
        ["/home/ann/u@h:22", "/vault/%h/%h", "/home/ann/box-alias-ann-1000-desk-desk.lan"];
    assert_eq!(setup.read().unwrap().identity_files().unwrap(), paths(&expected));
    assert_eq!(config("IdentityFile none").read().unwrap().identity_files().unwrap(), paths(&[]));
    let defaults = config("").read().unwrap().identity_files().unwrap();
    assert!(defaults.contains(&"/home/ann/.ssh/id_ed25519".into()));
    let error = config("IdentityFile ${UNSET}").read().unwrap().identity_files().unwrap_err();
    assert!(error.to_string().contains("UNSET is not set"), "{error}");
}

#[test]
fn the_agent_can_be_chosen() {
    for (value, socket) in [
        ("SSH_AUTH_SOCK", Some("/run/agent")),
        ("none", None),
        ("$VAULT", Some("/vault/%h")),
        ("$UNSET", None),
        ("\"~/my %h\"", Some("/home/ann/my box")),
    ] {
        let setup = config(&format!("IdentityAgent {value}"));
        assert_eq!(setup.read().unwrap().agent().unwrap(), socket.map(PathBuf::from), "{value}");
    }
}

#[test]
fn host_keys_are_looked_up_by_alias_or_by_name_and_port() {
    let name = |text| config(text).read().unwrap().known_hosts_name().unwrap();
    assert_eq!(name("HostName h"), "h");
    assert_eq!(name("HostName h\nPort 7"), "[h]:7");
    assert_eq!(name("HostName h\nPort 7\nHostKeyAlias Alias"), "alias");
    let setup = config("UserKnownHostsFile ~/%h \"/a b\"\nGlobalKnownHostsFile none");
    let files = setup.read().unwrap().known_hosts_files().unwrap();
    assert_eq!(files, paths(&["/home/ann/box", "/a b"]));
}

#[test]
fn the_address_family_is_read() {
    let family = |text| config(text).read().unwrap().address_family();
    assert_eq!(family("").unwrap(), AddressFamily::Any);
    assert_eq!(family("AddressFamily inet6").unwrap(), AddressFamily::V6);
    assert_eq!(family("AddressFamily ipx").unwrap_err().kind(), ErrorKind::InvalidInput);
}
