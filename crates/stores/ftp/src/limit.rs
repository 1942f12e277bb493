//! Works out how many connections may be open, from the settings and the server's refusals.
//!
//! This module does no I/O.

use std::time::{Duration, Instant};

/// A refusal may be due to another client, or to a connection whose end the server has not noticed
/// yet. So one more connection is tried after this pause.
const FIRST_PROBE_PAUSE: Duration = Duration::from_secs(2);
/// Each refused probe makes the pause this many times longer.
const PROBE_PAUSE_FACTOR: u32 = 4;
const MAX_PROBE_PAUSE: Duration = Duration::from_secs(300);
/// A `connections` setting up to this is meant for a strict server, so it holds for all the stores
/// of a pool together. A higher one holds for each store.
const MAX_SHARED_SETTING: usize = 2;

#[derive(Debug)]
pub(crate) struct Limit {
    /// The `connections` setting.
    setting: usize,
    /// How many stores share the pool.
    pub stores: usize,
    learned: Option<Learned>,
}

/// The server's own limit.
#[derive(Debug)]
struct Learned {
    connections: usize,
    probe_pause: Duration,
    next_probe: Instant,
}

impl Limit {
    pub fn new(setting: usize) -> Self {
        Self { setting, stores: 0, learned: None }
    }

    fn configured(&self) -> usize {
        if self.setting <= MAX_SHARED_SETTING {
            return self.setting;
        }
        self.setting.saturating_mul(self.stores.max(1))
    }

    pub fn connections(&self) -> usize {
        match &self.learned {
            Some(learned) => learned.connections.min(self.configured()),
            None => self.configured(),
        }
    }

    /// Like [`Limit::connections`], but one more when it is time to ask the server again.
    pub fn connections_to_try(&self, now: Instant) -> usize {
        match &self.learned {
            Some(learned) if now >= learned.next_probe => {
                self.configured().min(learned.connections + 1)
            }
            _ => self.connections(),
        }
    }

    /// Streaming uploads cannot be suspended, so they leave a connection for their sources.
    pub fn uploads(&self) -> usize {
        (self.connections() - 1).max(1)
    }

    /// Downloads leave two connections for commands and uploads, so that they are rarely suspended.
    /// A small pool cannot spare those, and runs up to two downloads.
    pub fn downloads(&self) -> usize {
        self.connections().saturating_sub(2).max(2)
    }

    pub fn has_been_refused(&self) -> bool {
        self.learned.is_some()
    }

    /// Records that the server has refused a connection beside `others`, which is at least 1.
    pub fn record_refusal(&mut self, others: usize, now: Instant) {
        let probe_pause = match &self.learned {
            Some(learned) if others >= learned.connections => {
                MAX_PROBE_PAUSE.min(learned.probe_pause * PROBE_PAUSE_FACTOR)
            }
            _ => FIRST_PROBE_PAUSE,
        };
        let next_probe = now + probe_pause;
        self.learned = Some(Learned { connections: others, probe_pause, next_probe });
    }

    /// Records that the server has allowed `open` connections at once.
    pub fn record_success(&mut self, open: usize) {
        if let Some(learned) = &mut self.learned {
            learned.connections = learned.connections.max(open);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_is_probed_less_and_less_often_and_can_rise() {
        let start = Instant::now();
        let after = |seconds| start + Duration::from_secs(seconds);
        let mut limit = Limit::new(4);
        limit.record_refusal(2, start);
        assert_eq!(limit.connections_to_try(after(1)), 2);
        assert_eq!(limit.connections_to_try(after(2)), 3);

        limit.record_refusal(2, after(2));
        assert_eq!(limit.connections_to_try(after(9)), 2);
        assert_eq!(limit.connections_to_try(after(10)), 3);

        limit.record_success(3);
        assert_eq!(limit.connections(), 3);
        limit.record_success(4);
        assert_eq!(limit.connections_to_try(after(10)), 4);
    }
}
