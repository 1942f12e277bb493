//! Going through the configuration files in the order that `ssh` does.

use std::io;
use std::path::{Path, PathBuf};

use wharf_core::{Error, Result};

use super::condition::{self, Applies, Match};
use super::machine::{Machine, SYSTEM_DIR};
use super::settings::{Keyword, Settings};
use super::syntax::{self, Line};
use super::tokens::{self, Tokens};
use super::{Request, address, glob};

/// How deeply `ssh` lets files include each other. This also ends a loop.
const MAX_INCLUDE_DEPTH: usize = 16;

/// Reads the files once, which fixes the host name. Reads them again if they ask for that, and then
/// `Host` lines are matched against that name.
pub(super) fn evaluate<'a>(machine: &'a dyn Machine, request: &'a Request) -> Result<Settings<'a>> {
    let mut reader = Reader { settings: Settings::new(machine, request), wants_final_pass: false };
    reader.read_all()?;
    let host = address::normalize(&reader.settings.host_name()?);
    let canonicalizes = check_canonicalization(&reader.settings, &host)?;
    reader.settings.final_host_name = Some(host);
    if reader.wants_final_pass || canonicalizes {
        reader.read_all()?;
    }
    Ok(reader.settings)
}

/// Whether `CanonicalizeHostname` is on. Fails if `ssh` would then ask DNS for another name.
fn check_canonicalization(settings: &Settings, host: &str) -> Result<bool> {
    let Some(line) = settings.enabled(Keyword::CanonicalizeHostname)? else { return Ok(false) };
    // A proxy resolves the name itself, unless the setting is `always`.
    if settings.jump_host()?.is_some() && !line.value()?.eq_ignore_ascii_case("always") {
        return Ok(true);
    }
    let max_dots = match settings.get(Keyword::CanonicalizeMaxDots)? {
        Some(line) => {
            line.value()?.parse().map_err(|_| line.error("CanonicalizeMaxDots must be a number"))?
        }
        None => 1,
    };
    let may_get_domain = host.matches('.').count() <= max_dots
        && settings.enabled(Keyword::CanonicalDomains)?.is_some()
        && !address::is_address(host);
    let may_follow_cname = settings.enabled(Keyword::CanonicalizePermittedCNAMEs)?.is_some();
    if may_get_domain || may_follow_cname || host.ends_with('.') {
        return Err(super::unsupported(line, Keyword::CanonicalizeHostname).with_hint(
            "give this host its full name with `HostName`, and `CanonicalizeHostname no`",
        ));
    }
    Ok(true)
}

struct Reader<'a> {
    settings: Settings<'a>,
    wants_final_pass: bool,
}

/// Where a file stands among those that include it.
struct Context {
    /// Where a relative `Include` starts. This is not the folder of the including file.
    include_dir: PathBuf,
    /// Whether the block that holds the `Include` applies. No block in the file can apply more.
    enclosing: Applies,
    depth: usize,
}

impl Context {
    fn top(include_dir: PathBuf) -> Self {
        Self { include_dir, enclosing: Applies::Yes, depth: 0 }
    }
}

impl Reader<'_> {
    fn read_all(&mut self) -> Result<()> {
        let Settings { machine, request, .. } = self.settings;
        let user = Context::top(machine.home().join(".ssh"));
        if let Some(file) = &request.file {
            let content = machine.read(file).map_err(|error| unreadable(file, &error))?;
            return self.read(file, &content, &user);
        }
        self.read_if_present(&user.include_dir.join("config"), &user)?;

        let system = Context::top(SYSTEM_DIR.into());
        let file = system.include_dir.join("ssh_config");
        // `ssh` does without this file whenever it cannot open it.
        if let Ok(content) = machine.read(&file) {
            self.read(&file, &content, &system)?;
        }
        Ok(())
    }

    fn read_if_present(&mut self, file: &Path, context: &Context) -> Result<()> {
        use io::ErrorKind::{IsADirectory, NotADirectory, NotFound};
        match self.settings.machine.read(file) {
            Ok(content) => self.read(file, &content, context),
            Err(error) if matches!(error.kind(), NotFound | NotADirectory | IsADirectory) => Ok(()),
            Err(error) => Err(unreadable(file, &error)),
        }
    }

    fn read(&mut self, file: &Path, content: &[u8], context: &Context) -> Result<()> {
        let mut block = context.enclosing.clone();
        for line in syntax::lines(file, content) {
            match line.keyword.as_str() {
                "host" => {
                    let applies = condition::host_applies(&line, &self.settings)?;
                    block = context.enclosing.clone().and(applies);
                }
                "match" => {
                    let criteria = Match::parse(&line, &self.settings)?;
                    self.wants_final_pass |= criteria.asks_for_final_pass(&self.settings);
                    block = context.enclosing.clone().and(criteria.applies(&self.settings)?);
                }
                // Even in a block that does not apply, because the file may hold a `Match final`.
                "include" => self.include(&line, &block, context)?,
                other => match (Keyword::parse(other), &block) {
                    (Some(keyword), Applies::Yes) => self.settings.set(keyword, line),
                    (Some(keyword), Applies::Maybe(condition)) => {
                        self.settings.set_undecided(keyword, &line, condition);
                    }
                    _ => {}
                },
            }
        }
        Ok(())
    }

    fn include(&mut self, line: &Line, block: &Applies, outer: &Context) -> Result<()> {
        let machine = self.settings.machine;
        let context = Context {
            include_dir: outer.include_dir.clone(),
            enclosing: block.clone(),
            depth: outer.depth + 1,
        };
        for mut pattern in line.arguments()? {
            if (pattern.contains('%') || pattern.contains("${")) && machine.has_openssh((9, 9)) {
                pattern = Tokens::all(&self.settings).expand(line, &pattern)?;
            }
            // The home of an unknown user holds no files.
            let Ok((home, pattern)) = tokens::split_tilde(machine, line, &pattern) else {
                continue;
            };
            for file in glob::expand(machine, &context.include_dir.join(home), pattern) {
                if context.depth > MAX_INCLUDE_DEPTH {
                    return Err(line.error("Include is nested too deeply; does it form a loop?"));
                }
                self.read_if_present(&file, &context)?;
            }
        }
        Ok(())
    }
}

fn unreadable(file: &Path, error: &io::Error) -> Error {
    Error::invalid_input(format!("cannot read {}: {error}", file.display()))
}
