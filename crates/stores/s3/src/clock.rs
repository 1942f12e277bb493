//! The time with which requests are signed, corrected to the server's if this machine's is wrong.

use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use wharf_support::lock;

/// A smaller difference is not why a request was refused. S3 tolerates 15 minutes, and some other
/// servers only 5.
const MIN_SKEW: Duration = Duration::from_secs(4 * 60);

#[derive(Debug, Default)]
pub(crate) struct Clock {
    skew: Mutex<Option<Skew>>,
}

/// One moment, as each of the two clocks showed it.
#[derive(Clone, Copy, Debug)]
struct Skew {
    local: SystemTime,
    server: SystemTime,
}

impl Clock {
    pub fn now(&self) -> SystemTime {
        let now = SystemTime::now();
        match *lock(&self.skew) {
            Some(Skew { local, server }) => server + now.duration_since(local).unwrap_or_default(),
            None => now,
        }
    }

    /// Adopts `server_time` if it is far from `signed_at`. Returns whether it did.
    pub fn correct(&self, signed_at: SystemTime, server_time: SystemTime) -> bool {
        // A signature cannot express a time before 1970.
        if distance(signed_at, server_time) < MIN_SKEW || server_time < SystemTime::UNIX_EPOCH {
            return false;
        }
        *lock(&self.skew) = Some(Skew { local: SystemTime::now(), server: server_time });
        true
    }

    /// Returns how far this machine's clock is from the server's, if that has had to be corrected.
    pub fn skew(&self) -> Option<Duration> {
        lock(&self.skew).map(|skew| distance(skew.local, skew.server))
    }
}

fn distance(first: SystemTime, second: SystemTime) -> Duration {
    first.duration_since(second).unwrap_or_else(|later| later.duration())
}
