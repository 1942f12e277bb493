use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;

use wharf_core::backend::{CopySource, ReadOptions, WriteOptions};
use wharf_core::{Error, Result, Stat};
use wharf_support::runtime::unblock;

use crate::publish::Draft;
use crate::read::Pinned;

/// How much the kernel copies between two chances to report progress or be cancelled.
const STEP: u64 = 32 << 20;

/// Copies inside the kernel, which shares the blocks where the file system can.
pub(crate) async fn copy(
    from: PathBuf,
    source: CopySource,
    to: PathBuf,
    options: WriteOptions,
) -> Result<Stat> {
    let pin = ReadOptions::new(.., source.stat().version().cloned());
    let (pinned, draft) = unblock(move || {
        let pinned = Pinned::open(&from, &pin)?;
        let draft = Draft::begin(&to, &options)?;
        Ok((pinned, draft))
    })
    .await?;
    let mut left = pinned.stat.size();
    let files = Arc::new((pinned, draft));
    loop {
        let (files, step) = (files.clone(), left.min(STEP));
        left -= step;
        let published = unblock(move || {
            let (pinned, draft) = &*files;
            if io::copy(&mut (&pinned.file).take(step), &mut &draft.temp.file)? != step {
                return Err(Error::changed());
            }
            pinned.check_unchanged()?;
            (left == 0).then(|| draft.publish()).transpose()
        })
        .await?;
        source.advance(step);
        if let Some(stat) = published {
            return Ok(stat);
        }
    }
}
