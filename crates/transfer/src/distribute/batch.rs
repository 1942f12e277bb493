//! The message, and packing names into it. Pure: no I/O.

use serde::Deserialize;
use wharf_core::{Error, ErrorKind, Path, Result};

const KIND: &str = "wharf-copy";
const VERSION: u64 = 1;
const MAX_FILES: usize = 100;
/// A batch is closed once its files hold this much, so that repeating one costs little.
const MAX_CONTENT: u64 = 128 << 20;
/// What a message takes besides its names.
const FRAME: usize = 64;

/// Names below the source, where a directory's ends in `/`, and the size of each.
#[derive(Debug, Default)]
pub(super) struct Batch {
    pub items: Vec<(String, u64)>,
    length: usize,
}

/// JSON, without the two characters that queues refuse and JSON need not escape.
fn quoted(name: &str) -> String {
    serde_json::Value::from(name)
        .to_string()
        .replace('\u{fffe}', "\\ufffe")
        .replace('\u{ffff}', "\\uffff")
}

impl Batch {
    /// Adds a name, and gives what was there before if the two do not fit in `max_bytes` together.
    pub fn add(&mut self, name: String, size: u64, max_bytes: usize) -> Option<Self> {
        let length = quoted(&name).len() + 1;
        let content = self.items.iter().map(|item| item.1).fold(size, u64::saturating_add);
        let is_full = self.items.len() == MAX_FILES
            || content > MAX_CONTENT
            || FRAME + self.length + length > max_bytes;
        let full = (is_full && !self.items.is_empty()).then(|| std::mem::take(self));
        self.items.push((name, size));
        self.length += length;
        full
    }

    pub fn encode(&self) -> String {
        let names: Vec<_> = self.items.iter().map(|(name, _)| quoted(name)).collect();
        format!(r#"{{"kind":"{KIND}","version":{VERSION},"paths":[{}]}}"#, names.join(","))
    }
}

/// The names in a message. If any could lead outside a directory, none is given.
pub(super) fn decode(body: &[u8]) -> Result<Vec<String>> {
    #[derive(Deserialize)]
    struct Message {
        kind: String,
        version: u64,
        #[serde(default)]
        paths: serde_json::Value,
    }
    let foreign = || {
        Error::new(ErrorKind::InvalidData, "it is not a batch of files to copy")
            .with_hint("give each copy a queue of its own")
    };
    let message = serde_json::from_slice(body)
        .ok()
        .filter(|message: &Message| message.kind == KIND)
        .ok_or_else(foreign)?;
    if message.version != VERSION {
        let why =
            format!("the batch has version {}, and this release knows {VERSION}", message.version);
        return Err(Error::new(ErrorKind::Unsupported, why).with_hint("upgrade this worker"));
    }
    let names: Vec<String> = serde_json::from_value(message.paths).map_err(|_| foreign())?;
    names.iter().try_for_each(|name| Path::parse_dir(name).map(drop))?;
    Ok(names)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 50, ..Default::default() })]

        #[test]
        fn every_name_is_in_one_batch_that_fits(files in prop::collection::vec(("[a\"\\\\\u{1}\u{ffff}é]{1,40}/?", 0..100u64 << 20), 0..300)) {
            let mut batch = Batch::default();
            let mut batches: Vec<_> = files.iter().filter_map(|(name, size)| batch.add(name.clone(), *size, 400)).collect();
            batches.push(batch);
            let mut names = Vec::new();
            for text in batches.iter().map(Batch::encode) {
                prop_assert!(text.len() <= 400 && wharf_support::Encoding::first_uncarried(&text).is_none());
                names.extend(decode(text.as_bytes()).unwrap());
            }
            prop_assert_eq!(names, files.into_iter().map(|file| file.0).collect::<Vec<_>>());
        }
    }
}
