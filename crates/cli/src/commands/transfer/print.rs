//! Prints the progress, the per-file results and the summary of a transfer.

use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use serde_json::{Value, json};
use wharf::transfer::{Event, SkipReason};
use wharf::{Error, ErrorKind, Path, Report, format_size};

use crate::args::transfer::CommonArgs;
use crate::failure::{CommandResult, Failure};
use crate::output::{Output, format_completed, pluralize, print_error, print_status};
use crate::progress::TransferBar;

/// What a transfer does to each file.
#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Copy,
    Move,
    /// Sends its name to a queue, with `--plan-to`.
    Plan,
}

impl Action {
    fn verb(self) -> &'static str {
        match self {
            Self::Copy => "copy",
            Self::Move => "move",
            Self::Plan => "plan",
        }
    }

    fn past_tense(self) -> &'static str {
        match self {
            Self::Copy => "copied",
            Self::Move => "moved",
            Self::Plan => "planned",
        }
    }
}

pub struct Printer {
    action: Action,
    json: bool,
    quiet: bool,
    dry_run: bool,
    can_resume: bool,
    bar: TransferBar,
    results: Mutex<ResultWriter>,
    started: Mutex<Instant>,
    /// The bytes that an earlier, interrupted run had already transferred.
    resumed_bytes: AtomicU64,
}

/// Standard output, which defers its first error: a failure to print must not stop the transfer.
struct ResultWriter {
    output: Output,
    error: Option<io::Error>,
}

impl ResultWriter {
    fn line(&mut self, line: &str) {
        if self.error.is_none() {
            self.error = self.output.line(line).err();
        }
    }

    fn finish(&mut self) -> io::Result<()> {
        match self.error.take() {
            Some(error) => Err(error),
            None => self.output.flush(),
        }
    }
}

impl Printer {
    pub fn new(action: Action, args: &CommonArgs, quiet: bool) -> Self {
        Self {
            action,
            json: args.json,
            quiet,
            dry_run: args.dry_run,
            can_resume: !args.no_resume && !args.dry_run && action != Action::Plan,
            bar: TransferBar::new(quiet || args.dry_run),
            results: Mutex::new(ResultWriter { output: Output::new(), error: None }),
            started: Mutex::new(Instant::now()),
            resumed_bytes: AtomicU64::new(0),
        }
    }

    /// Starts the clock and the progress bar. Call this once everything has been opened.
    pub fn start(&self) {
        *lock(&self.started) = Instant::now();
        self.resumed_bytes.store(0, Relaxed);
        self.bar.start();
    }

    pub fn on_event(&self, event: &Event) {
        self.bar.update(event);
        match event {
            Event::Failed { error, .. } => self.bar.suspend(|| print_error(error)),
            Event::Resumed { bytes, .. } => {
                self.resumed_bytes.fetch_add(*bytes, Relaxed);
            }
            _ => {}
        }
        if let Some(line) = self.result_line(event) {
            let mut results = lock(&self.results);
            self.bar.suspend(|| results.line(&line));
        }
    }

    /// Prints the summary, and converts the transfer's result into the command's.
    pub fn finish(&self, result: wharf::Result<Report>) -> CommandResult {
        self.bar.clear();
        let flushed = lock(&self.results).finish();
        match result {
            Ok(report) => {
                self.print_summary(&report);
                Ok(flushed?)
            }
            Err(error) => Err(self.finish_with_error(error)),
        }
    }

    fn finish_with_error(&self, mut error: Error) -> Failure {
        let report = error.report().cloned().unwrap_or_default();
        let is_cancelled = error.kind() == ErrorKind::Cancelled;
        let has_started = report.completed() + report.skipped() + report.failed() > 0;
        // "copied 0 files" would only distract from an error such as a missing source.
        if is_cancelled || has_started {
            self.print_summary(&report);
        }
        if is_cancelled && self.can_resume {
            return error.with_hint("run the same command again to resume").into();
        }
        let is_source_a_dir = error.kind() == ErrorKind::IsADirectory
            && matches!(error.operation(), Some("open" | "stat"));
        if is_source_a_dir && !has_started {
            error = error.with_hint(format!("add -r to {} its contents", self.action.verb()));
        }
        Failure::after_item_errors(error)
    }

    /// Prints a line such as `copied 5 files (20.1 MiB) in 0.4 s, 2 skipped`.
    fn print_summary(&self, report: &Report) {
        if self.quiet {
            return;
        }
        let completed = format_completed(report);
        let mut summary = if self.dry_run {
            format!("would {} {completed}", self.action.verb())
        } else {
            let seconds = lock(&self.started).elapsed().as_secs_f64();
            format!("{} {completed} in {seconds:.1} s", self.action.past_tense())
        };
        let resumed_bytes = self.resumed_bytes.load(Relaxed);
        if resumed_bytes > 0 {
            summary += &format!(", {} resumed", format_size(resumed_bytes));
        }
        let deleted_label = if self.dry_run { "to delete" } else { "deleted" };
        for (count, label) in [
            (report.skipped() - report.archived(), "skipped"),
            (report.archived(), "skipped as archived"),
            (report.deleted(), deleted_label),
            (report.failed(), "failed"),
        ] {
            if count > 0 {
                summary += &format!(", {count} {label}");
            }
        }
        if report.metadata_left_behind() > 0 {
            let files = pluralize(report.metadata_left_behind(), "file");
            summary +=
                &format!("; the metadata of {files} was left behind (use --metadata to copy it)");
        }
        print_status(summary);
    }

    /// Returns the line that `event` adds to standard output, if any.
    fn result_line(&self, event: &Event) -> Option<String> {
        if self.json {
            return Some(self.result_json(event)?.to_string());
        }
        match event {
            Event::Planned { path, target, .. } if self.dry_run => {
                Some(format!("{path} -> {target}"))
            }
            Event::Deleted { path, .. } if self.dry_run => Some(format!("delete {path}")),
            _ => None,
        }
    }

    fn result_json(&self, event: &Event) -> Option<Value> {
        let fields = match event {
            Event::Done { path, size, .. } => file_json("done", path, *size),
            Event::Planned { path, size, .. } => file_json("planned", path, *size),
            Event::Deleted { path, size, .. } if self.dry_run => file_json("extra", path, *size),
            Event::Deleted { path, size, .. } => file_json("deleted", path, *size),
            Event::Skipped { path, size, reason, .. } => {
                let mut fields = file_json("skipped", path, *size);
                fields["reason"] = json!(skip_reason_name(reason));
                fields
            }
            Event::Failed { path, error, .. } => json!({
                "result": "failed",
                "path": path.as_ref().map(Path::as_str),
                "error": error.to_string(),
            }),
            _ => return None,
        };
        Some(fields)
    }
}

fn file_json(result: &str, path: &Path, size: u64) -> Value {
    json!({ "result": result, "path": path.as_str(), "size": size })
}

fn skip_reason_name(reason: &SkipReason) -> &'static str {
    match reason {
        SkipReason::Internal => "internal",
        SkipReason::Unchanged => "unchanged",
        SkipReason::Newer => "newer",
        SkipReason::AlreadyCopied => "already_copied",
        SkipReason::InDestination => "in_destination",
        SkipReason::Archived => "archived",
        _ => "exists",
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
