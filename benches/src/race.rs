//! Running contenders in turn, checking what they did, and keeping the medians.

use std::path::{Path, PathBuf};
use std::process::Stdio;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use crate::server::Server;

/// A program that does a work.
pub struct Contender {
    name: String,
    words: Vec<String>,
}

/// Which peers Wharf is held against.
#[derive(Clone, Copy)]
pub struct Goal {
    /// The most that its time may be of the best peer's.
    pub ratio: Option<f64>,
    pub is_charted: bool,
}

impl Goal {
    pub const NONE: Self = Self { ratio: None, is_charted: false };

    pub fn charted(ratio: f64) -> Self {
        Self { ratio: Some(ratio), is_charted: true }
    }

    pub fn of(ratio: f64) -> Self {
        Self { ratio: Some(ratio), is_charted: false }
    }
}

pub struct Work<'a> {
    pub name: String,
    pub goal: Goal,
    pub server: Option<&'a Server>,
    pub contenders: Vec<Contender>,
    /// Runs before each contender.
    pub reset: &'a dyn Fn() -> Result<()>,
    /// Gets each contender's output.
    pub check: &'a dyn Fn(&str) -> Result<()>,
}

#[derive(Clone, Default)]
pub struct Score {
    pub name: String,
    pub seconds: f64,
    pub cpu: f64,
    pub peak_mib: f64,
    /// The requests, and the MiB that crossed the link.
    pub traffic: Option<(f64, f64)>,
}

impl Score {
    pub fn is_wharf(&self) -> bool {
        self.name.starts_with("Wharf")
    }
}

pub struct Outcome {
    pub name: String,
    pub goal: Goal,
    pub scores: Vec<Score>,
}

impl Outcome {
    pub fn best_peer(&self) -> Option<f64> {
        self.scores
            .iter()
            .filter(|score| !score.is_wharf())
            .map(|score| score.seconds)
            .reduce(f64::min)
    }
}

pub struct Track {
    pub rounds: usize,
    pub results: Vec<Outcome>,
    only: String,
    alone: bool,
    scratch: TempDir,
    own: PathBuf,
}

pub fn variable(name: &str) -> Result<String> {
    std::env::var(name)
        .with_context(|| format!("{name} is not set: run this through `cargo xtask bench`"))
}

impl Track {
    pub fn new(rounds: usize, only: String, alone: bool) -> Result<Self> {
        let own = std::env::current_exe()?;
        let scratch = tempfile::tempdir_in(own.parent().context("the program is in no folder")?)?;
        Ok(Self { rounds, results: Vec::new(), only, alone, scratch, own })
    }

    /// A path in the folder where contenders run.
    pub fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    pub fn wants(&self, work: &str) -> bool {
        work.contains(&self.only)
    }

    /// `line` is split at spaces. Its first word may be `wharf`, `client`, `peer`, `s5cmd` or `rclone`.
    pub fn contender(&self, name: &str, line: &str) -> Result<Contender> {
        let (peers, text) = (PathBuf::from(variable("WHARF_BENCH_PEERS")?), |path: &Path| {
            path.display().to_string()
        });
        let mut words: Vec<_> = line.split_whitespace().map(str::to_owned).collect();
        let start = match &*words[0] {
            "wharf" => vec![text(&self.own.with_file_name("wharf")), "-q".to_owned()],
            "client" => vec![text(&self.own), "client".to_owned()],
            "peer" => vec![
                text(&peers.join("python")),
                text(&Path::new(env!("CARGO_MANIFEST_DIR")).join("peers.py")),
            ],
            "s5cmd" => vec![variable("WHARF_BENCH_S5CMD")?],
            "rclone" => vec![text(&peers.join("rclone"))],
            other => vec![other.to_owned()],
        };
        words.splice(..1, start);
        Ok(Contender { name: name.to_owned(), words })
    }

    pub fn contenders(&self, lines: &[(&str, &str)]) -> Result<Vec<Contender>> {
        lines.iter().map(|(name, line)| self.contender(name, line)).collect()
    }

    pub async fn race(&mut self, mut work: Work<'_>) -> Result<()> {
        if !self.wants(&work.name) {
            return Ok(());
        }
        work.contenders.retain(|contender| !self.alone || contender.name.starts_with("Wharf"));
        let mut runs = vec![Vec::new(); work.contenders.len()];
        for _ in 0..self.rounds {
            for (contender, runs) in work.contenders.iter().zip(&mut runs) {
                let score = self
                    .once(&work, contender)
                    .await
                    .with_context(|| format!("{}: {}", work.name, contender.name))?;
                eprintln!("{}: {}: {:.3} s", work.name, contender.name, score.seconds);
                runs.push(score);
            }
        }
        self.results.push(Outcome {
            name: work.name,
            goal: work.goal,
            scores: runs.iter().map(|runs| medians(runs)).collect(),
        });
        Ok(())
    }

    async fn once(&self, work: &Work<'_>, contender: &Contender) -> Result<Score> {
        (work.reset)()?;
        // What the last contender wrote must not be flushed at this one's expense.
        std::process::Command::new("sync").arg("-f").arg(self.scratch.path()).status()?;
        let mut command = tokio::process::Command::new(&self.own);
        command.args(["measure", "--"]).args(&contender.words).current_dir(self.scratch.path());
        command
            .env("HOME", self.path("home"))
            .env("WHARF_STATE_DIR", self.path("state"))
            .stdin(Stdio::null());
        if let Some(server) = work.server {
            server.take_traffic();
            command.envs(server.variables());
        }
        let output = command.output().await?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let text = String::from_utf8(output.stdout)?;
        let (said, last) = text.trim_end().rsplit_once('\n').context("there is no measurement")?;
        let numbers = last.split(' ').map(str::parse).collect::<Result<Vec<f64>, _>>()?;
        (work.check)(said)?;
        // A library's contender times itself, so that starting Python does not count.
        let own_time = said.lines().find_map(|line| line.strip_prefix("seconds ")?.parse().ok());
        Ok(Score {
            name: contender.name.clone(),
            seconds: own_time.unwrap_or(numbers[0]),
            cpu: numbers[1],
            peak_mib: numbers[2],
            traffic: work.server.map(Server::take_traffic),
        })
    }
}

/// The median of each figure, but the highest peak.
fn medians(runs: &[Score]) -> Score {
    let sorted = |figure: &dyn Fn(&Score) -> f64| {
        let mut all: Vec<_> = runs.iter().map(figure).collect();
        all.sort_by(f64::total_cmp);
        all
    };
    let median = |figure: &dyn Fn(&Score) -> f64| sorted(figure)[runs.len() / 2];
    Score {
        name: runs[0].name.clone(),
        seconds: median(&|run| run.seconds),
        cpu: median(&|run| run.cpu),
        peak_mib: sorted(&|run| run.peak_mib)[runs.len() - 1],
        traffic: runs[0].traffic.map(|_| {
            (
                median(&|run| run.traffic.unwrap_or_default().0),
                median(&|run| run.traffic.unwrap_or_default().1),
            )
        }),
    }
}
