//! Implements the `stat` and `du` commands.

use indicatif::HumanBytes;
use serde_json::{Value, json};
use wharf::{Node, Version};

use super::{GlobalArgs, open_file};
use crate::args::{Describe, Stat};
use crate::failure::CommandResult;
use crate::output::{Output, entry_json, format_time, pluralize};

/// The fields that `stat` prints without `--json`, in order. The metadata follows them.
const STAT_FIELDS: [&str; 12] = [
    "path",
    "kind",
    "size",
    "modified",
    "source_modified",
    "version",
    "checksum",
    "storage_class",
    "encryption",
    "encryption_key",
    "content_type",
    "content_encoding",
];

pub async fn stat(Stat { describe: args, history }: Stat, global: &GlobalArgs) -> CommandResult {
    let options = global.options_for(&args.url)?;
    let node = if history.version_id.is_some() {
        Node::File(open_file(&args.url, &options, &history).await?)
    } else {
        wharf::open(&args.url).options(&options).as_of(history.as_of).await?
    };
    let stat = node.stat().await?;
    let properties = stat.properties().cloned().unwrap_or_default();

    let mut fields = entry_json(node.name(), &stat);
    fields["version"] = json!(stat.version().map(Version::as_str));
    fields["checksum"] = json!(stat.checksum().map(ToString::to_string));
    fields["encryption"] = json!(stat.encryption().map(|encryption| &encryption.method));
    fields["encryption_key"] =
        json!(stat.encryption().and_then(|encryption| encryption.key.as_ref()));
    fields["source_modified"] = json!(format_time(properties.source_modified));
    fields["content_type"] = json!(properties.content_type);
    fields["content_encoding"] = json!(properties.content_encoding);
    fields["metadata"] = json!(properties.metadata);

    let mut output = Output::new();
    if args.json {
        output.line(fields)?;
    } else {
        for name in STAT_FIELDS {
            match &fields[name] {
                Value::Null => {}
                Value::String(text) => output.line(format_args!("{name}: {text}"))?,
                number => output.line(format_args!("{name}: {number}"))?,
            }
        }
        for (name, value) in &properties.metadata {
            output.line(format_args!("metadata: {name}={value}"))?;
        }
    }
    Ok(output.flush()?)
}

pub async fn du(args: Describe, global: &GlobalArgs) -> CommandResult {
    let options = global.options_for(&args.url)?;
    let node = wharf::open(&args.url).options(&options).prefer_dir().await?;
    let (files, bytes) = match node {
        Node::File(file) => (1, file.size().await?),
        Node::Dir(dir) => {
            let usage = dir.usage().await?;
            (usage.files(), usage.bytes())
        }
    };

    let mut output = Output::new();
    if args.json {
        output.line(json!({ "files": files, "bytes": bytes }))?;
    } else {
        let files = pluralize(files, "file");
        output.line(format_args!("{files}, {bytes} bytes ({})", HumanBytes(bytes)))?;
    }
    Ok(output.flush()?)
}
