//! One method for each SFTP request that Wharf sends.

use bytes::Bytes;
use wharf_core::{Error, ErrorKind, Result};

use super::packet::{Attributes, Request, Response, invalid_response};
use super::{Client, FSYNC_EXTENSION, LIMITS_EXTENSION, POSIX_RENAME_EXTENSION, status};

// The types of requests.
const OPEN: u8 = 3;
const CLOSE: u8 = 4;
const READ: u8 = 5;
const WRITE: u8 = 6;
const LSTAT: u8 = 7;
const FSTAT: u8 = 8;
const SETSTAT: u8 = 9;
const FSETSTAT: u8 = 10;
const OPENDIR: u8 = 11;
const READDIR: u8 = 12;
const REMOVE: u8 = 13;
const MKDIR: u8 = 14;
const RMDIR: u8 = 15;
const REALPATH: u8 = 16;
const STAT: u8 = 17;
const RENAME: u8 = 18;
const EXTENDED: u8 = 200;

// The types of responses.
const STATUS: u8 = 101;
const HANDLE: u8 = 102;
const DATA: u8 = 103;
const NAME: u8 = 104;
const ATTRS: u8 = 105;
const EXTENDED_REPLY: u8 = 201;

/// How a file is opened. All but `Read` open it for writing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum OpenMode {
    Read,
    /// The file must exist, and keeps its content.
    Continue,
    Create,
    CreateOrTruncate,
    /// The file must not exist.
    CreateNew,
}

impl OpenMode {
    fn flags(self) -> u32 {
        const FOR_READING: u32 = 0x01;
        const FOR_WRITING: u32 = 0x02;
        const CREATE: u32 = 0x08;
        const TRUNCATE: u32 = 0x10;
        const EXCLUSIVE: u32 = 0x20;
        match self {
            Self::Read => FOR_READING,
            Self::Continue => FOR_WRITING,
            Self::Create => FOR_WRITING | CREATE,
            Self::CreateOrTruncate => FOR_WRITING | CREATE | TRUNCATE,
            Self::CreateNew => FOR_WRITING | CREATE | EXCLUSIVE,
        }
    }
}

pub(crate) struct DirEntry {
    pub name: Bytes,
    pub attributes: Attributes,
}

/// The limits that a server has announced.
#[derive(Default)]
pub(crate) struct Limits {
    /// The most bytes in one read or write.
    pub chunk_size: Option<u64>,
    pub open_handles: Option<u64>,
}

impl Client {
    /// Returns the file's handle.
    pub async fn open(&self, path: &str, mode: OpenMode, attributes: Attributes) -> Result<Bytes> {
        let request = self.request(OPEN).string(path).u32(mode.flags()).attributes(attributes);
        self.fetch(request, HANDLE).await?.string()
    }

    /// Returns the directory's handle.
    pub async fn opendir(&self, path: &str) -> Result<Bytes> {
        self.fetch(self.request(OPENDIR).string(path), HANDLE).await?.string()
    }

    pub async fn close(&self, handle: &[u8]) -> Result<()> {
        self.perform(self.request(CLOSE).string(handle)).await
    }

    /// Returns at most `length` bytes.
    pub async fn read(&self, handle: &[u8], offset: u64, length: u32) -> Result<Bytes> {
        let request = self.request(READ).string(handle).u64(offset).u32(length);
        let data = self.fetch(request, DATA).await?.string()?;
        if data.len() > length as usize {
            return Err(invalid_response("it has more data than was requested"));
        }
        Ok(data)
    }

    pub async fn write(&self, handle: &[u8], offset: u64, data: &[u8]) -> Result<()> {
        self.perform(self.request(WRITE).string(handle).u64(offset).string(data)).await
    }

    pub async fn stat(&self, path: &str) -> Result<Attributes> {
        self.fetch(self.request(STAT).string(path), ATTRS).await?.attributes()
    }

