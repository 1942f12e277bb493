//! The backends that tests can be run for, and the servers and tools that each one needs.

use clap::ValueEnum;

use crate::emulators::{self, Recipe};

/// A test that needs a server has the name of each such backend in its path.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Backend {
    Local,
    Memory,
    S3,
    Sqs,
    Azure,
    Gcs,
    Sftp,
    /// With WebHDFS
    Hdfs,
    Dav,
    /// FTP and FTPS
    Pyftpd,
    /// FTP by Pure-FTPd, which needs root
    Pureftpd,
    /// FTP and FTPS by vsftpd, which needs root
    Vsftpd,
    /// FTP and FTPS by ProFTPD, which needs root
    Proftpd,
    Smb,
    Jupyter,
    /// Zip archives against Python's and Info-ZIP's
    Infozip,
    /// WebDAV by nginx, the shared HTTP cache, and pfio's files
    Nginx,
    /// WebDAV by Apache, also behind a proxy that ends TLS
    Apache,
    /// A full disk, in a mount namespace of its own
    Tmpfs,
}

impl Backend {
    pub fn all() -> &'static [Self] {
        Self::value_variants()
    }

    pub fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    pub fn recipes(self) -> &'static [(&'static str, Recipe)] {
        match self {
            Self::Local | Self::Memory | Self::Infozip | Self::Tmpfs => &[],
            Self::S3 => emulators::S3,
            Self::Sqs | Self::Gcs => emulators::MINISTACK,
            Self::Azure => emulators::AZURE,
            Self::Sftp => emulators::SFTP,
            Self::Hdfs => emulators::HDFS,
            Self::Nginx => emulators::NGINX,
            Self::Apache => emulators::APACHE,
            Self::Dav => emulators::DAV,
            Self::Pyftpd => emulators::FTP,
            Self::Pureftpd => emulators::PUREFTPD,
            Self::Vsftpd => emulators::VSFTPD,
            Self::Proftpd => emulators::PROFTPD,
            Self::Smb => emulators::SMB,
            Self::Jupyter => emulators::JUPYTER,
        }
    }

    /// Whether its tests need anything to be installed.
    pub fn needs_tools(self) -> bool {
        !matches!(self, Self::Local | Self::Memory)
    }
}
