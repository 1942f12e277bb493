//! Multipart uploads to Azure: stages blocks, then commits the block list.
//!
//! Azure has no upload IDs, so all writers of a blob share its uncommitted blocks. Each block ID
//! therefore includes the upload's write ID, and concurrent writers never commit each other's blocks.
//!
//! No block can be staged on a page, append or archived blob. The blocks then go to a temporary
//! name, so that the old blob stays until all of the new content has arrived.
//!
//! See <https://learn.microsoft.com/rest/api/storageservices/put-block-list>.

use std::collections::BTreeMap;
use std::sync::{Mutex, OnceLock};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use wharf_core::backend::{
    Body, Condition, CopySource, Identity, Part, PartLimits, ReadOptions, Reopened, Upload,
    WriteOptions, async_trait,
};
use wharf_core::internal::temp_name;
use wharf_core::{ErrorKind, Path, Result, Stat};
use wharf_object_store::{Cloud, Request, WriteId, xml};
use wharf_support::lock;

use crate::dialect::AzureDialect;
use crate::properties::put_request;
use crate::storage::Storage;
use crate::{copy, replace};

/// Azure allows 50,000 blocks of up to 4,000 MiB each. The minimum of 64 KiB is Wharf's own.
pub(crate) const PART_LIMITS: PartLimits = PartLimits::buffered(64 << 10, 4000 << 20, 50_000);

pub(crate) struct AzureUpload {
    cloud: Cloud<AzureDialect>,
    path: Path,
    options: WriteOptions,
    storage: Storage,
    /// Where the blocks are staged, if the blob at `path` does not accept them.
    temp_path: OnceLock<Path>,
    /// Also serves as the token with which the upload is resumed.
    write_id: WriteId,
    /// The size of each staged block, by index.
    block_sizes: Mutex<BTreeMap<u32, u64>>,
}

impl AzureUpload {
    /// Starts an upload. Azure needs no request for that.
    pub fn begin(cloud: &Cloud<AzureDialect>, path: &Path, options: &WriteOptions) -> Result<Self> {
        let write_id = WriteId::for_multipart(&options.condition, options.resumable)?;
        Self::new(cloud, path, options, write_id)
    }

    fn new(
        cloud: &Cloud<AzureDialect>,
        path: &Path,
        options: &WriteOptions,
        write_id: WriteId,
    ) -> Result<Self> {
        let storage = cloud.storage.for_write(options);
        // Invalid options are rejected now, and not only at the commit.
        put_request(cloud, path, options, &storage, &write_id)?;
        Ok(Self {
            cloud: cloud.clone(),
            path: path.clone(),
            options: options.clone(),
            storage,
            temp_path: OnceLock::new(),
            write_id,
            block_sizes: Mutex::default(),
        })
    }

    /// Resumes an upload, reusing those of `parts` that Azure still has.
    pub async fn reopen(
        cloud: &Cloud<AzureDialect>,
        path: &Path,
        options: &WriteOptions,
        token: &str,
        parts: &[Part],
    ) -> Result<Reopened> {
        let upload = Self::new(cloud, path, options, WriteId::restore(token))?;
        let on_server = list_uncommitted_blocks(cloud, path).await?;
        let mut reusable = Vec::new();
        for part in parts {
            if on_server.get(&upload.block_id(part.index)) == Some(&part.size()) {
                lock(&upload.block_sizes).insert(part.index, part.size());
                reusable.push(part.clone());
            }
        }
        if !reusable.is_empty() {
            return Ok(Reopened::Open(Box::new(upload), reusable));
        }
        // The blocks were either committed or discarded. The write ID shows which.
        match cloud.stat_if_written_by(path, &upload.write_id).await? {
            Some(stat) => Ok(Reopened::Published(stat)),
            None => Err(ErrorKind::NotFound.into()),
        }
    }

    /// The index is padded because all block IDs of one blob must have the same length.
    fn block_id(&self, index: u32) -> String {
        BASE64_STANDARD.encode(format!("{}{index:016}", self.write_id.as_str()))
    }

    /// Builds the request for `part`. The caller adds either a body or a copy source.
    pub fn part_request(&self, part: &Part) -> Result<Request> {
        let request = Request::put(self.temp_path.get().unwrap_or(&self.path))
            .query("comp", "block")
            .query("blockid", self.block_id(part.index));
        // Each block is encrypted as it arrives. The tier is set by the commit.
        self.storage.without_tier().add_to(request)
    }

    /// Sends the request that uploads or copies `part`, and records the block for the commit.
    pub async fn send_part(&self, part: &Part, request: Request) -> Result<()> {
        self.cloud.fetch(&request).await?;
        lock(&self.block_sizes).insert(part.index, part.size());
        Ok(())
    }

