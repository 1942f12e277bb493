//! One stretch of a listing, and the request that moves it on and may divide it.

use wharf_core::{Error, ErrorKind, Result, Stat};

use super::split::{self, Extent};
use crate::{Cloud, Dialect, Object, PageQuery};

/// Past this many folders, each may be too small for a request of its own. Without ranges to fall
/// back on, more is risked.
const MAX_FOLDERS: [usize; 2] = [512, 64];
const MAX_RANGES: usize = 15;

#[derive(Clone)]
pub(super) struct Lane {
    query: PageQuery,
    extent: Extent,
    /// How many pages it has fetched, counting those of the lane that it was divided from.
    pages: usize,
}

/// What a listing gives next, in order.
pub(super) enum Piece {
    Objects(Vec<Object>),
    Lane(Lane),
}

/// What the listing so far allows.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    pub folders: bool,
    pub ranges: usize,
}

impl Lane {
    pub fn new(prefix: String, delimited: bool) -> Self {
        let extent = Extent { stem: prefix.clone(), last: None };
        Self { query: PageQuery { prefix, delimited, ..PageQuery::default() }, extent, pages: 0 }
    }

    /// Fetches a page. Gives its objects, and then the lanes that take this one's place.
    pub async fn advance<D: Dialect>(
        mut self,
        cloud: Cloud<D>,
        allowance: Allowance,
    ) -> Result<(Vec<Object>, Vec<Piece>)> {
        let mut objects = cloud.next_page(&mut self.query).await?;
        self.pages += 1;
        // A key outside the listed prefix is for the caller to report.
        let end = objects.iter().position(|object| {
            object.key.starts_with(self.query.prefix.as_bytes()) && !self.extent.holds(&object.key)
        });
        objects.truncate(end.unwrap_or(objects.len()));
        if end.is_some() || self.query.token.is_none() {
            return Ok((objects, Vec::new()));
        }
        let keys: Vec<_> = objects.iter().map(|object| &*object.key).collect();
        let mut pieces = None;
        if !self.query.delimited && keys.len() >= 100 && keys.is_sorted() {
            if allowance.folders && self.pages == 1 {
                pieces = self.by_folders(&cloud, &keys).await;
            } else if D::HAS_RANGES && self.pages > 1 && allowance.ranges > 0 {
                pieces = self.by_ranges(&keys, allowance.ranges.min(MAX_RANGES));
                if pieces.is_some() && !self.has_ranges(&cloud, &keys).await {
                    pieces = None;
                }
            }
        }
        Ok((objects, pieces.unwrap_or_else(|| vec![Piece::Lane(self)])))
    }

    /// Keeps the folder that it is in, and leaves each later one to a lane of its own.
    async fn by_folders<D: Dialect>(&self, cloud: &Cloud<D>, keys: &[&[u8]]) -> Option<Vec<Piece>> {
        let mut prefix = &*self.query.prefix;
        loop {
            let (seen, current) = split::large_folders(prefix, keys)?;
            let mut query =
                PageQuery { prefix: prefix.to_owned(), delimited: true, ..PageQuery::default() };
            let mut rest =
                cloud.next_page(&mut query).await.ok().filter(|_| query.token.is_none())?;
            // What sorts before the current folder and was not seen has been written since.
            rest.retain(|child| !seen.contains(&*child.key) && *child.key > *current.as_bytes());
            if !rest.is_empty() {
                let own = Self {
                    extent: Extent { stem: current.to_owned(), last: None },
                    ..self.clone()
                };
                return own.followed_by::<D>(rest);
            }
            prefix = current;
        }
    }

    fn followed_by<D: Dialect>(self, mut children: Vec<Object>) -> Option<Vec<Piece>> {
        children.sort_by(|a, b| a.key.cmp(&b.key));
        let (mut pieces, mut folders) = (vec![Piece::Lane(self)], 0);
        for child in children {
            if !child.key.ends_with(b"/") {
                pieces.push(Piece::Objects(vec![child]));
                continue;
            }
            folders += 1;
            let lane = Self::new(String::from_utf8(child.key.clone()).ok()?, false);
            // Where folders are real, an empty one shows only as a prefix.
            pieces.extend(
                D::HAS_FOLDER_OBJECTS
                    .then(|| Piece::Objects(vec![Object { key: child.key, stat: Stat::dir() }])),
            );
            pieces.push(Piece::Lane(lane));
        }
        (folders <= MAX_FOLDERS[usize::from(D::HAS_RANGES)]).then_some(pieces)
    }

    /// Whether the server starts a listing where it is told to. It is asked once.
    async fn has_ranges<D: Dialect>(&self, cloud: &Cloud<D>, keys: &[&[u8]]) -> bool {
        let [.., before, last] = keys else { return false };
        let Ok(after) = str::from_utf8(before) else { return false };
        let mut query = PageQuery {
            after: Some(after.to_owned()),
            limit: Some(1),
            token: None,
            ..self.query.clone()
        };
        let ask = async move || {
            cloud
                .next_page(&mut query)
                .await
                .is_ok_and(|page| page.first().is_some_and(|first| first.key == *last))
        };
        *cloud.has_ranges().get_or_init(ask).await
    }

    fn by_ranges(&self, keys: &[&[u8]], most: usize) -> Option<Vec<Piece>> {
        let mut extents = split::ranges(keys, &self.extent, most);
        extents.first()?;
        extents.push(self.extent.clone());
        let mut query = self.query.clone();
        let lanes = extents.into_iter().map(|extent| {
            let next = PageQuery { after: extent.last.clone(), token: None, ..query.clone() };
            Piece::Lane(Self {
                query: std::mem::replace(&mut query, next),
                extent,
                pages: self.pages,
            })
        });
        Some(lanes.collect())
    }
}

impl<D: Dialect> Cloud<D> {
    /// Gets the page that `query` asks for, and moves `query` on to the next.
    pub(crate) async fn next_page(&self, query: &mut PageQuery) -> Result<Vec<Object>> {
        let page = self.parse_page(&self.fetch(&self.page_request(query)).await?.body)?;
        if page.next.is_some() && page.next == query.token {
            return Err(Error::new(
                ErrorKind::InvalidData,
                "the service repeats one page of the listing",
            ));
        }
        query.token = page.next;
        Ok(page.objects)
    }
}