    pub async fn lstat(&self, path: &str) -> Result<Attributes> {
        self.fetch(self.request(LSTAT).string(path), ATTRS).await?.attributes()
    }

    pub async fn fstat(&self, handle: &[u8]) -> Result<Attributes> {
        self.fetch(self.request(FSTAT).string(handle), ATTRS).await?.attributes()
    }

    pub async fn setstat(&self, path: &str, attributes: Attributes) -> Result<()> {
        self.perform(self.request(SETSTAT).string(path).attributes(attributes)).await
    }

    pub async fn fsetstat(&self, handle: &[u8], attributes: Attributes) -> Result<()> {
        self.perform(self.request(FSETSTAT).string(handle).attributes(attributes)).await
    }

    /// Returns the next page of a listing.
    pub async fn readdir(&self, handle: &[u8]) -> Result<Vec<DirEntry>> {
        let mut response = self.fetch(self.request(READDIR).string(handle), NAME).await?;
        let mut entries = Vec::new();
        for _ in 0..response.u32()? {
            let name = response.string()?;
            let _line_for_display = response.string()?;
            entries.push(DirEntry { name, attributes: response.attributes()? });
        }
        Ok(entries)
    }

    pub async fn realpath(&self, path: &str) -> Result<String> {
        let mut response = self.fetch(self.request(REALPATH).string(path), NAME).await?;
        let count = response.u32()?;
        if count == 0 {
            return Err(ErrorKind::NotFound.into());
        }
        Ok(String::from_utf8_lossy(&response.string()?).into_owned())
    }

    pub async fn remove(&self, path: &str) -> Result<()> {
        self.perform(self.request(REMOVE).string(path)).await
    }

    pub async fn mkdir(&self, path: &str) -> Result<()> {
        self.perform(self.request(MKDIR).string(path).attributes(Attributes::default())).await
    }

    pub async fn rmdir(&self, path: &str) -> Result<()> {
        self.perform(self.request(RMDIR).string(path)).await
    }

    /// Fails if `to` exists.
    pub async fn rename(&self, from: &str, to: &str) -> Result<()> {
        self.perform(self.request(RENAME).string(from).string(to)).await
    }

    /// Replaces `to` if it exists.
    pub async fn posix_rename(&self, from: &str, to: &str) -> Result<()> {
        self.perform(self.extension(POSIX_RENAME_EXTENSION)?.string(from).string(to)).await
    }

    pub async fn fsync(&self, handle: &[u8]) -> Result<()> {
        self.perform(self.extension(FSYNC_EXTENSION)?.string(handle)).await
    }

    pub async fn limits(&self) -> Result<Limits> {
        let mut response = self.fetch(self.extension(LIMITS_EXTENSION)?, EXTENDED_REPLY).await?;
        // Zero means that the server does not know of a limit.
        let mut next_limit = || response.u64().map(|limit| (limit != 0).then_some(limit));
        let _packet_size = next_limit()?;
        let read_size = next_limit()?;
        let write_size = next_limit()?;
        let open_handles = next_limit()?;
        Ok(Limits { chunk_size: read_size.into_iter().chain(write_size).min(), open_handles })
    }

    /// Starts an extended request. Fails with `Unsupported` if the server has not announced it.
    fn extension(&self, name: &str) -> Result<Request> {
        if !self.has_extension(name) {
            return Err(Error::unsupported(name));
        }
        Ok(self.request(EXTENDED).string(name))
    }

    /// Sends a request whose response is only a status.
    async fn perform(&self, request: Request) -> Result<()> {
        self.fetch(request, STATUS).await?;
        Ok(())
    }

    /// Sends a request whose response has the type `expected`, unless it is an error status.
    async fn fetch(&self, request: Request, expected: u8) -> Result<Response> {
        let mut response = self.send(request).await?;
        if response.kind == STATUS {
            status::check(&mut response)?;
        }
        if response.kind != expected {
            return Err(invalid_response("its type does not fit the request"));
        }
        Ok(response)
    }
}
