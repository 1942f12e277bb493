//! The `PageSource` trait: what a listing needs from the service.

use std::sync::atomic::AtomicBool;

use wharf_core::Result;

use crate::{Cloud, Dialect, Object, Page, PageQuery};

/// A service that returns pages of keys. It is a trait so that tests can list without HTTP.
pub(crate) trait PageSource: Clone + Send + Sync + 'static {
    /// A page with fewer keys says too little about the keys that follow it to plan a split.
    const MIN_PAGE_TO_SPLIT: usize = 100;

    /// Fetches the page that `query` selects.
    fn fetch_page(&self, query: &PageQuery) -> impl Future<Output = Result<Page>> + Send;

    /// See [`Dialect::HAS_START_AFTER`].
    fn has_start_after(&self) -> bool;

    /// Set once the server has ignored or rejected [`PageQuery::start_after`].
    fn start_after_failed(&self) -> &AtomicBool;

    /// See [`Dialect::HAS_FOLDER_OBJECTS`].
    fn has_folder_objects(&self) -> bool;

    /// See [`Dialect::lists_folders_contiguously`].
    fn has_contiguous_folders(&self) -> bool;

    /// Fetches the page that `query` selects, and advances `query` to the next page.
    ///
    /// After the last page, `query.token` is `None`.
    fn next_page(&self, query: &mut PageQuery) -> impl Future<Output = Result<Vec<Object>>> + Send {
        async move {
            let page = self.fetch_page(query).await?;
            query.advance(page.next_token)?;
            Ok(page.objects)
        }
    }
}

impl<D: Dialect> Cloud<D> {
    async fn fetch_page_of_keys(&self, query: &PageQuery) -> Result<Page> {
        let response = match self.fetch(&self.page_request(query)).await {
            Err(error) if self.fall_back_from_listing_error(query, &error) => {
                self.fetch(&self.page_request(query)).await?
            }
            Err(error) if self.is_impossible_prefix(query, &error).await => {
                return Ok(Page { objects: Vec::new(), next_token: None });
            }
            result => result?,
        };
        self.parse_page(&response.body)
    }
}

impl<D: Dialect> PageSource for Cloud<D> {
    async fn fetch_page(&self, query: &PageQuery) -> Result<Page> {
        let Some(key_map) = self.key_map() else {
            return self.fetch_page_of_keys(query).await;
        };
        let mut query = query.clone();
        query.prefix = key_map.to_key(&query.prefix);
        query.start_after = query.start_after.map(|path| key_map.to_key(&path));
        let mut page = self.fetch_page_of_keys(&query).await?;
        let to_path =
            |object: Object| Some(Object { key: key_map.to_path(&object.key)?, ..object });
        page.objects = page.objects.into_iter().filter_map(to_path).collect();
        Ok(page)
    }

    fn has_start_after(&self) -> bool {
        D::HAS_START_AFTER
    }

    fn start_after_failed(&self) -> &AtomicBool {
        self.start_after_flag()
    }

    fn has_folder_objects(&self) -> bool {
        D::HAS_FOLDER_OBJECTS
    }

    fn has_contiguous_folders(&self) -> bool {
        self.lists_folders_contiguously()
    }
}
