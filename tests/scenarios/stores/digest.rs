//! Digest authentication against a scripted server that checks every part of the answer.

use std::collections::HashMap;
use std::sync::Mutex;

use futures::future::try_join_all;
use md5::Md5;
use sha2::{Digest, Sha256};
use wharf::{ErrorKind, Result};
use wharf_tests::server::{Reply, Request, Server};
use wharf_tests::{MIB, fails, noise, script};

const USER: &str = "ann \"a\"";
const PASSWORD: &str = "hunter2:é";

/// Accepts each nonce `uses` times, and only with counts that go up by one.
struct Guard {
    algorithm: &'static str,
    uses: u32,
    says_stale: bool,
    counts: Mutex<HashMap<String, u32>>,
}

impl Guard {
    fn new(algorithm: &'static str, uses: u32) -> Self {
        Self { algorithm, uses, says_stale: true, counts: Mutex::default() }
    }

    fn hash(&self, text: String) -> String {
        let bytes = match self.algorithm {
            "MD5" => Md5::digest(text).to_vec(),
            _ => Sha256::digest(text).to_vec(),
        };
        bytes.iter().map(|byte| format!("{byte:02x}")).collect()
    }

    /// Returns the challenge, unless `request` is authorized. `index` makes the nonce unique.
    fn challenge(&self, request: &Request, index: usize) -> Option<Reply> {
        let challenge = |is_stale: bool| {
            let header = format!(
                "Negotiate, Digest realm=\"a, b\", nonce=\"n{index}\", opaque=\"o\", \
                 qop=\"auth,auth-int\", algorithm={}, stale={is_stale}",
                self.algorithm
            );
            Some(Reply::new(401, "").with("www-authenticate", header))
        };
        let Some(answer) = request.header("authorization").strip_prefix("Digest ") else {
            return challenge(false);
        };
        let field = |name: &str| {
            let value = answer.split(", ").find_map(|pair| pair.strip_prefix(&format!("{name}=")));
            value.unwrap_or("").trim_matches('"').to_owned()
        };
        let [nonce, count, cnonce] = ["nonce", "nc", "cnonce"].map(field);
        let secret = self.hash(format!("{USER}:a, b:{PASSWORD}"));
        let subject = self.hash(format!("{}:{}", request.method, request.target));
        let expected = self.hash(format!("{secret}:{nonce}:{count}:{cnonce}:auth:{subject}"));
        if field("response") != expected {
            return challenge(false);
        }
        assert!(answer.contains(r#"username="ann \"a\"""#) && field("opaque") == "o", "{answer}");

        let mut counts = self.counts.lock().unwrap();
        let used = counts.entry(nonce).or_default();
        *used += 1;
        if count != format!("{used:08x}") {
            return Some(Reply::new(403, "the nonce count is out of order"));
        }
        if *used > self.uses { challenge(self.says_stale) } else { None }
    }

    /// Serves `hello` to authorized requests, and redirects `/old`.
    fn serve(self) -> Server {
        Server::start(move |request, index| match self.challenge(request, index) {
            Some(challenge) => challenge,
            None if request.target == "/old" => Reply::new(302, "").with("location", "/new?a=%20"),
            None => script::object(request, b"hello", "1"),
        })
    }
}

fn open(url: String) -> wharf::Open<wharf::File> {
    wharf::file(url).option("user", USER).option("password", PASSWORD)
}

fn count_with(server: &Server, scheme: &str) -> usize {
    let requests = server.requests();
    requests.iter().filter(|request| request.header("authorization").starts_with(scheme)).count()
}

#[tokio::test]
async fn each_algorithm_is_answered_and_its_nonce_is_reused() -> Result<()> {
    for algorithm in ["MD5", "SHA-256"] {
        let server = Guard::new(algorithm, 100).serve();
        let file = open(format!("{}/old", server.url)).await?;
        assert_eq!(file.read().await?, "hello");
        assert_eq!(file.read().await?, "hello");
        assert_eq!((count_with(&server, "Basic"), count_with(&server, "Digest")), (1, 4));
    }
    Ok(())
}

#[tokio::test(flavor = "multi_thread")]
async fn concurrent_requests_survive_nonces_that_expire() -> Result<()> {
    for says_stale in [true, false] {
        let server = Guard { says_stale, ..Guard::new("MD5", 2) }.serve();
        let file = open(format!("{}/a", server.url)).option("retries", "0").await?;
        for _ in 0..4 {
            let contents = try_join_all((0..16).map(|_| file.read().into_future())).await?;
            assert_eq!(contents, vec!["hello"; 16]);
        }
    }
    Ok(())
}

#[tokio::test]
async fn a_wrong_password_or_endless_staleness_fails_at_once() -> Result<()> {
    let server = Guard::new("MD5", 100).serve();
    let file = open(format!("{}/a", server.url)).option("password", "hunter3").await?;
    let error = fails(file.read().await, ErrorKind::Unauthenticated, "`password`");
    assert_eq!(server.requests().len(), 2);
    assert!(!format!("{error:?} {file:?}").contains("hunter"));

    let server = Guard::new("MD5", 0).serve();
    let file = open(format!("{}/a", server.url)).await?;
    fails(file.read().await, ErrorKind::Unauthenticated, "401");
    assert_eq!(server.requests().len(), 5);
    Ok(())
}

#[tokio::test]
async fn another_server_gets_no_answer_to_its_challenge() -> Result<()> {
    let other = Guard::new("MD5", 100).serve();
    let away = format!("{}/a", other.url);
    let server = Server::start(move |_, _| Reply::new(302, "").with("location", &away));
    let file = open(format!("{}/a", server.url)).await?;
    fails(file.read().await, ErrorKind::Unauthenticated, "401");
    assert_eq!(other.requests().len(), 1);
    assert_eq!(other.requests()[0].header("authorization"), "");
    Ok(())
}

#[tokio::test]
async fn auth_digest_never_sends_the_password_itself() -> Result<()> {
    let server = Guard::new("SHA-256", 100).serve();
    let file = open(format!("{}/a", server.url)).option("auth", "digest").await?;
    assert_eq!(file.read().await?, "hello");
    assert_eq!(count_with(&server, "Basic"), 0);

    let basic = Server::start(|_, _| Reply::new(401, "").with("www-authenticate", "Basic realm=a"));
    let file = open(format!("{}/a", basic.url)).option("auth", "digest").await?;
    fails(file.read().await, ErrorKind::Unauthenticated, "401");
    assert_eq!(count_with(&basic, "Basic"), 0);

    let unknown = open(format!("{}/a", basic.url)).option("auth", "ntlm").await;
    fails(unknown, ErrorKind::InvalidInput, "`auto` or `digest`");
    Ok(())
}

#[tokio::test]
async fn a_large_upload_is_sent_once_although_nonces_are_single_use() -> Result<()> {
    let guard = Guard::new("MD5", 1);
    let server = Server::start(move |request, index| match guard.challenge(request, index) {
        Some(challenge) => challenge,
        None if request.method == "PUT" => Reply::new(201, ""),
        None => Reply::new(403, ""),
    });
    let url = format!("{}/a", server.url.replace("http://", "dav://"));
    let content = noise(1, MIB);
    open(url).option("atomic", "false").await?.write(content.clone()).await?;
    let mut uploads = server.requests();
    uploads.retain(|request| request.method == "PUT");
    assert!(uploads.len() == 1 && uploads[0].body == content);
    Ok(())
}

#[tokio::test]
async fn a_folder_with_digest_does_not_end_basic_logins_elsewhere() -> Result<()> {
    let server = Server::start(|request, _| {
        if request.target == "/private" {
            Reply::new(401, "")
                .with("www-authenticate", r#"Digest realm="a", nonce="1", qop="auth""#)
        } else if request.header("authorization").starts_with("Basic") {
            Reply::new(200, "hello")
        } else {
            Reply::new(401, "").with("www-authenticate", "Basic realm=a")
        }
    });
    let file = open(format!("{}/a", server.url)).await?;
    fails(file.parent().file("private")?.read().await, ErrorKind::Unauthenticated, "private");
    assert_eq!(file.read().await?, "hello");
    Ok(())
}
