//! The checks that write, all of them inside one new directory.

use futures::TryStreamExt;
use wharf_core::backend::{CopySource, Part, WriteOptions};
use wharf_core::internal::probe_name;
use wharf_core::{Capability, Error, ErrorKind, Result, Stat};
use wharf_fs::{Bytes, Dir, File};
use wharf_support::unique_id;

const CONTENT: &str = "Written by wharf doctor. It is safe to delete.\n";
const FIRST_FILE: &str = "file";
/// Names that servers and proxies are known to decode twice, normalise or cut short.
const UNUSUAL_NAMES: [&str; 5] =
    ["a b+c", "100%25 #1", "a&b=c;d", "Malm\u{f6} \u{6771}\u{4eac}", "what?"];

/// A directory with a new random name, and the files that may have been written in it.
pub(super) struct Scratch {
    dir: Dir,
    /// They are deleted by name, which needs no permission to list.
    files: Vec<File>,
}

impl Scratch {
    pub fn new(parent: &Dir) -> Result<Self> {
        let id = unique_id()?;
        // Transfers and datasets ignore a probe's name, but it starts with a dot.
        let hides_dot_files = parent.store().capabilities().has(Capability::HidesFiles);
        let name = if hides_dot_files { format!("wharf-doctor-{id}") } else { probe_name(&id) };
        Ok(Self { dir: parent.dir(name)?, files: Vec::new() })
    }

    /// Notes for the cleanup that `file` exists, or may exist, after a write that gave `result`.
    fn track<T>(&mut self, file: &File, result: Result<T>) -> Result<T> {
        let may_exist = result.as_ref().err().is_none_or(Error::is_retryable);
        if may_exist && !self.files.contains(file) {
            self.files.push(file.clone());
        }
        result
    }

    async fn create(&mut self, name: &str) -> Result<File> {
        let file = self.dir.file(name)?;
        let result = file.write(CONTENT).await;
        self.track(&file, result)?;
        Ok(file)
    }

    pub async fn write(&mut self) -> Result<()> {
        self.create(FIRST_FILE).await?;
        Ok(())
    }

    pub async fn read(&self) -> Result<()> {
        let file = self.dir.file(FIRST_FILE)?;
        verify(&file).await?;
        if file.read_range(3..9).await? != CONTENT[3..9] {
            return Err(wrong_result("a range of a file came back with other bytes"));
        }
        Ok(())
    }

    /// Uploads a single part, because only the last part of an upload may be small.
    pub async fn multipart(&mut self, can_read: bool) -> Result<()> {
        let file = self.dir.file("multipart")?;
        let backend = file.store().backend()?;
        let upload = backend.begin_upload(file.path(), &WriteOptions::default()).await?;
        let part = Part::new(0, 0..CONTENT.len() as u64);
        let result = match upload.put_part(&part, Bytes::from(CONTENT).into()).await {
            Ok(()) => upload.commit().await,
            Err(error) => Err(error),
        };
        if result.is_err()
            && let Err(error) = upload.abort().await
        {
            tracing::debug!(%error, "cannot abort the upload");
        }
        self.track(&file, result)?;
        if can_read { verify(&file).await } else { Ok(()) }
    }

    /// Each write has a different length, because a version may be derived from the size and time.
    pub async fn conditional_write(&mut self) -> Result<()> {
        let file = self.dir.file("conditional")?;
        let result = file.write("1").if_absent().await;
        let created = self.track(&file, result)?;
        expect_refusal(file.write("22").if_absent().await, ErrorKind::AlreadyExists)?;

        let has_compare_and_swap = file.store().capabilities().has(Capability::CompareAndSwap);
        let Some(version) = created.version().filter(|_| has_compare_and_swap) else {
            let message = "a write can require that a file is absent, but not that it is unchanged";
            return Err(Error::new(ErrorKind::Unsupported, message));
        };
        file.write("333").if_version(version.clone()).await?;
        expect_refusal(file.write("4444").if_version(version.clone()).await, ErrorKind::Changed)
    }

    pub async fn copy(&mut self) -> Result<()> {
        let original = self.dir.file(FIRST_FILE)?;
        let copy = self.dir.file("copy")?;
        let store = self.dir.store();
        store.capabilities().require(Capability::DirectCopy)?;
        let source = CopySource::new(
            store.identity().clone(),
            original.path().clone(),
            original.stat().await?,
        );
        let result = store.backend()?.copy(&source, copy.path(), &WriteOptions::default()).await;
        self.track(&copy, result)?;
        verify(&copy).await
    }

    pub async fn delete(&mut self) -> Result<()> {
        let file = self.dir.file(FIRST_FILE)?;
        file.remove().missing_ok().await?;
        if file.exists().await.unwrap_or(false) {
            return Err(wrong_result(
                "the server accepted the deletion, but the file is still there",
            ));
        }
        self.files.retain(|written| *written != file);
        Ok(())
    }

    pub async fn unusual_names(&mut self, can_read: bool) -> Result<()> {
        let mut files = Vec::new();
        for name in UNUSUAL_NAMES {
            match self.create(name).await {
                Ok(file) => files.push(file),
                // Wharf knows that the store cannot have this name, and refuses it in every write.
                Err(error) if error.kind() == ErrorKind::InvalidName => {}
                Err(error) => return Err(about_name(name, &error)),
            }
        }
        let listed: Vec<File> =
            self.dir.walk().and_then(async |entry| entry.into_file()).try_collect().await?;
        // If the server stored a file under another name, the cleanup has to delete that name.
        for file in &listed {
            self.track(file, Ok(()))?;
        }
        for file in files {
            if !listed.contains(&file) {
                return Err(wrong_result(format!(
                    "{:?} was stored under another name",
                    file.name()
                )));
            }
            if can_read {
                verify(&file).await.map_err(|error| about_name(file.name(), &error))?;
            }
        }
        Ok(())
    }

    /// Deletes everything that was written.
    pub async fn remove(self) -> Result<()> {
        let mut first_error = None;
        for file in &self.files {
            first_error = first_error.or(file.remove().missing_ok().await.err());
        }
        // Even a failed write may have created the directory.
        if first_error.is_none()
            && self.dir.store().capabilities().has(Capability::Directories)
            && self.dir.exists().await.unwrap_or(false)
        {
            first_error = self.dir.remove_all().await.err();
        }
        let Some(error) = first_error else { return Ok(()) };
        let message = format!("the test files in {} remain: {}", self.dir, error.message());
        Err(Error::new(ErrorKind::Other, message)
            .with_hint("delete that directory with credentials that may delete"))
    }
}

async fn verify(file: &File) -> Result<()> {
    if file.read().await? != CONTENT {
        return Err(wrong_result("a file came back with other content than was written"));
    }
    Ok(())
}

fn expect_refusal(result: Result<Stat>, expected: ErrorKind) -> Result<()> {
    match result {
        Err(error) if error.kind() == expected => Ok(()),
        Err(error) => Err(error),
        Ok(_) => Err(wrong_result("the server accepts a write's condition, but ignores it").with_hint(
            "upgrade the server; until then locks refuse to work there, and `if_version` is not safe",
        )),
    }
}

fn wrong_result(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidData, message)
}

fn about_name(name: &str, error: &Error) -> Error {
    wrong_result(format!("{name:?}: {}", error.message()))
}
