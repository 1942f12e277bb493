//! Encodes the fields of requests, and decodes those of responses.

use bytes::{Buf, BufMut, Bytes};
use wharf_core::{Error, ErrorKind, Result};

// The flags that say which attributes are present.
const HAS_SIZE: u32 = 0x1;
const HAS_OWNER: u32 = 0x2;
const HAS_MODE: u32 = 0x4;
const HAS_TIMES: u32 = 0x8;
const HAS_EXTENSIONS: u32 = 0x8000_0000;

/// The bytes of a packet's length field, which does not count itself.
const LENGTH_SIZE: usize = 4;

/// The attributes of a file that Wharf uses. A server may leave out any of them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Attributes {
    /// This is never sent.
    pub size: Option<u64>,
    /// A POSIX `st_mode`, so it includes the file type.
    pub mode: Option<u32>,
    /// In seconds since 1970.
    pub modified: Option<u32>,
}

/// A request that is being built.
pub(super) struct Request {
    pub id: u32,
    bytes: Vec<u8>,
}

impl Request {
    pub fn new(kind: u8, id: u32) -> Self {
        let mut bytes = vec![0; LENGTH_SIZE];
        bytes.put_u8(kind);
        bytes.put_u32(id);
        Self { id, bytes }
    }

    pub fn u32(mut self, value: u32) -> Self {
        self.bytes.put_u32(value);
        self
    }

    pub fn u64(mut self, value: u64) -> Self {
        self.bytes.put_u64(value);
        self
    }

    pub fn string(mut self, value: impl AsRef<[u8]>) -> Self {
        let value = value.as_ref();
        self.bytes.put_u32(value.len() as u32);
        self.bytes.put_slice(value);
        self
    }

    pub fn attributes(self, attributes: Attributes) -> Self {
        let mut flags = 0;
        if attributes.mode.is_some() {
            flags |= HAS_MODE;
        }
        if attributes.modified.is_some() {
            flags |= HAS_TIMES;
        }
        let mut request = self.u32(flags);
        if let Some(mode) = attributes.mode {
            request = request.u32(mode);
        }
        if let Some(seconds) = attributes.modified {
            // The protocol can only set the access time and the modification time together.
            request = request.u32(seconds).u32(seconds);
        }
        request
    }

    pub fn into_bytes(mut self) -> Vec<u8> {
        let length = (self.bytes.len() - LENGTH_SIZE) as u32;
        self.bytes[..LENGTH_SIZE].copy_from_slice(&length.to_be_bytes());
        self.bytes
    }
}

/// A response, whose fields are read in order.
pub(super) struct Response {
    pub kind: u8,
    pub id: u32,
    fields: Bytes,
}

impl Response {
    /// `packet` is what follows the length field.
    pub fn parse(mut packet: Bytes) -> Result<Self> {
        let kind = packet.try_get_u8().map_err(|_| truncated())?;
        let id = packet.try_get_u32().map_err(|_| truncated())?;
        Ok(Self { kind, id, fields: packet })
    }

    pub fn u32(&mut self) -> Result<u32> {
        self.fields.try_get_u32().map_err(|_| truncated())
    }

    pub fn u64(&mut self) -> Result<u64> {
        self.fields.try_get_u64().map_err(|_| truncated())
    }

    pub fn string(&mut self) -> Result<Bytes> {
        let length = self.u32()? as usize;
        if length > self.fields.len() {
            return Err(truncated());
        }
        Ok(self.fields.split_to(length))
    }

    pub fn attributes(&mut self) -> Result<Attributes> {
        let flags = self.u32()?;
        let mut attributes = Attributes::default();
        if flags & HAS_SIZE != 0 {
            attributes.size = Some(self.u64()?);
        }
        if flags & HAS_OWNER != 0 {
            let _user = self.u32()?;
            let _group = self.u32()?;
        }
        if flags & HAS_MODE != 0 {
            attributes.mode = Some(self.u32()?);
        }
        if flags & HAS_TIMES != 0 {
            let _accessed = self.u32()?;
            attributes.modified = Some(self.u32()?);
        }
        if flags & HAS_EXTENSIONS != 0 {
            for _ in 0..self.u32()? {
                let _name = self.string()?;
                let _value = self.string()?;
            }
        }
        Ok(attributes)
    }
}

fn truncated() -> Error {
    invalid_response("it ends too soon")
}

/// The error is not retryable, because the server would send the same response again.
pub(super) fn invalid_response(problem: &str) -> Error {
    Error::new(ErrorKind::InvalidData, format!("the server's SFTP response is invalid: {problem}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unused_attributes_are_skipped_and_a_truncated_response_is_an_error() {
        let flags = HAS_SIZE | HAS_OWNER | HAS_MODE | HAS_TIMES | HAS_EXTENSIONS;
        let fields = Request::new(105, 1).u32(flags).u64(7).u32(1).u32(2).u32(0o644).u32(3).u32(4);
        let bytes = fields.u32(1).string("name").string("value").into_bytes();
        let packet = Bytes::from(bytes).slice(LENGTH_SIZE..);
        let decode = |length| Response::parse(packet.slice(..length))?.attributes();

        let Attributes { size, mode, modified } = decode(packet.len()).unwrap();
        assert_eq!((size, mode, modified), (Some(7), Some(0o644), Some(4)));
        for length in 0..packet.len() {
            assert_eq!(decode(length).unwrap_err().kind(), ErrorKind::InvalidData);
        }
    }
}