    /// Commits the blocks that are staged on `path`.
    async fn put_block_list(
        &self,
        path: &Path,
        storage: &Storage,
        condition: &Condition,
    ) -> Result<Stat> {
        let block_sizes = lock(&self.block_sizes).clone();
        let mut document = String::from("<?xml version=\"1.0\" encoding=\"utf-8\"?><BlockList>");
        for index in block_sizes.keys() {
            // `Latest` also finds blocks that are already committed, so the request can be retried.
            document += &format!("<Latest>{}</Latest>", self.block_id(*index));
        }
        document += "</BlockList>";

        let request = put_request(&self.cloud, path, &self.options, storage, &self.write_id)?
            .query("comp", "blocklist")
            .long_running()
            .body(document);
        let size = block_sizes.values().sum();
        self.cloud.publish(request, size, condition, &self.write_id, None).await
    }

    /// Commits the temporary blob, and replaces the destination with a copy of it.
    async fn commit_through(&self, temp_path: &Path) -> Result<Stat> {
        let cloud = &self.cloud;
        // It gets no tier, because an archived blob could not be copied.
        self.put_block_list(temp_path, &self.storage.without_tier(), &Condition::Always).await?;
        let temp = cloud.stat_object(temp_path).await?;

        let mut options = match replace::make_way(cloud, &self.path, &self.options).await {
            Ok(options) => options,
            Err(error) => {
                self.delete_temp(temp_path).await;
                return Err(error);
            }
        };
        // These include the default content type, so the copy changes no content header.
        options.properties = temp.properties().cloned().unwrap_or_default();
        let source = CopySource::new(Identity::new("", &cloud.container), temp_path.clone(), temp);
        let result = match copy::copy(cloud, &source, &self.path, &options).await {
            Err(error)
                if matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::Unsupported) =>
            {
                self.upload_again(&source, &options).await
            }
            result => result,
        };
        let stat = result.map_err(|error| {
            error.with_hint(format!("the old blob is deleted; the new content is in `{temp_path}`"))
        })?;
        self.delete_temp(temp_path).await;
        Ok(stat)
    }

    /// Copies the temporary blob through this process, one block at a time.
    async fn upload_again(&self, temp: &CopySource, options: &WriteOptions) -> Result<Stat> {
        let upload = Self::begin(&self.cloud, &self.path, options)?;
        let block_sizes = lock(&self.block_sizes).clone();
        let mut start = 0;
        for (index, size) in block_sizes {
            let range = start..start + size;
            let read_options = ReadOptions::new(range.clone(), temp.stat().version().cloned());
            let download = self.cloud.read(temp.path(), read_options).await?;
            let part = Part::new(index, range);
            let content = download.body.into_bytes().await?;
            upload
                .send_part(&part, upload.part_request(&part)?.body_with_md5(content).await?)
                .await?;
            start += size;
        }
        upload.put_block_list(&self.path, &upload.storage, &options.condition).await
    }

    async fn delete_temp(&self, temp_path: &Path) {
        if let Err(error) = self.cloud.delete(temp_path, None).await {
            tracing::warn!(%error, "could not delete the temporary blob {temp_path}");
        }
    }
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
struct BlockList {
    uncommitted_blocks: Blocks,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "PascalCase", default)]
struct Blocks {
    block: Vec<Block>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Block {
    name: String,
    size: u64,
}

/// Returns the size of each uncommitted block of the blob, by block ID.
async fn list_uncommitted_blocks(
    cloud: &Cloud<AzureDialect>,
    path: &Path,
) -> Result<BTreeMap<String, u64>> {
    let request = Request::get(path)
        .query("comp", "blocklist")
        .query("blocklisttype", "uncommitted")
        .expect_xml("BlockList");
    let response = cloud.fetch(&request).await?;
    let BlockList { uncommitted_blocks } = xml::parse(&response.body)?;
    Ok(uncommitted_blocks.block.into_iter().map(|block| (block.name, block.size)).collect())
}

#[async_trait]
impl Upload for AzureUpload {
    async fn put_part(&self, part: &Part, body: Body) -> Result<()> {
        let content = body.into_bytes().await?;
        let request = self.part_request(part)?.body_with_md5(content.clone()).await?;
        match self.send_part(part, request).await {
            Err(error) if replace::is_in_the_way(&error) => {}
            result => return result,
        }
        if self.options.condition == Condition::IfAbsent {
            return Err(ErrorKind::AlreadyExists.into());
        }
        let name = Path::parse(temp_name(self.write_id.as_str()))?;
        self.temp_path.get_or_init(|| self.path.parent().unwrap_or_default().concat(&name));
        let request = self.part_request(part)?.body_with_md5(content).await?;
        self.send_part(part, request).await
    }

    async fn commit(&self) -> Result<Stat> {
        match self.temp_path.get() {
            Some(temp_path) => self.commit_through(temp_path).await,
            None => self.put_block_list(&self.path, &self.storage, &self.options.condition).await,
        }
    }

    /// Does nothing, because Azure has no operation that deletes only uncommitted blocks. No listing
    /// or read shows them, and Azure discards them at the blob's next write or after seven days.
    async fn abort(&self) -> Result<()> {
        Ok(())
    }

    fn keep(&self) -> Option<String> {
        Some(self.write_id.as_str().to_owned())
    }
}
