//! The events that tell a listener what a dataset read skipped or guessed.

use std::sync::Arc;

use wharf_core::Error;

/// Something that a read skipped or guessed. See [`Select::on_event`](crate::Select::on_event).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A listed file or directory does not match the template.
    #[non_exhaustive]
    Unmatched {
        /// The URL of the file or directory.
        url: String,
    },
    /// A file could not be parsed, and [`Select::skip_bad_files`](crate::Select::skip_bad_files) is set.
    #[non_exhaustive]
    Skipped {
        /// The error, which names the file, the line and the cause.
        error: Error,
    },
    /// A file was read on a guess that may be wrong, such as that its first line is a title. This is
    /// also logged as a warning.
    #[non_exhaustive]
    Warning {
        /// The URL of the file.
        url: String,
        /// The line, the guess, and the setting that overrides it.
        message: String,
    },
}

pub(crate) type Listener = Arc<dyn Fn(&Event) + Send + Sync>;
