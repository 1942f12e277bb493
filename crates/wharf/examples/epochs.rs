//! Feeds shuffled epochs from a remote zip archive through a file cache.
//!
//! With a URL such as `s3://bucket/train.zip` it reads that archive, and otherwise one that it makes.
#![allow(clippy::print_stdout, reason = "an example shows its results")]

use std::time::Instant;

use wharf::cache::indexed::{FileCache, IndexedCache};
use wharf::prelude::*;
use wharf::{Error, Result};

const EPOCHS: u64 = 3;
const LOADERS: usize = 8;

fn sample_archive() -> Result<String> {
    let (samples, archive) =
        (wharf::dir("memory://lab/samples").wait()?, wharf::file("memory://lab/train.zip").wait()?);
    for number in 0..500 {
        samples
            .file(format!("{}/{number}.txt", number % 10))?
            .write(format!("sample {number} ").repeat(200))
            .wait()?;
    }
    samples.zip_to(&archive).wait()?;
    Ok(archive.url())
}

fn main() -> Result<()> {
    let archive = wharf::dir(std::env::args().nth(1).map_or_else(sample_archive, Ok)?).wait()?;
    let members = archive.walk().all().wait()?;
    let cache =
        FileCache::builder(members.len()).dir(std::env::temp_dir()).max_size(1 << 30).build()?;
    let load = |index: usize| {
        cache.get_or_load(index, || members[index].clone().into_file()?.read().wait())
    };

    for epoch in 1..=EPOCHS {
        let (mut order, started, before) =
            (Vec::from_iter(0..members.len()), Instant::now(), cache.stats());
        fastrand::Rng::with_seed(epoch).shuffle(&mut order);
        let bytes = std::thread::scope(|scope| {
            let shares = order.chunks(order.len().div_ceil(LOADERS));
            let loaders: Vec<_> = shares
                .map(|share| {
                    scope.spawn(|| {
                        share
                            .iter()
                            .map(|index| Ok(load(*index)?.len()))
                            .sum::<Result<usize, Error>>()
                    })
                })
                .collect();
            loaders
                .into_iter()
                .map(|loader| loader.join().expect("a loader panicked"))
                .sum::<Result<usize>>()
        })?;
        let fetched = cache.stats().misses() - before.misses();
        println!(
            "epoch {epoch}: {bytes} bytes in {:.1?}, {fetched} of {} samples fetched",
            started.elapsed(),
            members.len()
        );
    }
    Ok(())
}
