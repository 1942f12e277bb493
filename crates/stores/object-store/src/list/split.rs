//! Where to cut a long listing, judging by one page of it. Pure: no I/O.

use std::collections::BTreeSet;

/// A range should take about this many pages, since its last request is partly wasted.
const PAGES_IN_A_RANGE: f64 = 3.0;
/// A page with no more children than this suggests that each folder fills a good part of one.
const FEW: usize = 4;

/// Which keys a lane takes, once it is past its start.
///
/// Every key before `last` that it can meet has `stem`, so a server that sorts `/` in its own way
/// cuts at the same place.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Extent {
    pub stem: String,
    pub last: Option<String>,
}

impl Extent {
    pub fn holds(&self, key: &[u8]) -> bool {
        key.starts_with(self.stem.as_bytes())
            && self.last.as_ref().is_none_or(|last| key <= last.as_bytes())
    }
}

/// The child of `prefix` that `key` is or lies in. A folder's ends in `/`.
fn child<'a>(prefix: &str, key: &'a [u8]) -> Option<&'a [u8]> {
    let rest = key.strip_prefix(prefix.as_bytes())?;
    Some(
        &key[..prefix.len()
            + rest.iter().position(|byte| *byte == b'/').map_or(rest.len(), |slash| slash + 1)],
    )
}

/// The children of `prefix` among `keys` and the folder that the last key is in, if folders are large.
pub(super) fn large_folders<'a>(
    prefix: &str,
    keys: &[&'a [u8]],
) -> Option<(BTreeSet<&'a [u8]>, &'a str)> {
    let children: BTreeSet<_> = keys.iter().filter_map(|key| child(prefix, key)).collect();
    let current = str::from_utf8(child(prefix, keys.last()?)?)
        .ok()
        .filter(|name| name.len() > prefix.len() && name.ends_with('/'))?;
    (children.iter().filter(|name| name.len() > prefix.len() && name.ends_with(b"/")).count()
        <= FEW)
        .then_some((children, current))
}

/// At most `most` extents that follow the page `keys` within `within`, in order.
///
/// Later keys are taken to vary as the page's do, and then at ever earlier places, as a counter's do.
pub(super) fn ranges(keys: &[&[u8]], within: &Extent, most: usize) -> Vec<Extent> {
    let (Some(first), Some(last)) = (keys.first(), keys.last()) else { return Vec::new() };
    let shared = first.iter().zip(*last).take_while(|(a, b)| a == b).count();
    let at = |places: usize| -> BTreeSet<u8> {
        keys.iter()
            .flat_map(|key| key.iter().skip(shared).take(places))
            .copied()
            .filter(u8::is_ascii_alphanumeric)
            .collect()
    };
    let (alphabet, mut pages_in_a_step) = (at(3), 1.0 / at(1).len().max(1) as f64);
    let mut extents = Vec::new();
    for place in (within.stem.len()..last.len().min(shared + 1))
        .rev()
        .filter(|place| alphabet.contains(&last[*place]))
    {
        let Ok(stem) = str::from_utf8(&last[..place]) else { continue };
        let stride = (PAGES_IN_A_RANGE / pages_in_a_step - 0.01).ceil().max(1.0) as usize;
        let later = alphabet
            .iter()
            .filter(|letter| **letter > last[place])
            .skip(stride - 1)
            .step_by(stride);
        extents.extend(later.map(|letter| Extent {
            stem: stem.to_owned(),
            last: Some(format!("{stem}{}", char::from(*letter))),
        }));
        pages_in_a_step *= alphabet.len() as f64;
    }
    extents.retain(|extent| {
        extent.last.as_ref().is_some_and(|end| within.last.as_ref().is_none_or(|limit| end < limit))
    });
    extents.truncate(most);
    extents
}
