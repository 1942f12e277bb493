//! Sets a file's modification time with `MFMT`.
//!
//! The command is defined in <https://datatracker.ietf.org/doc/html/draft-somers-ftp-mfxx-04>.

use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use chrono::{DateTime, Datelike};
use wharf_core::{Capability, Error, ErrorKind, Path, Result};

use crate::lease::Lease;
use crate::paths::remote_path;
use crate::pool::Pool;

/// `MFMT` has four digits for the year.
const MAX_YEAR: i32 = 9999;

pub(crate) async fn set_modified(pool: &Arc<Pool>, path: &Path, time: SystemTime) -> Result<()> {
    let Some(time) = format_time(time) else {
        return Err(Error::invalid_input(
            "an FTP server can only be given times from 1970 to 9999",
        ));
    };
    let send = |mut lease: Lease, argument: String| async move {
        if !lease.has_feature("MFMT") || lease.quirks().lacks_mfmt.get() {
            return Err(Error::unsupported(Capability::SetModified));
        }
        let result = lease.command("MFMT", &argument).await;
        // A denial is not remembered, because it may hold for one directory only.
        if result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Unsupported) {
            lease.quirks().lacks_mfmt.set(true);
        }
        result
    };
    pool.run(format!("{time} {}", remote_path(path)?), send).await?;
    Ok(())
}

/// Formats a time in UTC and whole seconds, as in `20260102030405`.
fn format_time(time: SystemTime) -> Option<String> {
    let seconds = time.duration_since(UNIX_EPOCH).ok()?.as_secs();
    let time = DateTime::from_timestamp(seconds.try_into().ok()?, 0)?;
    if time.year() > MAX_YEAR {
        return None;
    }
    let digits = time.naive_utc().to_string().replace(['-', ' ', ':'], "");
    Some(digits)
}
