//! The methods of `File` that write, and their builders.

mod upload;
mod writer;

use bytes::Bytes;
use futures::{Stream, TryStreamExt};
use wharf_core::backend::{Backend, Body, Condition, WriteOptions};
use wharf_core::{Error, IntoBytes, Path, Properties, Result, Stat, Version};
use wharf_support::{Op, operation};

pub(crate) use self::upload::{UploadSettings, upload};
pub use self::writer::Writer;
use crate::properties::collect_metadata;
use crate::{BlockingWriter, File};

/// Every write replaces the whole file, creates any missing parent directories, and returns the new
/// size and version.
impl File {
    /// Writes `content` to the file.
    ///
    /// ```
    /// # let file = wharf_fs::Store::new(wharf_memory::Memory::new()).file("a.txt")?;
    /// let first = file.write("one").content_type("text/plain").if_absent().wait()?;
    ///
    /// // Compare-and-swap: replace the file only if nobody else has since.
    /// if let Some(version) = first.version() {
    ///     file.write("two").if_version(version.clone()).wait()?;
    /// }
    /// # Ok::<(), wharf_fs::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - `AlreadyExists` if [`if_absent`](Write::if_absent) is set and the file exists.
    /// - `Changed` if [`if_version`](Write::if_version) is set and the version differs.
    /// - `Unsupported` if the store is read-only or does not support one of the options.
    pub fn write(&self, content: impl IntoBytes) -> Write {
        Write { request: WriteRequest::new(self), body: content.into_bytes().into() }
    }

    /// Writes `text` to the file, as UTF-8 unless you set [`encoding`](WriteText::encoding).
    ///
    /// ```
    /// # let file = wharf_fs::Store::new(wharf_memory::Memory::new()).file("a.txt")?;
    /// let stat = file.write_text("Malmö").encoding("cp1252").wait()?;
    /// assert_eq!(stat.size(), 5);
    /// # Ok::<(), wharf_fs::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if the encoding is unknown or cannot represent `text`, and otherwise as [`File::write`]
    /// does.
    pub fn write_text(&self, text: impl Into<String>) -> WriteText {
        WriteText {
            request: WriteRequest::new(self),
            text: text.into(),
            encoding: "utf-8".to_owned(),
        }
    }

    /// Writes the chunks of a stream to the file.
    ///
    /// ```
    /// # let dir = wharf_fs::Store::new(wharf_memory::Memory::new()).root();
    /// # let source = dir.file("source")?;
    /// # source.write("hello").wait()?;
    /// let chunks = source.chunks(1024);
    /// dir.file("copy")?.write_stream(chunks).wait()?;
    /// # Ok::<(), wharf_fs::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the stream yields an error, the write fails with it and nothing is published. Otherwise it
    /// fails as [`File::write`] does.
    pub fn write_stream<E: Into<Error> + 'static>(
        &self,
        chunks: impl Stream<Item = Result<Bytes, E>> + Send + 'static,
    ) -> Write {
        let body = Body::new(chunks.map_err(Into::into), None);
        Write { request: WriteRequest::new(self), body }
    }

    /// Opens the file for writing incrementally.
    ///
    /// Awaiting the result returns a [`Writer`], and `.wait()` returns a [`BlockingWriter`]. Each has
    /// an example.
    ///
    /// # Errors
    ///
    /// Fails with `Unsupported` if the store is read-only or does not support one of the options.
    /// Errors from the upload itself are returned by a later write, or by [`Writer::finish`].
    pub fn writer(&self) -> OpenWriter {
        OpenWriter { request: WriteRequest::new(self) }
    }
}

/// Everything about a write except its content.
#[derive(Debug)]
struct WriteRequest {
    file: File,
    options: WriteOptions,
    settings: UploadSettings,
    /// The length of the content, if the caller declared it.
    size: Option<u64>,
}

impl WriteRequest {
    fn new(file: &File) -> Self {
        Self {
            file: file.clone(),
            options: WriteOptions::default(),
            settings: UploadSettings::new(file.store().chunk_size()),
            size: None,
        }
    }

    /// Fails if the store cannot accept this path or these options. Does no I/O.
    fn validate(&self, backend: &dyn Backend, path: &Path) -> Result<()> {
        self.options.check(backend.capabilities())?;
        backend.check_write(path, &self.options)
    }

    /// `body` is a `Result` so that an encoding error is reported as an error of this write.
    fn send(self, body: Result<Body>) -> Op<Stat> {
        self.file.handle.clone().call("write", |backend, path| async move {
            self.validate(&*backend, &path)?;
            let mut body = body?;
            if self.size.is_some() {
                // A body with a declared size fails if its length turns out to differ.
                body = Body::new(body, self.size);
            }
            upload(&backend, &path, body, &self.options, self.settings).await
        })
    }
}

