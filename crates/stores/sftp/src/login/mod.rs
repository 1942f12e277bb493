//! Authenticates the user with private keys, certificates, an SSH agent or a password.

#[cfg(unix)]
mod agent;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use russh::client::KeyboardInteractiveAuthResponse as Challenge;
use russh::keys::ssh_key::public::KeyData;
use russh::keys::{Algorithm, Certificate, HashAlg, PrivateKey, PrivateKeyWithHashAlg, PublicKey};
use wharf_core::{Error, ErrorKind, Result, Secret};
use wharf_support::runtime::unblock;

use crate::errors::connection_failed;
use crate::transport::SshSession;

/// The most rounds of keyboard-interactive prompts, so that a server cannot prompt forever.
const MAX_CHALLENGES: usize = 3;

/// The credentials to try.
#[derive(Debug)]
pub(crate) struct Login {
    pub user: String,
    pub password: Option<Secret>,
    pub passphrase: Option<Secret>,
    /// The socket of an SSH agent.
    pub agent: Option<PathBuf>,
    /// The `identity_file` option. It is an error if this key cannot be loaded.
    pub explicit_key: Option<PathBuf>,
    /// The configured or default key files. Missing and unusable ones are skipped.
    pub configured_keys: Vec<PathBuf>,
    /// The `CertificateFile` settings. Without any, each key's `-cert.pub` file is used.
    pub certificate_files: Vec<PathBuf>,
    /// Whether to skip the agent's keys that are not among `configured_keys`.
    #[cfg_attr(not(unix), expect(dead_code, reason = "agents are used only on Unix"))]
    pub identities_only: bool,
    /// Describes a configured login method that Wharf does not support, for the hint of a failure.
    pub unsupported_method: Option<String>,
}

impl Login {
    /// Tries the explicit key, the agent, the configured keys and the password, in that order.
    pub async fn authenticate(&self, ssh: &mut SshSession) -> Result<()> {
        // If the server does not say which RSA signatures it accepts, assume SHA-256.
        let advertised_hash = ssh.best_supported_rsa_hash().await.map_err(connection_failed)?;
        let rsa_hash = advertised_hash.unwrap_or(Some(HashAlg::Sha256));
        let certificates = self.load_certificates().await?;
        let mut attempt =
            Attempt { login: self, ssh, rsa_hash, certificates, rejected: Vec::new() };

        if let Some(file) = &self.explicit_key {
            let key = self.load_key(file).await?;
            if attempt.try_key(key).await? {
                return Ok(());
            }
        }

        #[cfg(unix)]
        if attempt.try_agent().await? {
            return Ok(());
        }

        let mut key_problem = None;
        for file in self.configured_keys.iter().filter(|file| file.exists()) {
            match self.load_key(file).await {
                Ok(key) if needs_security_key(&key) => {
                    let file = file.display();
                    key_problem = Some(format!("{file} needs a security key; add it to an agent"));
                }
                Ok(key) => {
                    if attempt.try_key(key).await? {
                        return Ok(());
                    }
                }
                Err(error) => key_problem = Some(error.to_string()),
            }
        }

        if let Some(password) = &self.password
            && attempt.try_password(password.expose()).await?
        {
            return Ok(());
        }

        let message = format!("authentication failed for user `{}`", self.user);
        let hint = attempt.expiry_hint().unwrap_or_else(|| self.failure_hint(key_problem));
        Err(Error::new(ErrorKind::Unauthenticated, message).with_hint(hint))
    }

    /// Adds advice to `cause`, which ended the connection during the login.
    pub fn explain_disconnect(&self, cause: Error) -> Error {
        if cause.kind() == ErrorKind::Unauthenticated && self.agent.is_some() {
            return cause.with_hint(
                "if the agent has many keys, choose one with `IdentityFile` and `IdentitiesOnly yes`",
            );
        }
        cause
    }

    /// `key_problem` says why a configured key was skipped, if one was.
    fn failure_hint(&self, key_problem: Option<String>) -> String {
        if self.password.is_some() || self.explicit_key.is_some() {
            return "check the user and the password or key".to_owned();
        }
        let hint = key_problem
            .unwrap_or_else(|| "set `password` or `identity_file`, or start an agent".to_owned());
        match &self.unsupported_method {
            Some(unsupported) => format!("{unsupported}; {hint}"),
            None => hint,
        }
    }

