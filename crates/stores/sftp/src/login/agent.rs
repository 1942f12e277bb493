//! Logs in with the keys and certificates that an SSH agent holds.

use std::path::Path;

use russh::keys::agent::AgentIdentity;
use russh::keys::agent::client::AgentClient;
use russh::keys::{HashAlg, PrivateKey, PublicKey};
use russh::{AgentAuthError, Signer};
use tokio::net::UnixStream;
use wharf_core::Result;
use wharf_support::runtime::unblock;

use super::{Attempt, Offer};
use crate::host_keys::contains_key;

impl Attempt<'_> {
    /// As in `ssh`, an agent that is unreachable or refuses to sign is skipped.
    pub(super) async fn try_agent(&mut self) -> Result<bool> {
        let login = self.login;
        let Some(socket) = &login.agent else { return Ok(false) };
        let Ok(mut agent) = AgentClient::connect_uds(socket).await else { return Ok(false) };

        let files = login.configured_keys.clone();
        let read_keys = move || Ok(files.iter().filter_map(|file| read_public_key(file)).collect());
        let mut configured: Vec<_> = unblock(read_keys).await?;
        configured.extend(self.certificates.iter().map(|found| found.public_key().clone().into()));
        let identities = agent.request_identities().await.unwrap_or_default();

        // A server allows only a few attempts, so the configured keys go first.
        let (mut identities, others): (Vec<_>, Vec<_>) = identities
            .into_iter()
            .partition(|identity| contains_key(&configured, &identity.public_key()));
        if !login.identities_only {
            identities.extend(others);
        }

        for identity in identities {
            let offers = match &identity {
                AgentIdentity::PublicKey { key, .. } => self.offers_for(key),
                AgentIdentity::Certificate { certificate, .. } => {
                    vec![Offer::Certificate(Box::new(certificate.clone()))]
                }
            };
            let mut signer = AgentSigner { agent: &mut agent, identity };
            for offer in offers {
                if self.try_agent_offer(offer, &mut signer).await {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    async fn try_agent_offer(&mut self, offer: Offer, signer: &mut AgentSigner<'_>) -> bool {
        if self.rejected.contains(&offer) {
            return false;
        }
        let user = &self.login.user;
        let key = signer.identity.public_key().into_owned();
        let hash = if key.algorithm().is_rsa() { self.rsa_hash } else { None };
        let result = match offer.clone() {
            Offer::Key(_) => self.ssh.authenticate_publickey_with(user, key, hash, signer).await,
            Offer::Certificate(certificate) => {
                self.ssh.authenticate_certificate_with(user, *certificate, hash, signer).await
            }
        };
        // If the agent would not sign, the same key may still work from its file.
        let Ok(result) = result else { return false };
        self.record(offer, result.success())
    }
}

/// Signs with one identity of an agent, even for a certificate that is only in a file.
struct AgentSigner<'a> {
    agent: &'a mut AgentClient<UnixStream>,
    identity: AgentIdentity,
}

impl Signer for AgentSigner<'_> {
    type Error = AgentAuthError;

    async fn auth_sign(
        &mut self,
        _offered: &AgentIdentity,
        hash: Option<HashAlg>,
        data: Vec<u8>,
    ) -> Result<Vec<u8>, AgentAuthError> {
        Ok(self.agent.sign_request(&self.identity, hash, data).await?)
    }
}

/// Returns the public key of an `IdentityFile`, without needing its passphrase.
///
/// The file may itself be a public key, which selects a key that only the agent holds.
fn read_public_key(file: &Path) -> Option<PublicKey> {
    for candidate in [file, &file.with_added_extension("pub")] {
        if let Ok(text) = std::fs::read_to_string(candidate)
            && let Ok(key) = PublicKey::from_openssh(text.trim())
        {
            return Some(key);
        }
    }
    // OpenSSH's private key format includes the public key, unencrypted.
    let text = std::fs::read_to_string(file).ok()?;
    let private_key = PrivateKey::from_openssh(text).ok()?;
    Some(private_key.public_key().clone())
}
