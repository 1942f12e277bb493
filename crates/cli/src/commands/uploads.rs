//! `uploads list` and `uploads abort`.

use futures::StreamExt;
use indicatif::HumanBytes;
use serde_json::json;
use wharf::prelude::*;
use wharf::transfer::{Unfinished, UploadState};

use super::{Common, Outcome};
use crate::args::transfer::Uploads;
use crate::failure::Failure;
use crate::output::{Output, complain, counted, note, time};

pub async fn run(command: Uploads, common: &Common) -> Outcome {
    let (url, json, age, aborts) = match command {
        Uploads::List { json, url } => (url, json, None, false),
        Uploads::Abort { older_than, dry_run, json, url } => {
            (url, json, Some(older_than), !dry_run)
        }
    };
    let dir = wharf::dir(&url).options(&common.options_for(&url)?).await?;
    let mut uploads = dir.unfinished_uploads().await?;
    let (mut output, mut outcome, mut taken, mut left) = (Output::new(), Ok(()), 0, 0);
    while let Some(upload) = uploads.next().await {
        let handled = match upload {
            Ok(upload) if age.is_some_and(|age| !upload.is_abandoned(age)) => {
                left += 1;
                continue;
            }
            Ok(upload) if aborts => upload.abort().await.map(|()| upload),
            listed => listed,
        };
        match handled {
            Ok(upload) => {
                taken += 1;
                output.line(line(&upload, json))?;
            }
            Err(error) => {
                complain(error);
                outcome = Err(Failure::Reported);
            }
        }
    }
    output.flush()?;
    if age.is_some() && !common.quiet {
        let rest = if left > 0 {
            format!(", and left {left} that may be running; see --older-than")
        } else {
            String::new()
        };
        note(format_args!(
            "{} {}{rest}",
            if aborts { "aborted" } else { "would abort" },
            counted(taken, "upload")
        ));
    }
    outcome
}

fn line(upload: &Unfinished, json: bool) -> String {
    let (path, time, bytes) =
        (upload.path().as_str(), time(upload.time()), upload.resumable_bytes());
    let state = match upload.state() {
        UploadState::Running => "running",
        UploadState::Interrupted => "interrupted",
        _ => "unknown",
    };
    if json {
        return json!({ "path": path, "state": state, "time": time, "resumable_bytes": bytes })
            .to_string();
    }
    let bytes = bytes.map_or("-".to_owned(), |bytes| HumanBytes(bytes).to_string());
    format!("{state:<11}  {:<20}  {bytes:>11}  {path}", time.as_deref().unwrap_or("-"))
}
