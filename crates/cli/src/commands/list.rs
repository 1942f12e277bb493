//! Implements the `ls` command.

use futures::StreamExt;
use wharf::{Dir, Entry, Items, Node, Path};

use super::GlobalArgs;
use crate::args::Ls;
use crate::failure::{CommandResult, Failure};
use crate::output::{Output, entry_json, format_path, format_time, print_error};

pub async fn ls(args: Ls, global: &GlobalArgs) -> CommandResult {
    let options = global.options_for(&args.url)?;
    let node = wharf::open(&args.url).options(&options).as_of(args.as_of).prefer_dir().await?;
    let mut entries = match node {
        Node::File(file) if args.glob.is_none() => {
            let entry = Entry::new(file.parent(), Path::parse(file.name())?, file.stat().await?);
            futures::stream::iter([Ok(entry)]).boxed()
        }
        node => list_dir(&node.into_dir()?, &args).boxed(),
    };

    let mut output = Output::new();
    let mut result = Ok(());
    while let Some(entry) = entries.next().await {
        match entry {
            // `-r` prints only files, but a glob can also match directories.
            Ok(entry) if entry.is_dir() && args.recursive => {}
            Ok(entry) => output.line(format_entry(&entry, &args))?,
            // One unreadable entry does not stop the listing.
            Err(error) => {
                print_error(error);
                result = Err(Failure::Reported);
            }
        }
    }
    output.flush()?;
    result
}

fn list_dir(dir: &Dir, args: &Ls) -> Items<Entry> {
    match args.glob.as_ref().map(ToString::to_string) {
        Some(pattern) if args.recursive && !pattern.contains('/') => {
            dir.glob(&format!("**/{pattern}"))
        }
        Some(pattern) => dir.glob(&pattern),
        None if args.tree => dir.tree(),
        None if args.recursive => dir.walk(),
        None => dir.list(),
    }
}

fn format_entry(entry: &Entry, args: &Ls) -> String {
    let path = entry.path();
    let stat = entry.stat();
    if args.json {
        return entry_json(path.as_str(), stat).to_string();
    }
    let name = if args.tree {
        let depth = path.segments().skip(1).count();
        "  ".repeat(depth) + &format_path(path.name(), stat)
    } else {
        format_path(path.as_str(), stat)
    };
    if !args.long {
        return name;
    }
    let size = if stat.is_dir() { "-".to_owned() } else { stat.size().to_string() };
    let modified = format_time(stat.modified());
    format!("{size:>13}  {:<20}  {name}", modified.as_deref().unwrap_or("-"))
}
