//! Implements the `cat` and `put` commands.

use std::io::{SeekFrom, Write};
use std::time::Duration;

use indicatif::ProgressBar;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncSeekExt, AsyncWriteExt, BufReader};
use wharf::{Error, ErrorKind, Writer, format_size};

use super::{GlobalArgs, interrupted, open_file};
use crate::args::{Cat, Put};
use crate::failure::CommandResult;
use crate::output::print_status;
use crate::progress;
use crate::stdio::{STDIN_BUFFER_SIZE, Stdin, Stdout, read_error};

/// How long `put` waits for a signal after the end of its input. When Ctrl-C kills the program that
/// feeds the pipe, the end of the input can arrive just before our own signal does.
const SIGNAL_GRACE: Duration = Duration::from_millis(50);

pub async fn cat(Cat { mut ranges, history, url }: Cat, global: &GlobalArgs) -> CommandResult {
    let file = open_file(&url, &global.options_for(&url)?, &history).await?;
    let mut reader = file.reader().await?;
    if ranges.is_empty() {
        ranges.push(0..u64::MAX);
    }
    // Blocking on a slow pipe is fine here, since the reader prefetches on the runtime's threads.
    let mut stdout = Stdout::new();
    for range in ranges {
        reader.seek(SeekFrom::Start(range.start)).await?;
        let mut range_reader = (&mut reader).take(range.end - range.start);
        loop {
            let chunk = range_reader.fill_buf().await?;
            if chunk.is_empty() {
                break;
            }
            let length = chunk.len();
            stdout.write_all(chunk)?;
            range_reader.consume(length);
        }
    }
    Ok(stdout.flush()?)
}

pub async fn put(Put { content_type, chunk_size, url }: Put, global: &GlobalArgs) -> CommandResult {
    let stdin = Stdin::open()?;
    let file = wharf::file(&url).options(&global.options_for(&url)?).await?;
    let mut open_writer = file.writer();
    if let Some(content_type) = content_type {
        open_writer = open_writer.content_type(content_type);
    }
    if let Some(size) = chunk_size {
        open_writer = open_writer.chunk_size(size);
    }
    let mut writer = open_writer.await?;

    let spinner = progress::spinner(global.quiet || stdin.is_terminal());
    let cancelled = || Error::from(ErrorKind::Cancelled).at("write", file.url());
    let mut interrupt = std::pin::pin!(interrupted()?);
    // Ctrl-C also kills the program that feeds the pipe. The signal is checked first, so that the
    // truncated input is never stored.
    let copied = tokio::select! {
        biased;
        () = &mut interrupt => Err(cancelled()),
        result = copy_stdin(&stdin, &mut writer, &spinner) => result,
    };
    let written = match copied {
        Ok(()) => tokio::select! {
            biased;
            () = interrupt => Err(cancelled()),
            result = writer.finish() => result,
        },
        Err(copy_error) => match writer.abort().await {
            Ok(()) => Err(copy_error),
            Err(abort_error) => Err(abort_error),
        },
    };
    spinner.finish_and_clear();

    let size = written?.size();
    if !global.quiet {
        print_status(format_args!("wrote {} to {file}", format_size(size)));
    }
    Ok(())
}

async fn copy_stdin(
    stdin: &Stdin,
    writer: &mut Writer,
    spinner: &ProgressBar,
) -> wharf::Result<()> {
    let mut input = BufReader::with_capacity(STDIN_BUFFER_SIZE, stdin.reader());
    loop {
        let chunk = input.fill_buf().await.map_err(read_error)?;
        if chunk.is_empty() {
            break;
        }
        let length = chunk.len();
        writer.write_all(chunk).await?;
        input.consume(length);
        spinner.inc(length as u64);
    }
    tokio::time::sleep(SIGNAL_GRACE).await;
    stdin.check_complete()
}
