//! Implements the `cp`, `mv` and `sync` commands.

mod open;
mod print;

use std::sync::Arc;

use wharf::prelude::*;
use wharf::{Node, Report};

use self::open::Endpoints;
use self::print::{Action, Printer};
use super::{GlobalArgs, interrupted, open_file};
use crate::args::History;
use crate::args::transfer::{self as args, CommonArgs, Distributed};
use crate::failure::{CommandResult, Failure};

/// Applies the common flags, the printer and Ctrl-C to a builder. This is a macro because
/// `Transfer` and `SyncTo` have the same methods but no trait in common.
macro_rules! configure {
    ($builder:expr, $job:expr) => {{
        let mut builder = $builder;
        let args = &$job.args;
        for glob in &args.include {
            builder = builder.include(&glob.to_string());
        }
        for glob in &args.exclude {
            builder = builder.exclude(&glob.to_string());
        }
        if let Some(files) = args.concurrency {
            builder = builder.concurrency(files.into());
        }
        if let Some(size) = args.chunk_size {
            builder = builder.chunk_size(size);
        }
        if let Some(size) = args.memory {
            builder = builder.memory(size);
        }
        if let Some(rate) = args.bandwidth {
            builder = builder.bandwidth(rate);
        }
        if args.metadata {
            builder = builder.with_metadata();
        }
        if args.tags {
            builder = builder.with_tags();
        }
        if args.dry_run {
            builder = builder.dry_run();
        }
        if !args.no_resume {
            builder = builder.resume();
        }
        let printer = $job.printer.clone();
        builder.on_event(move |event| printer.on_event(event)).cancel_on(interrupted()?)
    }};
}

pub async fn cp(args: args::Cp, global: &GlobalArgs) -> CommandResult {
    let args::Cp { transfer, history, distributed } = args;
    if history.version_id.is_some() && transfer.recursive {
        return Err(Failure::usage("--version-id selects one file; use --as-of for a directory"));
    }
    let endpoints = Endpoints::new(&transfer.common, &distributed, global)?;
    let action = if distributed.plan_to.is_some() { Action::Plan } else { Action::Copy };
    let job = Job::new(action, transfer.common, endpoints, global);
    let if_exists = transfer.if_exists.into();
    let distributed = Arc::new(distributed);
    job.run(transfer.recursive, history, move |job, source| {
        copy(job, source, if_exists, distributed.clone())
    })
    .await
}

async fn copy(
    job: Arc<Job>,
    source: Node,
    if_exists: IfExists,
    distributed: Arc<Distributed>,
) -> wharf::Result<Report> {
    let destination = job.endpoints.open_destination(&source).await?;
    let queues = job.endpoints.open_queues().await?;
    job.printer.start();
    let copy = configure!(source.copy_to(destination).if_exists(if_exists), job);

    let Some(mut queue) = queues.work else { return copy.await };
    if distributed.plan_to.is_some() {
        return copy.plan_to(&queue).await;
    }
    if let Some(lease) = distributed.lease {
        queue = queue.with_lease(lease);
    }
    let mut worker = copy.work_from(&queue);
    if let Some(dead_letter) = &queues.dead_letter {
        worker = worker.dead_letter(dead_letter);
    }
    if distributed.follow {
        worker = worker.follow();
    }
    worker.await
}

pub async fn mv(args: args::Transfer, global: &GlobalArgs) -> CommandResult {
    let endpoints = Endpoints::new(&args.common, &Distributed::default(), global)?;
    let job = Job::new(Action::Move, args.common, endpoints, global);
    let if_exists = args.if_exists.into();
    job.run(args.recursive, History::default(), move |job, source| async move {
        let destination = job.endpoints.open_destination(&source).await?;
        job.printer.start();
        configure!(source.move_to(destination).if_exists(if_exists), job).await
    })
    .await
}

pub async fn sync(args: args::Sync, global: &GlobalArgs) -> CommandResult {
    let args::Sync { delete, max_delete, checksum, only_if_newer, no_journal, as_of, common } =
        args;
    let endpoints = Endpoints::new(&common, &Distributed::default(), global)?;
    let job = Job::new(Action::Copy, common, endpoints, global);
    let recursive = true;
    let history = History { as_of, version_id: None };
    job.run(recursive, history, move |job, source| async move {
        let destination = job.endpoints.open_destination(&source).await?;
        let mut sync = source.sync_to(destination);
        if delete {
            sync = sync.delete();
        }
        if let Some(files) = max_delete {
            sync = sync.max_deletions(files);
        }
        if checksum {
            sync = sync.checksum();
        }
        if only_if_newer {
            sync = sync.only_if_newer();
        }
        if no_journal {
            sync = sync.without_journal();
        }
        job.printer.start();
        configure!(sync, job).await
    })
    .await
}

/// What `cp`, `mv` and `sync` all need in order to build and report on a transfer.
struct Job {
    args: CommonArgs,
    endpoints: Endpoints,
    printer: Arc<Printer>,
}

impl Job {
    fn new(action: Action, args: CommonArgs, endpoints: Endpoints, global: &GlobalArgs) -> Self {
        let printer = Arc::new(Printer::new(action, &args, global.quiet));
        Self { args, endpoints, printer }
    }

    /// Opens the source, runs `transfer` on it, and prints the summary. If `recursive` is set,
    /// `transfer` may be called twice; see [`wharf::OpenSource::run`].
    async fn run<F, T>(self, recursive: bool, history: History, transfer: F) -> CommandResult
    where
        F: Fn(Arc<Self>, Node) -> T + Send + 'static,
        T: Future<Output = wharf::Result<Report>> + Send + 'static,
    {
        let printer = self.printer.clone();
        let job = Arc::new(self);
        let source = &job.endpoints.source;
        let result = if recursive {
            let source = wharf::source(&source.url).options(&source.options).as_of(history.as_of);
            source.run(move |source| transfer(job.clone(), source)).await
        } else {
            // There is no need to check that this is a file, since the transfer does.
            match open_file(&source.url, &source.options, &history).await {
                Ok(file) => transfer(job, file.into()).await,
                Err(error) => Err(error),
            }
        };
        printer.finish(result)
    }
}

impl From<args::IfExists> for IfExists {
    fn from(choice: args::IfExists) -> Self {
        match choice {
            args::IfExists::Overwrite => Self::Overwrite,
            args::IfExists::Skip => Self::Skip,
            args::IfExists::Fail => Self::Fail,
        }
    }
}
