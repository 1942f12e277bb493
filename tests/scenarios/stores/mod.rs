//! Tests of behaviour that is specific to one store.

mod apache;
mod azure;
mod dav;
mod digest;
mod drives;
mod drop_folders;
mod dropbox;
mod ftp;
mod gcs;
mod gdrive;
#[cfg(unix)]
mod git;
#[cfg(unix)]
mod github_limits;
mod hdfs;
mod http;
#[cfg(unix)]
mod jupyter;
#[cfg(unix)]
mod links;
mod nginx;
mod object_store;
mod object_store_clients;
mod object_store_suite;
mod pureftpd;
#[cfg(unix)]
mod pyftpd;
mod self_signed;
mod sftp;
mod smb;
mod strict;
mod webhdfs;
mod zip;