    async fn load_key(&self, file: &Path) -> Result<PrivateKey> {
        let file = file.to_owned();
        let passphrase = self.passphrase.clone();
        unblock(move || {
            let passphrase = passphrase.as_ref().map(Secret::expose);
            russh::keys::load_secret_key(&file, passphrase).map_err(|error| {
                let message = format!("cannot load the key {}: {error}", file.display());
                Error::new(ErrorKind::Unauthenticated, message)
                    .with_hint("check the file and the `passphrase` option")
            })
        })
        .await
    }

    /// Reads the certificates for each connection, because they are often short-lived and renewed.
    /// As in `ssh`, a file that is missing or is not a certificate is skipped.
    async fn load_certificates(&self) -> Result<Vec<Certificate>> {
        let mut files = self.certificate_files.clone();
        if files.is_empty() {
            for key_file in self.explicit_key.iter().chain(&self.configured_keys) {
                let mut name = key_file.clone().into_os_string();
                name.push("-cert.pub");
                files.push(name.into());
            }
        }
        let read =
            |file| Certificate::from_openssh(std::fs::read_to_string(file).ok()?.trim()).ok();
        unblock(move || Ok(files.into_iter().filter_map(read).collect())).await
    }
}

/// What the client presents to the server, and then proves with a signature.
#[derive(Clone, PartialEq)]
enum Offer {
    Key(KeyData),
    Certificate(Box<Certificate>),
}

/// One login in progress. Each `try_` method returns whether the server accepted the credentials.
struct Attempt<'a> {
    login: &'a Login,
    ssh: &'a mut SshSession,
    rsa_hash: Option<HashAlg>,
    certificates: Vec<Certificate>,
    /// A server allows only a few failures, so nothing is offered twice.
    rejected: Vec<Offer>,
}

impl Attempt<'_> {
    /// Returns `key` and its certificates. As in `ssh`, a certificate comes first only if
    /// `CertificateFile` names it.
    fn offers_for(&self, key: &PublicKey) -> Vec<Offer> {
        let mut offers = Vec::new();
        for certificate in &self.certificates {
            if certificate.public_key() == key.key_data() {
                offers.push(Offer::Certificate(Box::new(certificate.clone())));
            }
        }
        let position = if self.login.certificate_files.is_empty() { 0 } else { offers.len() };
        offers.insert(position, Offer::Key(key.key_data().clone()));
        offers
    }

    /// Returns `is_accepted`.
    fn record(&mut self, offer: Offer, is_accepted: bool) -> bool {
        if !is_accepted {
            self.rejected.push(offer);
        }
        is_accepted
    }

    fn expiry_hint(&self) -> Option<String> {
        let now = SystemTime::UNIX_EPOCH.elapsed().ok()?.as_secs();
        self.rejected.iter().find_map(|offer| match offer {
            Offer::Certificate(certificate) if certificate.valid_before() <= now => {
                Some(format!("the certificate {:?} has expired; renew it", certificate.key_id()))
            }
            _ => None,
        })
    }

    async fn try_key(&mut self, key: PrivateKey) -> Result<bool> {
        let user = &self.login.user;
        let key = Arc::new(key);
        for offer in self.offers_for(key.public_key()) {
            if self.rejected.contains(&offer) {
                continue;
            }
            let key = PrivateKeyWithHashAlg::new(key.clone(), self.rsa_hash);
            let result = match offer.clone() {
                Offer::Key(_) => self.ssh.authenticate_publickey(user, key).await,
                Offer::Certificate(certificate) => {
                    self.ssh.authenticate_openssh_cert(user, key, *certificate).await
                }
            };
            if self.record(offer, result.map_err(connection_failed)?.success()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    async fn try_password(&mut self, password: &str) -> Result<bool> {
        let user = &self.login.user;
        let ssh = &mut *self.ssh;
        let result = ssh.authenticate_password(user, password).await;
        if result.map_err(connection_failed)?.success() {
            return Ok(true);
        }
        // Many servers accept a password only as the response to a keyboard-interactive prompt.
        let mut challenge = ssh
            .authenticate_keyboard_interactive_start(user, None)
            .await
            .map_err(connection_failed)?;
        for _ in 0..MAX_CHALLENGES {
            let Challenge::InfoRequest { prompts, .. } = &challenge else { break };
            let responses = vec![password.to_owned(); prompts.len()];
            challenge = ssh
                .authenticate_keyboard_interactive_respond(responses)
                .await
                .map_err(connection_failed)?;
        }
        Ok(matches!(challenge, Challenge::Success))
    }
}

/// Whether `key` is backed by a hardware security key, which Wharf can use only through an agent.
fn needs_security_key(key: &PrivateKey) -> bool {
    matches!(key.algorithm(), Algorithm::SkEd25519 | Algorithm::SkEcdsaSha2NistP256)
}
