//! `AsObjectStore`, which implements `ObjectStore` on top of a Wharf directory.

use std::fmt;

use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt, future};
use object_store::path::Path as Location;
use object_store::{
    Attributes, CopyMode, CopyOptions, GetOptions, GetRange, GetResult, GetResultPayload,
    ListResult, MultipartUpload, ObjectMeta, ObjectStore, PutMode, PutMultipartOptions, PutOptions,
    PutPayload, PutResult, RenameOptions, RenameTargetMode, Result, TagSet,
};
use wharf_core::backend::{Download, ReadOptions, async_trait};
use wharf_core::internal::is_temp_name;
use wharf_core::{Capability, Error, ErrorKind, Metadata, Properties, Version};
use wharf_fs::{Dir, Entry, File};

use crate::v0_14::convert::{self, from_wharf_error, from_wharf_write_error};
use crate::v0_14::multipart::Multipart;

/// The number of deletions that `delete_stream` runs concurrently.
const DELETE_CONCURRENCY: usize = 16;

/// Exposes a Wharf directory as an `ObjectStore`. An object's ETag is its Wharf version.
///
/// The [crate documentation](crate) has an example.
#[derive(Clone, Debug)]
pub struct AsObjectStore {
    root: Dir,
}

impl AsObjectStore {
    /// Creates an object store whose root is `dir`.
    pub fn new(dir: Dir) -> Self {
        Self { root: dir }
    }

    fn file(&self, location: &Location) -> Result<File> {
        self.root.file(location).map_err(from_wharf_error)
    }

    /// Lists `prefix`, and pairs each entry with its full location. A missing directory is empty.
    fn entries(
        &self,
        prefix: Option<&Location>,
        recursive: bool,
    ) -> BoxStream<'static, Result<(Location, Entry)>> {
        let prefix = prefix.cloned().unwrap_or_default();
        let dir = match self.root.dir(&prefix) {
            Ok(dir) => dir,
            Err(error) => return stream::iter([Err(from_wharf_error(error))]).boxed(),
        };
        let listing = if recursive { dir.walk() } else { dir.list() };
        let store_root = self.root.store().root();
        let entries = listing.enumerate().filter_map(move |(position, item)| {
            let store_root = store_root.clone();
            let prefix = prefix.clone();
            async move {
                match item {
                    // An upload must be invisible until it is complete.
                    Ok(entry) if entry.is_file() && is_temp_name(entry.name()) => None,
                    Ok(entry) => Some(with_location(&prefix, entry)),
                    Err(error) if position == 0 && is_missing_dir(&error, &store_root).await => {
                        None
                    }
                    Err(error) => Some(Err(from_wharf_error(error))),
                }
            }
        });
        entries.boxed()
    }

    /// Checks that the store has the `capability` that a write's `option` needs.
    fn check_write_option(&self, option: &str, capability: Capability) -> Result<()> {
        let capabilities = self.root.store().capabilities();
        capabilities.require(Capability::Write).map_err(from_wharf_error)?;
        if !capabilities.has(capability) {
            let operation = format!("`put` with {option}, on a store without {capability},");
            return Err(convert::not_implemented(operation));
        }
        Ok(())
    }

    /// Converts the attributes of a write, and fails unless the store can keep all of them.
    fn properties(&self, attributes: &Attributes) -> Result<Properties> {
        if !attributes.is_empty() {
            self.check_write_option("attributes", Capability::Properties)?;
        }
        convert::to_properties_strict(attributes)
    }

    /// Converts tags. If the store does not support tags they are ignored, as `object_store` specifies.
    fn tags(&self, tags: &TagSet) -> Metadata {
        if !self.root.store().capabilities().has(Capability::Tags) {
            return Metadata::default();
        }
        url::form_urlencoded::parse(tags.encoded().as_bytes()).into_owned().collect()
    }
}

fn with_location(prefix: &Location, entry: Entry) -> Result<(Location, Entry)> {
    let location = Location::parse(format!("{prefix}/{}", entry.path()))?;
    Ok((location, entry))
}

/// Returns whether a listing failed only because its directory does not exist.
async fn is_missing_dir(error: &Error, store_root: &Dir) -> bool {
    let is_about_the_dir = error.entry().is_none();
    if !is_about_the_dir || !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
    {
        return false;
    }
    // A missing bucket is `NotFound` too, and must remain an error.
    store_root.exists().await.unwrap_or(false)
}

/// Reads through the backend, which returns the stat and the body from a single request.
async fn download(file: &File, options: ReadOptions) -> Result<Download> {
    let read = async { file.store().backend()?.read(file.path(), options).await };
    read.await.map_err(|error| from_wharf_error(error.at("read", file.url())))
}

async fn read_options(file: &File, range: Option<&GetRange>) -> Result<ReadOptions> {
    match range {
        None => Ok(ReadOptions::default()),
        Some(GetRange::Bounded(range)) => Ok(ReadOptions::new(range.clone(), None)),
        Some(GetRange::Offset(start)) => Ok(ReadOptions::new(*start.., None)),
        // Wharf has no suffix ranges. Find the size, and pin the read to the version that has it.
        Some(GetRange::Suffix(count)) => {
            let stat = file.stat().await.map_err(from_wharf_error)?;
            let start = stat.size().saturating_sub(*count);
            Ok(ReadOptions::new(start.., stat.version().cloned()))
        }
    }
}

