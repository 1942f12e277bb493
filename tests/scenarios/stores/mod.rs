//! Tests of behaviour that is specific to one store.

mod azure;
mod dav;
mod drives;
mod gcs;
#[cfg(unix)]
mod git;
mod hdfs;
mod http;
#[cfg(unix)]
mod jupyter;
#[cfg(unix)]
mod links;
mod nginx;
mod object_store;
mod pureftpd;
#[cfg(unix)]
mod pyftpd;
mod sftp;
mod smb;
mod zip;
