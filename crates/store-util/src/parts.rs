//! Chooses the part sizes of a multipart upload. Pure: no I/O.

use wharf_core::backend::{Part, PartLimits};
use wharf_core::{Error, Result};

/// The part size that Wharf prefers unless the user sets one.
pub const DEFAULT_PART_SIZE: u64 = 8 << 20;

/// How many different part sizes [`growing_size`] steps through, each twice the one before.
const GROWTH_STEPS: u32 = 10;

/// The division of a file of known length into equal parts.
///
/// ```
/// use wharf_core::backend::PartLimits;
/// use wharf_store_util::parts::PartPlan;
///
/// let s3 = PartLimits::buffered(5 << 20, 5 << 30, 10_000);
/// let plan = PartPlan::new(200 << 30, 8 << 20, s3)?;
/// assert!(plan.parts().count() <= 10_000);
/// # Ok::<(), wharf_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PartPlan {
    size: u64,
    part_size: u64,
}

impl PartPlan {
    /// Splits `size` bytes into parts that are as close to the `preferred` size as `limits` allow.
    ///
    /// # Errors
    ///
    /// Returns `InvalidInput` if the file is too large for the store.
    pub fn new(size: u64, preferred: u64, limits: PartLimits) -> Result<Self> {
        let needed = size.div_ceil(limits.max_count.into());
        if needed > limits.max_size {
            return Err(too_large(limits));
        }
        let part_size = preferred.max(needed).clamp(limits.min_size, limits.max_size);
        Ok(Self { size, part_size })
    }

    /// Returns the size of every part but the last.
    pub fn part_size(self) -> u64 {
        self.part_size
    }

    /// Iterates over the parts in order.
    pub fn parts(self) -> impl Iterator<Item = Part> + Send {
        let count = self.size.div_ceil(self.part_size) as u32;
        (0..count).map(move |index| {
            let start = u64::from(index) * self.part_size;
            let length = self.part_size.min(self.size - start);
            Part::new(index, start..start + length)
        })
    }
}

/// Returns the size of part number `index`, for a stream of unknown length.
///
/// The size doubles after each tenth of the allowed parts, so that small streams use little memory
/// and large ones still fit. It stays the same if the store needs equal parts.
///
/// # Errors
///
/// Returns `InvalidInput` if `index` exceeds the store's number of parts.
pub fn growing_size(index: u32, preferred: u64, limits: PartLimits) -> Result<u64> {
    let initial_size = preferred.clamp(limits.min_size, limits.max_size);
    if limits.equal_sizes {
        if index < limits.max_count {
            return Ok(initial_size);
        }
        let mut reached = limits;
        reached.max_size = initial_size;
        return Err(too_large(reached).with_hint("set a larger chunk size, or declare the length"));
    }
    if index >= limits.max_count {
        return Err(too_large(limits));
    }
    let parts_per_step = limits.max_count.div_ceil(GROWTH_STEPS);
    let doublings = index / parts_per_step;
    Ok(initial_size.saturating_mul(1 << doublings).min(limits.max_size))
}

fn too_large(limits: PartLimits) -> Error {
    let PartLimits { max_count, max_size, .. } = limits;
    Error::invalid_input(format!(
        "the file does not fit the store's {max_count} parts of at most {max_size} bytes"
    ))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const S3: PartLimits = PartLimits::buffered(5 << 20, 5 << 30, 10_000);

    #[test]
    fn sixty_gib_fits_in_equal_parts() {
        for preferred in [1, 5 << 20, DEFAULT_PART_SIZE] {
            assert!(PartPlan::new(60 << 30, preferred, S3).unwrap().parts().count() <= 10_000);
        }
        assert!(PartPlan::new(u64::MAX, DEFAULT_PART_SIZE, S3).is_err());
    }

    #[test]
    fn a_stream_of_unknown_length_can_reach_five_tib() {
        let size = |index| growing_size(index, DEFAULT_PART_SIZE, S3);
        assert_eq!(size(0).unwrap(), DEFAULT_PART_SIZE);
        assert!((0..10_000).map(|index| size(index).unwrap()).sum::<u64>() > 5 << 40);
        assert!(size(10_000).is_err());
    }

    #[test]
    fn parts_do_not_grow_where_they_must_be_equal() {
        let mut limits = S3;
        limits.equal_sizes = true;
        assert_eq!(growing_size(9_999, 16 << 20, limits).unwrap(), 16 << 20);
        let error = growing_size(10_000, 16 << 20, limits).unwrap_err();
        assert!(error.to_string().contains("larger chunk size"), "{error}");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn parts_cover_the_file_within_the_limits(
            bits in 0..45u32,
            noise: u64,
            preferred in 0..1u64 << 34,
        ) {
            let size = noise % (1 << bits);
            let plan = PartPlan::new(size, preferred, S3).unwrap();
            prop_assert!((S3.min_size..=S3.max_size).contains(&plan.part_size()));
            let mut next = 0;
            for part in plan.parts() {
                prop_assert!(part.index < S3.max_count);
                prop_assert_eq!(part.range.start, next);
                prop_assert!(part.size() > 0);
                next = part.range.end;
                prop_assert!(part.size() == plan.part_size() || next == size);
            }
            prop_assert_eq!(next, size);
        }
    }
}