#[async_trait]
impl ObjectStore for AsObjectStore {
    async fn put_opts(
        &self,
        location: &Location,
        payload: PutPayload,
        options: PutOptions,
    ) -> Result<PutResult> {
        let properties = self.properties(&options.attributes)?;
        let write = self
            .file(location)?
            .write(bytes::Bytes::from(payload))
            .properties(properties)
            .tags(self.tags(&options.tags));
        let write = match options.mode {
            PutMode::Overwrite => write,
            PutMode::Create => {
                self.check_write_option("`PutMode::Create`", Capability::CreateIfAbsent)?;
                write.if_absent()
            }
            PutMode::Update(update) => {
                self.check_write_option("`PutMode::Update`", Capability::CompareAndSwap)?;
                let Some(e_tag) = update.e_tag else {
                    let error =
                        Error::invalid_input("a conditional update requires the object's ETag");
                    return Err(from_wharf_error(error));
                };
                write.if_version(Version::new(e_tag))
            }
        };
        let stat = write.await.map_err(from_wharf_write_error)?;
        Ok(convert::to_put_result(&stat))
    }

    async fn put_multipart_opts(
        &self,
        location: &Location,
        options: PutMultipartOptions,
    ) -> Result<Box<dyn MultipartUpload>> {
        let properties = self.properties(&options.attributes)?;
        let open =
            self.file(location)?.writer().properties(properties).tags(self.tags(&options.tags));
        let writer = open.await.map_err(from_wharf_write_error)?;
        Ok(Box::new(Multipart::new(writer)))
    }

    async fn get_opts(&self, location: &Location, options: GetOptions) -> Result<GetResult> {
        if options.version.is_some() {
            return Err(from_wharf_error(Error::unsupported("reading earlier versions")));
        }
        let file = self.file(location)?;
        let Download { stat, body, .. } = if options.head {
            let stat = file.stat().await.map_err(from_wharf_error)?;
            Download::new(stat, bytes::Bytes::new().into())
        } else {
            let read_options = read_options(&file, options.range.as_ref()).await?;
            download(&file, read_options).await?
        };

        let meta = convert::to_object_meta(location.clone(), &stat);
        options.check_preconditions(&meta)?;
        // Wharf clamps a range to the file, but `object_store` rejects one that starts past its end.
        let range = match options.range {
            Some(range) => range
                .as_range(meta.size)
                .map_err(|error| from_wharf_error(Error::invalid_input(error.to_string())))?,
            None => 0..meta.size,
        };
        Ok(GetResult {
            payload: GetResultPayload::Stream(body.map_err(from_wharf_error).boxed()),
            range,
            attributes: convert::to_attributes(stat.properties().cloned().unwrap_or_default()),
            extensions: Default::default(),
            meta,
        })
    }

    fn delete_stream(
        &self,
        locations: BoxStream<'static, Result<Location>>,
    ) -> BoxStream<'static, Result<Location>> {
        let store = self.clone();
        let delete = move |location: Result<Location>| {
            let store = store.clone();
            async move {
                let location = location?;
                store.file(&location)?.remove().missing_ok().await.map_err(from_wharf_error)?;
                Ok(location)
            }
        };
        locations.map(delete).buffered(DELETE_CONCURRENCY).boxed()
    }

    fn list(&self, prefix: Option<&Location>) -> BoxStream<'static, Result<ObjectMeta>> {
        let files =
            self.entries(prefix, true).try_filter(|(_, entry)| future::ready(entry.is_file()));
        files.map_ok(|(location, entry)| convert::to_object_meta(location, entry.stat())).boxed()
    }

    async fn list_with_delimiter(&self, prefix: Option<&Location>) -> Result<ListResult> {
        let mut result = ListResult {
            common_prefixes: Vec::new(),
            objects: Vec::new(),
            extensions: Default::default(),
        };
        let mut entries = self.entries(prefix, false);
        while let Some((location, entry)) = entries.try_next().await? {
            if entry.is_dir() {
                result.common_prefixes.push(location);
            } else {
                result.objects.push(convert::to_object_meta(location, entry.stat()));
            }
        }
        Ok(result)
    }

    async fn copy_opts(&self, from: &Location, to: &Location, options: CopyOptions) -> Result<()> {
        let Download { stat, body, .. } =
            download(&self.file(from)?, ReadOptions::default()).await?;
        let properties = stat.properties().cloned().unwrap_or_default();
        let mut write = self.file(to)?.write_stream(body).size(stat.size()).properties(properties);
        if options.mode == CopyMode::Create {
            write = write.if_absent();
        }
        write.await.map_err(from_wharf_write_error)?;
        Ok(())
    }

    async fn rename_opts(
        &self,
        from: &Location,
        to: &Location,
        options: RenameOptions,
    ) -> Result<()> {
        let mut rename = self.file(from)?.rename(&self.file(to)?);
        if options.target_mode == RenameTargetMode::Overwrite {
            rename = rename.overwrite();
        }
        rename.await.map_err(from_wharf_write_error)
    }
}

impl fmt::Display for AsObjectStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Wharf({})", self.root)
    }
}
