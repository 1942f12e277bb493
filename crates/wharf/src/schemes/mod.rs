//! The table of built-in URL schemes. Only this module knows every backend.
//!
//! To add a scheme, write a module that implements [`Scheme`] or [`QueueScheme`], and add a row to
//! [`BUILT_IN`]. Lookup, error hints and the redaction of URLs all read that table.

#[cfg(feature = "azure-blob")]
mod azure_blob;
#[cfg(feature = "azure-queue")]
mod azure_queue;
#[cfg(any(feature = "azure-blob", feature = "gcs", feature = "s3"))]
mod bucket;
#[cfg(feature = "dropbox")]
mod dropbox;
#[cfg(feature = "ftp")]
mod ftp;
#[cfg(feature = "gcs")]
mod gcs;
#[cfg(feature = "gdrive")]
mod gdrive;
#[cfg(feature = "git")]
mod git;
#[cfg(feature = "github")]
mod github;
#[cfg(feature = "hdfs")]
mod hdfs;
#[cfg(feature = "http")]
mod http;
#[cfg(feature = "jupyter")]
mod jupyter;
#[cfg(feature = "local")]
mod local;
#[cfg(feature = "memory")]
mod memory;
mod row;
#[cfg(feature = "s3")]
mod s3;
#[cfg(feature = "sftp")]
mod sftp;
#[cfg(feature = "smb")]
mod smb;
#[cfg(feature = "sqs")]
mod sqs;
#[cfg(feature = "webhdfs")]
mod webhdfs;

pub(crate) use self::row::{BuiltIn, CacheKind, CacheScheme, Provider, Role, Syntax};
use crate::scheme::{QueueScheme, Scheme};

/// A [`Provider`] that holds `$scheme` only if `$feature` is enabled. Otherwise `$scheme` is not
/// compiled, so it can name a module that this build does not have.
macro_rules! provider {
    ($trait:ident, $feature:literal, $scheme:expr) => {{
        #[cfg(feature = $feature)]
        let scheme: Option<&'static dyn $trait> = Some(&$scheme);
        #[cfg(not(feature = $feature))]
        let scheme: Option<&'static dyn $trait> = None;
        Provider { feature: $feature, scheme }
    }};
}

macro_rules! store {
    ($name:literal, $feature:literal, $scheme:expr) => {
        BuiltIn::new($name, Role::Store(provider!(Scheme, $feature, $scheme)))
    };
}

macro_rules! queue {
    ($name:literal, $feature:literal, $scheme:expr) => {
        BuiltIn::new($name, Role::Queue(provider!(QueueScheme, $feature, $scheme)))
    };
}

