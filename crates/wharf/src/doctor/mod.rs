//! Diagnoses a location: which settings were chosen for it, and which operations work there.

mod checks;
mod cures;
mod scratch;

use std::ffi::{OsStr, OsString};
use std::fmt;

use futures::FutureExt;
use futures::future::{BoxFuture, pending};
use wharf_core::Options;
use wharf_support::{Op, operation};

use crate::open::{dir, option_names};

/// Options that make an unreachable server fail in seconds. The caller's own take precedence.
const IMPATIENT_OPTIONS: [(&str, &str); 2] = [("retries", "1"), ("timeout", "10")];

/// Checks which operations and guarantees work at a URL, with the credentials that it selects.
///
/// It writes only below a new random name in that directory, and removes it afterwards. If the URL
/// is a file, it only reads.
///
/// ```
/// use wharf::doctor::Outcome;
///
/// let diagnosis = wharf::doctor("memory://clinic/ward").wait()?;
/// assert!(diagnosis.is_healthy());
/// assert_eq!(diagnosis.check("write").map(|check| check.outcome), Some(Outcome::Passed));
/// # Ok::<(), wharf::Error>(())
/// ```
///
/// # Errors
///
/// Fails only if the URL cannot be [opened](crate::Open). An operation that does not work is a
/// failed [`Check`] in the result.
pub fn doctor(url: impl AsRef<OsStr>) -> Doctor {
    Doctor {
        url: url.as_ref().to_owned(),
        options: Options::new(),
        read_only: false,
        cancel: pending().boxed(),
    }
}

/// The builder returned by [`doctor`](fn@crate::doctor).
#[must_use = "nothing is checked until this is awaited or ended with `.wait()`"]
pub struct Doctor {
    url: OsString,
    options: Options,
    read_only: bool,
    cancel: BoxFuture<'static, ()>,
}

impl Doctor {
    /// Sets a backend option, such as `endpoint`. An unknown option is an error.
    pub fn option(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.options.set(name, value);
        self
    }

    /// Sets several backend options.
    pub fn options(mut self, options: &Options) -> Self {
        self.options.extend(options.iter());
        self
    }

    /// Writes nothing. The checks that would write are skipped.
    pub fn read_only(mut self) -> Self {
        self.read_only = true;
        self
    }

    /// Skips the remaining checks once `signal` completes. What was written is still removed.
    pub fn cancel_on(mut self, signal: impl Future<Output = ()> + Send + 'static) -> Self {
        self.cancel = signal.boxed();
        self
    }

    fn into_op(self) -> Op<Diagnosis> {
        Op::new(async move {
            let accepted =
                self.url.to_str().and_then(|url| option_names(url).ok()).unwrap_or_default();
            let mut options: Options =
                IMPATIENT_OPTIONS.into_iter().filter(|(name, _)| accepted.contains(name)).collect();
            options.extend(self.options.iter());
            let dir = dir(&self.url).options(&options).without_creating_bucket().await?.uncached();
            checks::run(&dir, self.read_only, self.cancel).await
        })
    }
}

operation!(Doctor => Diagnosis);

/// Omits the URL, which may contain a password.
impl fmt::Debug for Doctor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Doctor").field("options", &self.options).finish_non_exhaustive()
    }
}

/// What [`doctor`](fn@crate::doctor) found. Nothing in it is a secret.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnosis {
    /// The names and values of what was chosen, such as `credentials`, `endpoint` and `region`.
    pub settings: Vec<(&'static str, String)>,
    /// The checks, in the order in which they ran.
    pub checks: Vec<Check>,
}

impl Diagnosis {
    /// Returns whether no check failed.
    pub fn is_healthy(&self) -> bool {
        self.checks.iter().all(|check| check.outcome != Outcome::Failed)
    }

    /// Returns the check that is called `name`.
    pub fn check(&self, name: &str) -> Option<&Check> {
        self.checks.iter().find(|check| check.name == name)
    }
}

/// One operation or guarantee, and whether it works.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// `credentials`, `list`, `write`, `read`, `multipart`, `conditional write`, `copy`, `delete` or
    /// `unusual names`. `cleanup` appears only if something could not be removed afterwards.
    pub name: &'static str,
    /// The result.
    pub outcome: Outcome,
    /// Why the check did not pass.
    pub detail: Option<String>,
    /// What to do about a failure, or what follows from a missing feature.
    pub cure: Option<String>,
}

/// The result of a [`Check`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It works.
    Passed,
    /// It was refused, or gave a wrong result.
    Failed,
    /// The store does not have this feature, and Wharf knows how to do without it.
    Unsupported,
    /// It was not tried.
    Skipped,
}
