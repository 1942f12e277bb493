//! `ServiceClock`, which corrects this machine's time by what the service says it is.

use std::sync::atomic::{AtomicI64, Ordering};

use chrono::{DateTime, TimeDelta, Utc};
use wharf_net::http::{Response, parse_time};

/// Azure rejects a signature whose date is 15 minutes off. A difference below this one is more
/// likely to be the time that the request took.
const MIN_SKEW: TimeDelta = TimeDelta::minutes(10);

#[derive(Debug, Default)]
pub(crate) struct ServiceClock {
    /// How far the service is ahead of this machine.
    offset_seconds: AtomicI64,
}

impl ServiceClock {
    pub fn now(&self) -> DateTime<Utc> {
        local_time() + TimeDelta::seconds(self.offset_seconds.load(Ordering::Relaxed))
    }

    /// Adopts the time in `response` if it is far from `signed_at`. Returns whether it did.
    pub fn correct(&self, signed_at: DateTime<Utc>, response: &Response) -> bool {
        let Some(service_time) = response.header("date").and_then(parse_time) else { return false };
        let service_time = DateTime::<Utc>::from(service_time);
        if (service_time - signed_at).abs() < MIN_SKEW {
            return false;
        }
        self.offset_seconds.store((service_time - local_time()).num_seconds(), Ordering::Relaxed);
        true
    }
}

fn local_time() -> DateTime<Utc> {
    std::time::SystemTime::now().into()
}