/// Every scheme that Wharf knows by name, whether or not this build includes it.
///
/// A row has the scheme's name, the Cargo feature that provides it, and its implementation. A name
/// that opens both stores and queues has a row for each.
pub(crate) static BUILT_IN: &[BuiltIn] = &[
    // Stores
    store!("file", "local", local::LocalScheme),
    store!("memory", "memory", memory::MemoryScheme),
    store!("s3", "s3", s3::S3Scheme).suggested_for(&["s3a", "s3n"]),
    store!("az", "azure-blob", azure_blob::AzureBlobScheme).suggested_for(&["azure"]),
    store!("abfs", "azure-blob", azure_blob::AzureBlobScheme).suggested_for(&["wasb"]),
    store!("abfss", "azure-blob", azure_blob::AzureBlobScheme).suggested_for(&["wasbs"]),
    store!("gs", "gcs", gcs::GcsScheme),
    store!("gcs", "gcs", gcs::GcsScheme),
    store!("sftp", "sftp", sftp::SftpScheme).suggested_for(&["scp"]),
    store!("ssh", "sftp", sftp::SftpScheme),
    store!("hdfs", "hdfs", hdfs::HdfsScheme),
    store!("http", "http", http::HttpScheme).with_syntax(Syntax::Web),
    store!("https", "http", http::HttpScheme).with_syntax(Syntax::Web),
    store!("dav", "http", http::WebDavScheme).suggested_for(&["webdav"]),
    store!("davs", "http", http::WebDavScheme).suggested_for(&["webdavs"]),
    store!("ftp", "ftp", ftp::FtpScheme),
    store!("ftps", "ftp", ftp::FtpScheme),
    store!("smb", "smb", smb::SmbScheme).suggested_for(&["cifs"]),
    store!("webhdfs", "webhdfs", webhdfs::WebHdfsScheme),
    store!("swebhdfs", "webhdfs", webhdfs::WebHdfsScheme),
    store!("jupyter", "jupyter", jupyter::JupyterScheme).with_syntax(Syntax::TokenLogin),
    store!("jlab", "jupyter", jupyter::JupyterScheme).with_syntax(Syntax::TokenLogin),
    store!("git", "git", git::GitScheme).with_syntax(Syntax::Revision),
    store!("github", "github", github::GitHubScheme).with_syntax(Syntax::Revision),
    store!("dropbox", "dropbox", dropbox::DropboxScheme),
    store!("gdrive", "gdrive", gdrive::GoogleDriveScheme),
    // Queues
    queue!("memory", "memory", memory::MemoryScheme),
    queue!("sqs", "sqs", sqs::SqsScheme),
    queue!("https", "sqs", sqs::SqsScheme).with_syntax(Syntax::Web),
    queue!("http", "sqs", sqs::SqsScheme).with_syntax(Syntax::Web),
    queue!("azq", "azure-queue", azure_queue::AzureQueueScheme),
    // Layers, which are chained in front of another URL with `::`
    BuiltIn::new(ZIP, Role::Archive { feature: "zip" }),
    BuiltIn::cache("filecache", "cache", CacheKind::Files),
    BuiltIn::cache("simplecache", "cache", CacheKind::UnvalidatedFiles),
    BuiltIn::cache("blockcache", "cache", CacheKind::Blocks),
    BuiltIn::cache("cached", "cache", CacheKind::Blocks),
    BuiltIn::cache("httpcache", "http-cache", CacheKind::Http),
    // Schemes of other libraries that Wharf deliberately does not open
    BuiltIn::unsupported(
        "adl",
        "Azure Data Lake Gen1 was retired in February 2024",
        "use abfs:// for Data Lake Gen2",
    ),
    BuiltIn::unsupported(
        "dask",
        "dask:// is a proxy for the files of Python workers",
        "use the URL that the worker itself opens",
    ),
];

/// The scheme of `zip://path::URL`, which the URL parser takes apart itself.
pub(crate) const ZIP: &str = "zip";

/// Returns the first row for `name`.
pub(crate) fn find(name: &str) -> Option<&'static BuiltIn> {
    BUILT_IN.iter().find(|row| row.name == name)
}

/// Returns the cache that the prefix `name::` selects, if there is one.
pub(crate) fn find_cache(name: &str) -> Option<CacheScheme> {
    match find(name)?.role {
        Role::Cache(cache) => Some(cache),
        _ => None,
    }
}

/// Returns Wharf's name for a scheme that other tools call `foreign_name`.
pub(crate) fn suggestion(foreign_name: &str) -> Option<&'static str> {
    let row = BUILT_IN.iter().find(|row| row.foreign_names.contains(&foreign_name))?;
    Some(row.name)
}

/// Parses the path of a URL that has no host. The leading `/` is optional.
#[cfg(any(feature = "dropbox", feature = "gdrive", feature = "git"))]
fn hostless_path(text: &str) -> wharf_core::Result<wharf_core::Path> {
    wharf_core::Path::parse_dir(text.strip_prefix('/').unwrap_or(text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_feature_in_the_table_exists() {
        let manifest = include_str!("../../Cargo.toml");
        for row in BUILT_IN {
            let feature = match row.role {
                Role::Store(provider) => provider.feature,
                Role::Queue(provider) => provider.feature,
                Role::Archive { feature } => feature,
                Role::Cache(cache) => cache.feature,
                Role::Unsupported { .. } => continue,
            };
            assert!(manifest.contains(&format!("\n{feature} = [")), "{}: {feature}", row.name);
        }
    }

    #[test]
    fn rows_do_not_contradict_each_other() {
        for row in BUILT_IN {
            assert_eq!(find(row.name).unwrap().syntax, row.syntax, "{}", row.name);
            for foreign_name in row.foreign_names {
                assert!(find(foreign_name).is_none(), "{foreign_name}");
                assert_eq!(suggestion(foreign_name), Some(row.name));
            }
        }
    }
}
