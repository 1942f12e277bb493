//! Chooses what is written along with a file's content: its time, mode, properties and tags.

use std::time::SystemTime;

use wharf_core::backend::{Condition, WriteOptions};
use wharf_core::{Capabilities, Capability, Metadata, Path, Properties, Result, Stat};
use wharf_store_util::moving::visible_tags;

use crate::{IfExists, Job};

impl Job {
    /// Records that the version described by `source` is the one being copied, and returns the
    /// options to write it with. Fails if the destination does not accept those options.
    pub(super) async fn prepare_write(&self, source: &Stat) -> Result<WriteOptions> {
        let context = &self.context;
        let settings = &context.settings;
        let source_capabilities = context.source_store.capabilities();
        let destination_capabilities = context.destination_store.capabilities();
        self.set_size(source.size());

        let mut options = WriteOptions::default();
        options.condition = self.write_condition();
        options.may_check_first = true;
        // A move deletes the source next, so the copy must survive a crash.
        options.durable = settings.is_move();
        // Storage classes and keys have meaning only within one service.
        let source_bucket = context.source_store.identity().holder();
        let destination_bucket = context.destination_store.identity().holder();
        if settings.is_move() && source_bucket.service() == destination_bucket.service() {
            let is_same_bucket = source_bucket == destination_bucket;
            if !is_same_bucket
                && let Some(key) =
                    source.encryption().and_then(|encryption| encryption.key.as_ref())
            {
                self.warn_that_key_follows(key);
            }
            // Azure reports a blob's tier in a stat or a listing, but not with its content.
            if source.storage_class().is_none() && source.version() == self.stat().version() {
                options.keep_storage_of(self.stat(), is_same_bucket);
            }
            options.keep_storage_of(source, is_same_bucket);
        }

        let modified = content_modified(source, source_capabilities);
        let can_set_modified = destination_capabilities.has(Capability::SetModified);
        // If the destination is the source itself, only its new time stops a move from deleting it.
        let may_rewrite_source = settings.is_move() && self.reads_source_first();
        if can_set_modified && !may_rewrite_source {
            options.modified = modified;
        }
        if destination_capabilities.has(Capability::Hierarchy)
            && destination_capabilities.has(Capability::Permissions)
        {
            options.mode = source.mode();
        }
        if destination_capabilities.has(Capability::Properties) {
            options.properties = self.properties_to_write(source);
            // A store that cannot set the time keeps it in the object's metadata instead.
            options.properties.source_modified = if can_set_modified { None } else { modified };
        }
        if source_capabilities.has(Capability::Tags)
            && destination_capabilities.has(Capability::Tags)
        {
            if settings.tags {
                options.tags = self.source().tags().await?;
            } else if settings.is_move() {
                options.tags = visible_tags(&*context.source_store, self.source().path()).await?;
            }
        }

        context
            .destination_store
            .check_write(self.target().path(), &options)
            .map_err(|error| self.write_error(error))?;
        Ok(options)
    }

    /// The other bucket's users may not be allowed to use the key, for example in another account.
    fn warn_that_key_follows(&self, key: &str) {
        let context = &self.context;
        // The destination's options may set another key.
        if context.destination_store.write_settings().is_none() {
            context.key_warning.call_once(|| {
                context.warn(format!(
                    "files that are moved to another bucket keep their encryption key, such as \
                     {key}, where the service allows that; check that its users may use that key"
                ));
            });
        }
    }

    /// Returns `IfAbsent` if an existing file must not be replaced, and the store can enforce that.
    pub(crate) fn write_condition(&self) -> Condition {
        let context = &self.context;
        let must_be_absent = context.settings.if_exists != IfExists::Overwrite;
        let can_enforce = context.destination_store.capabilities().has(Capability::CreateIfAbsent);
        if must_be_absent && can_enforce { Condition::IfAbsent } else { Condition::Always }
    }

    /// Returns the metadata that was assigned to the source's handle, if the transfer copies metadata.
    pub(crate) fn assigned_metadata(&self) -> Option<Metadata> {
        if self.context.settings.metadata { self.source().assigned_metadata() } else { None }
    }

    /// Content headers are always copied. User metadata is copied only on request, or by a move.
    fn properties_to_write(&self, source: &Stat) -> Properties {
        let settings = &self.context.settings;
        let mut properties = source.properties().cloned().unwrap_or_default();
        if source.properties().is_none() {
            properties.content_type = guess_content_type(self.source().path());
        }
        if let Some(assigned) = self.assigned_metadata() {
            properties.metadata = assigned;
        } else if !settings.metadata && !settings.is_move() {
            // rclone's `mtime` is not lost, because it becomes the copy's modification time.
            if properties.metadata.keys().any(|name| name != "mtime") {
                self.leave_metadata_behind();
            }
            properties.metadata.clear();
        }
        properties
    }
}

/// When the content last changed. An object store's own timestamp is only the upload time.
fn content_modified(stat: &Stat, store: Capabilities) -> Option<SystemTime> {
    if store.has(Capability::SetModified) {
        return stat.modified();
    }
    let stored = stat.properties().and_then(|properties| properties.source_modified);
    stored.or(stat.modified())
}

fn guess_content_type(path: &Path) -> Option<String> {
    mime_guess::from_ext(path.extension()?).first_raw().map(str::to_owned)
}
