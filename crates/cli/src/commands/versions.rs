//! Implements `ls --versions`.

use futures::{Stream, StreamExt};
use serde_json::json;
use wharf::{Error, ErrorKind, ListedVersion};

use super::GlobalArgs;
use crate::args::Ls;
use crate::failure::{CommandResult, Failure};
use crate::output::{Output, entry_json, format_path, format_time, print_error};

/// A deleted file has only old versions, so a stat cannot tell whether the URL is a file or a
/// directory. Both are listed.
pub async fn ls(args: Ls, global: &GlobalArgs) -> CommandResult {
    let dir = wharf::dir(&args.url).options(&global.options_for(&args.url)?).await?;
    let mut printer =
        Printer { output: Output::new(), json: args.json, count: 0, has_failed: false };

    printer.print(if args.recursive { dir.walk_versions() } else { dir.list_versions() }).await?;
    let may_be_file = !dir.path().is_root() && !args.url.ends_with('/');
    if may_be_file && !printer.has_failed {
        let is_dir = printer.count > 0;
        // A policy for the inside of a directory denies a listing of the directory's own name.
        let versions = dir.store().file(dir.path())?.versions().filter(move |item| {
            let is_denied =
                item.as_ref().is_err_and(|error| error.kind() == ErrorKind::PermissionDenied);
            std::future::ready(!(is_dir && is_denied))
        });
        printer.print(versions).await?;
    }
    printer.output.flush()?;

    if printer.has_failed {
        return Err(Failure::Reported);
    }
    if printer.count == 0 && !dir.path().is_root() && !dir.exists().await? {
        return Err(Error::from(ErrorKind::NotFound).at("list the versions of", dir.url()).into());
    }
    Ok(())
}

struct Printer {
    output: Output,
    json: bool,
    count: u64,
    has_failed: bool,
}

impl Printer {
    async fn print(
        &mut self,
        mut versions: impl Stream<Item = wharf::Result<ListedVersion>> + Unpin,
    ) -> CommandResult {
        while let Some(item) = versions.next().await {
            match item {
                Ok(version) => {
                    self.count += 1;
                    self.output.line(if self.json {
                        to_json(&version)
                    } else {
                        to_text(&version)
                    })?;
                }
                Err(error) => {
                    print_error(error);
                    self.has_failed = true;
                }
            }
        }
        Ok(())
    }
}

fn to_json(version: &ListedVersion) -> String {
    let mut fields = entry_json(version.path.as_str(), &version.stat);
    fields["version_id"] = json!(version.id);
    fields["is_latest"] = json!(version.is_latest);
    fields["is_delete_marker"] = json!(version.is_delete_marker);
    fields.to_string()
}

fn to_text(version: &ListedVersion) -> String {
    let stat = &version.stat;
    let size = if version.is_delete_marker {
        "deleted".to_owned()
    } else if stat.is_dir() {
        "-".to_owned()
    } else {
        stat.size().to_string()
    };
    let created = format_time(stat.modified());
    let created = created.as_deref().unwrap_or("-");
    let latest = if version.is_latest { "latest" } else { "-" };
    let id = version.id.as_deref().unwrap_or("-");
    let name = format_path(version.path.as_str(), stat);
    format!("{size:>13}  {created:<20}  {latest:<6}  {id:<32}  {name}")
}
