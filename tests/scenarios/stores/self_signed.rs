//! A self-signed certificate in `ca_bundle`, over HTTPS and FTPS and with TLS 1.2 and 1.3.

use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, KeyPair, date_time_ymd};
use rustls::pki_types::PrivateKeyDer;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::{TLS12, TLS13};
use rustls::{ServerConfig, SupportedProtocolVersion};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;
use wharf::ErrorKind;
use wharf_tests::fails;

const HOST: &str = "127.0.0.1";

struct Identity {
    certificate: rcgen::Certificate,
    key: KeyPair,
}

/// A certificate like that of `openssl req -x509`, which is marked as an authority.
fn parameters(common_name: &str, alternative_names: &[&str]) -> CertificateParams {
    let names: Vec<_> = alternative_names.iter().map(ToString::to_string).collect();
    let mut parameters = CertificateParams::new(names).unwrap();
    parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    parameters.distinguished_name.push(DnType::CommonName, common_name);
    parameters
}

fn self_signed(parameters: CertificateParams) -> Identity {
    let key = KeyPair::generate().unwrap();
    Identity { certificate: parameters.self_signed(&key).unwrap(), key }
}

/// Starts a server on which every path is a file of 7 bytes, and returns its port.
async fn serve(scheme: &str, served: &Identity, version: &'static SupportedProtocolVersion) -> u16 {
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let key = PrivateKeyDer::Pkcs8(served.key.serialize_der().into());
    let key = provider.key_provider.load_private_key(key).unwrap();
    // Unlike the usual way, this accepts a key that does not belong to the certificate.
    let certified = CertifiedKey::new(vec![served.certificate.der().clone()], key);
    let config = ServerConfig::builder_with_provider(provider)
        .with_protocol_versions(&[version])
        .unwrap()
        .with_no_client_auth()
        .with_cert_resolver(Arc::new(SingleCertAndKey::from(certified)));
    let acceptor = TlsAcceptor::from(Arc::new(config));
    let listener = TcpListener::bind((HOST, 0)).await.unwrap();
    let port = listener.local_addr().unwrap().port();
    let is_ftp = scheme == "ftps";
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            tokio::spawn(answer(acceptor.clone(), socket, is_ftp));
        }
    });
    port
}

async fn answer(acceptor: TlsAcceptor, socket: TcpStream, is_ftp: bool) -> std::io::Result<()> {
    let (reader, mut writer) = tokio::io::split(acceptor.accept(socket).await?);
    if is_ftp {
        writer.write_all(b"220 Ready\r\n").await?;
    }
    let mut lines = BufReader::new(reader).lines();
    let mut is_head = false;
    while let Some(line) = lines.next_line().await? {
        is_head |= line.starts_with("HEAD");
        if is_ftp {
            writer.write_all(b"213 7\r\n").await?;
        } else if line.is_empty() {
            writer.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 7\r\n\r\n").await?;
            if !std::mem::take(&mut is_head) {
                writer.write_all(b"content").await?;
            }
        }
    }
    Ok(())
}

/// Connects in every way, and expects either success or an error that contains `refusal`.
async fn check(served: &Identity, trusted: &Identity, refusal: Option<&str>) {
    let folder = tempfile::tempdir().unwrap();
    let bundle = folder.path().join("bundle.pem");
    let unrelated = self_signed(parameters("unrelated", &[]));
    std::fs::write(&bundle, unrelated.certificate.pem() + &trusted.certificate.pem()).unwrap();
    for scheme in ["https", "ftps"] {
        for version in [&TLS12, &TLS13] {
            let port = serve(scheme, served, version).await;
            let mut open = wharf::file(format!("{scheme}://{HOST}:{port}/a"))
                .option("ca_bundle", bundle.display().to_string());
            if scheme == "ftps" {
                open = open.option("implicit_tls", "true");
            }
            let size = open.await.unwrap().size().await;
            match refusal {
                None => assert_eq!(size.unwrap(), 7),
                Some(text) => assert!(!fails(size, ErrorKind::Unavailable, text).is_retryable()),
            }
        }
    }
}

#[tokio::test]
async fn it_is_trusted_with_or_without_the_mark_of_an_authority() {
    let mut not_an_authority = parameters("server", &[HOST]);
    not_an_authority.is_ca = IsCa::ExplicitNoCa;
    for parameters in [parameters("server", &[HOST]), parameters(HOST, &[]), not_an_authority] {
        let identity = self_signed(parameters);
        check(&identity, &identity, None).await;
    }
}

#[tokio::test]
async fn it_is_trusted_only_for_its_names() {
    // The common name does not count if there are alternative names.
    for parameters in [parameters(HOST, &["other.invalid"]), parameters("other.invalid", &[])] {
        let identity = self_signed(parameters);
        check(&identity, &identity, Some("not valid for name")).await;
    }
}

#[tokio::test]
async fn it_is_trusted_only_between_its_dates() {
    for (from, until, refusal) in [(1960, 2001, "expired"), (2200, 2300, "not valid yet")] {
        let mut parameters = parameters("server", &[HOST]);
        parameters.not_before = date_time_ymd(from, 1, 1);
        parameters.not_after = date_time_ymd(until, 1, 1);
        let identity = self_signed(parameters);
        check(&identity, &identity, Some(refusal)).await;
    }
}

#[tokio::test]
async fn another_certificate_with_the_same_names_is_refused() {
    let trusted = self_signed(parameters("server", &[HOST]));
    let other = self_signed(parameters("server", &[HOST]));
    check(&other, &trusted, Some("ca_bundle")).await;
}

#[tokio::test]
async fn a_server_without_the_private_key_is_refused() {
    let trusted = self_signed(parameters("server", &[HOST]));
    let key = KeyPair::generate().unwrap();
    let wrong_key = Identity { certificate: trusted.certificate.clone(), key };
    check(&wrong_key, &trusted, Some("BadSignature")).await;
}
