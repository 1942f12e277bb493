//! One record of the index.

use std::sync::OnceLock;
use std::time::{Duration, SystemTime};

use chrono::NaiveDate;
use wharf_core::{Error, ErrorKind, Result, Stat};

use crate::archive::Input;
use crate::fields::Fields;
use crate::names::Names;
use crate::{damaged, limits};

const STORED: u16 = 0;
const DEFLATED: u16 = 8;
const MADE_ON_DOS: u64 = 0;
const MADE_ON_UNIX: u64 = 3;

pub(crate) struct Member {
    /// A directory's ends in `/`.
    pub name: Box<str>,
    /// Tells apart names that differ as stored and are decoded alike.
    pub raw_name_crc: u32,
    pub offset: u64,
    /// Where the next member starts.
    pub limit: u64,
    /// Where the data starts, once the member's own header has been seen.
    pub data_offset: OnceLock<u64>,
    pub packed_size: u64,
    pub size: u64,
    pub crc: u32,
    modified: Option<u32>,
    mode: Option<u16>,
    method: u16,
    is_encrypted: bool,
}

impl Member {
    pub async fn parse(input: &mut Input, names: Names) -> Result<Self> {
        let head = input.exactly(46).await?;
        let mut head = Fields(
            head.strip_prefix(b"PK\x01\x02")
                .ok_or_else(|| damaged("the archive's index is damaged"))?,
        );
        let [_, system, _, flags, method, time, date, crc, mut packed_size, mut size] =
            head.numbers([1, 1, 2, 2, 2, 2, 2, 4, 4, 4])?;
        let [name_length, extra_length, comment_length, _, mode, mut offset] =
            head.numbers([2, 2, 2, 6, 2, 4])?;
        let rest = input.exactly((name_length + extra_length + comment_length) as usize).await?;
        let mut rest = Fields(&rest);
        let (raw_name, extras) =
            (rest.bytes(name_length as usize)?, rest.bytes(extra_length as usize)?);

        if let Some(mut wide) = Fields(extras).extra(1) {
            for number in [&mut size, &mut packed_size, &mut offset] {
                if *number == u64::from(u32::MAX) {
                    *number = wide.number(8)?;
                }
            }
        }
        let mut name = unicode_name(raw_name, extras)
            .unwrap_or_else(|| names.decode(raw_name, flags & 0x800 != 0));
        if system == MADE_ON_DOS {
            name = name.replace('\\', "/");
        }
        Ok(Self {
            name: name.trim_start_matches("./").into(),
            raw_name_crc: crc32fast::hash(
                &raw_name.iter().copied().filter(|byte| !byte.is_ascii()).collect::<Vec<_>>(),
            ),
            offset,
            limit: offset,
            data_offset: OnceLock::new(),
            packed_size,
            size,
            crc: crc as u32,
            modified: unix_time(extras).or_else(|| dos_time(date as u32, time as u32)),
            // A link is given as a file that holds its target, and its own mode means nothing.
            mode: Some(mode as u16 & 0o777)
                .filter(|bits| system == MADE_ON_UNIX && *bits != 0 && mode >> 12 != 0o12),
            method: method as u16,
            is_encrypted: flags & 1 != 0,
        })
    }

    pub fn stat(&self) -> Stat {
        let stat = if self.name.ends_with('/') { Stat::dir() } else { Stat::file(self.size) };
        let modified = self
            .modified
            .map(|seconds| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.into()));
        let checksum =
            wharf_core::Checksum::new(wharf_core::Algorithm::Crc32, &self.crc.to_be_bytes())
                .filter(|_| stat.is_file());
        stat.with_checksum(checksum).with_modified(modified).with_mode(self.mode.map(u32::from))
    }

    pub fn is_stored(&self) -> bool {
        self.method == STORED
    }

    /// Refuses what cannot be read, before anything is fetched.
    pub fn check(&self) -> Result<()> {
        let unsupported = |message: String| Err(Error::new(ErrorKind::Unsupported, message));
        match self.method {
            _ if self.is_encrypted => unsupported("the member is encrypted".to_owned()),
            _ if self.packed_size >= self.limit.saturating_sub(self.offset) => {
                Err(damaged("the member overlaps another, or lies outside the archive"))
            }
            STORED if self.size != self.packed_size => {
                Err(damaged("the member's data differs from its declared size"))
            }
            DEFLATED if self.size > self.packed_size.saturating_mul(limits::EXPANSION) => {
                Err(damaged(format!(
                    "the member is past the limit of {} times its compressed size",
                    limits::EXPANSION
                )))
            }
            STORED | DEFLATED => Ok(()),
            other => unsupported(format!(
                "the member is compressed with method {other}; only stored and deflated ones are read"
            )),
        }
    }
}

/// Info-ZIP's copy of the name in UTF-8, unless the name was changed after it.
fn unicode_name(name: &[u8], extras: &[u8]) -> Option<String> {
    let mut field = Fields(extras).extra(0x7075)?;
    let is_current = field.numbers([1, 4]).ok()? == [1, crc32fast::hash(name).into()];
    String::from_utf8(field.0.into()).ok().filter(|name| is_current && !name.is_empty())
}

fn unix_time(extras: &[u8]) -> Option<u32> {
    let [present, seconds] = Fields(extras).extra(0x5455)?.numbers([1, 4]).ok()?;
    (present & 1 != 0).then_some(seconds as u32)
}

/// It has no time zone, and is taken as UTC.
fn dos_time(date: u32, time: u32) -> Option<u32> {
    let day = NaiveDate::from_ymd_opt(1980 + (date >> 9) as i32, date >> 5 & 15, date & 31)?;
    day.and_hms_opt(time >> 11, time >> 5 & 63, (time & 31) * 2)?
        .and_utc()
        .timestamp()
        .try_into()
        .ok()
}