/// Implements the options that all write builders share, for a type with a `request` field.
macro_rules! impl_write_options {
    ($builder:ident) => {
        impl $builder {
            /// Writes only if the file does not exist. Otherwise the write fails with `AlreadyExists`.
            pub fn if_absent(mut self) -> Self {
                self.request.options.condition = Condition::IfAbsent;
                self
            }

            /// Writes only if the file is still at `version`. Otherwise the write fails with `Changed`.
            pub fn if_version(mut self, version: Version) -> Self {
                self.request.options.condition = Condition::IfVersion(version);
                self
            }

            /// Sets the content type to store with the file.
            pub fn content_type(mut self, content_type: impl Into<String>) -> Self {
                self.request.options.properties.content_type = Some(content_type.into());
                self
            }

            /// Sets the user metadata to store with the file.
            pub fn metadata<K: Into<String>, V: Into<String>>(
                mut self,
                metadata: impl IntoIterator<Item = (K, V)>,
            ) -> Self {
                self.request.options.properties.metadata = collect_metadata(metadata);
                self
            }

            /// Sets all properties at once, replacing any content type and metadata set earlier.
            pub fn properties(mut self, properties: Properties) -> Self {
                self.request.options.properties = properties;
                self
            }

            /// Sets the tags to store with the file.
            pub fn tags<K: Into<String>, V: Into<String>>(
                mut self,
                tags: impl IntoIterator<Item = (K, V)>,
            ) -> Self {
                self.request.options.tags = collect_metadata(tags);
                self
            }

            /// Sets the file's modification time. The default is the time of the write.
            pub fn modified(mut self, time: std::time::SystemTime) -> Self {
                self.request.options.modified = Some(time);
                self
            }

            /// Sets the Unix mode of a new file, before the umask. An existing file keeps its mode.
            pub fn mode(mut self, mode: u32) -> Self {
                self.request.options.mode = Some(mode);
                self
            }

            /// Returns only once the file would survive a power failure, as with `fsync`. Writes to
            /// cloud stores are always durable.
            pub fn durable(mut self) -> Self {
                self.request.options.durable = true;
                self
            }

            /// Declares the length of the content, so that it can be split into equal parts. The write
            /// fails if the actual length differs.
            pub fn size(mut self, bytes: u64) -> Self {
                self.request.size = Some(bytes);
                self
            }

            /// Sets the part size of a multipart upload, within the store's limits. The default is
            /// [`Store::chunk_size`](crate::Store::chunk_size).
            pub fn chunk_size(mut self, bytes: u64) -> Self {
                self.request.settings.part_size = bytes;
                self
            }

            /// Limits the memory used for buffered parts. One part is always allowed, even if it is
            /// larger. The default is 64 MiB.
            pub fn memory(mut self, bytes: u64) -> Self {
                self.request.settings.max_memory = bytes;
                self
            }
        }
    };
}

/// The builder returned by [`File::write`] and [`File::write_stream`].
#[derive(Debug)]
#[must_use = "a call does nothing until it is awaited or ended with `.wait()`"]
pub struct Write {
    request: WriteRequest,
    body: Body,
}

impl Write {
    /// Sets every option of the backend's write at once. This is for transfers.
    #[doc(hidden)]
    pub fn backend_options(mut self, options: WriteOptions) -> Self {
        self.request.options = options;
        self
    }

    fn into_op(self) -> Op<Stat> {
        self.request.send(Ok(self.body))
    }
}

impl_write_options!(Write);
operation!(Write => Stat);

/// The builder returned by [`File::write_text`].
#[derive(Debug)]
#[must_use = "a call does nothing until it is awaited or ended with `.wait()`"]
pub struct WriteText {
    request: WriteRequest,
    text: String,
    encoding: String,
}

impl WriteText {
    /// Sets the encoding. With `utf-16` or `utf-8-sig`, the file starts with a byte-order mark.
    pub fn encoding(mut self, encoding: impl Into<String>) -> Self {
        self.encoding = encoding.into();
        self
    }

    fn into_op(self) -> Op<Stat> {
        let encoded = wharf_bytes::text::encode(&self.text, &self.encoding);
        self.request.send(encoded.map(|bytes| Bytes::from(bytes).into()))
    }
}

impl_write_options!(WriteText);
operation!(WriteText => Stat);

/// The builder returned by [`File::writer`].
#[derive(Debug)]
#[must_use = "a call does nothing until it is awaited or ended with `.wait()`"]
pub struct OpenWriter {
    request: WriteRequest,
}

impl OpenWriter {
    fn into_op(self) -> Op<Writer> {
        let Self { request } = self;
        request.file.handle.clone().call("write", |backend, path| async move {
            // `send` validates too, but in the background task, where the error would surface late.
            request.validate(&*backend, &path)?;
            Ok(Writer::start(request.file.clone(), |body| request.send(Ok(body))))
        })
    }
}

impl_write_options!(OpenWriter);
operation!(OpenWriter => Writer, blocking: BlockingWriter);
