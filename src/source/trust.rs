//! Whom TLS trusts. The certificates in a `ca` file count both as authorities and as a server's own.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use x509_cert::der::Decode;
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::der::oid::db::rfc5280::ID_CE_SUBJECT_ALT_NAME;
use x509_cert::{Certificate, TbsCertificate};

/// How much of a server's certificate is checked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scrutiny {
    Issuer,
    IssuerAndHost,
}

fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::aws_lc_rs::default_provider())
}

fn certificates(ca: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let pem = std::fs::read(ca).with_context(|| format!("cannot read {}", ca.display()))?;
    let named: Vec<_> = CertificateDer::pem_slice_iter(&pem).collect::<Result<_, _>>().unwrap_or_default();
    ensure!(!named.is_empty(), "{} is not a PEM file of certificates", ca.display());
    Ok(named)
}

/// For HTTP: the file's certificates besides the system's.
pub(super) fn config(ca: &Path) -> Result<ClientConfig> {
    let named = certificates(ca)?;
    let usual = Arc::new(rustls_platform_verifier::Verifier::new_with_extra_roots(named.clone(), provider())?);
    let mut config = verified_by(Some(Trusted { usual, named, scrutiny: Scrutiny::IssuerAndHost }))?;
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Ok(config)
}

pub(crate) fn only_file(ca: &Path, scrutiny: Scrutiny) -> Result<ClientConfig> {
    let named = certificates(ca)?;
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(named.clone());
    let usual = WebPkiServerVerifier::builder_with_provider(Arc::new(roots), provider()).build()?;
    verified_by(Some(Trusted { usual, named, scrutiny }))
}

pub(crate) fn only_system() -> Result<ClientConfig> {
    let usual = Arc::new(rustls_platform_verifier::Verifier::new(provider())?);
    verified_by(Some(Trusted { usual, named: Vec::new(), scrutiny: Scrutiny::IssuerAndHost }))
}

/// Encrypts, and takes any certificate: for a connection that may as well be made in the clear.
pub(crate) fn anyone() -> Result<ClientConfig> {
    verified_by(None)
}

fn verified_by(trusted: Option<Trusted>) -> Result<ClientConfig> {
    let provider = provider();
    let verifier = Verifier { trusted, algorithms: provider.signature_verification_algorithms };
    Ok(ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth())
}

#[derive(Debug)]
struct Verifier {
    trusted: Option<Trusted>,
    algorithms: WebPkiSupportedAlgorithms,
}

/// `openssl req -x509` makes a certificate that calls itself an authority, which the usual verifier refuses from a
/// server. One that is named in the file needs no chain, and is still held to its dates and its host.
#[derive(Debug)]
struct Trusted {
    usual: Arc<dyn ServerCertVerifier>,
    named: Vec<CertificateDer<'static>>,
    scrutiny: Scrutiny,
}

fn verify_named(certificate: &CertificateDer, host: &ServerName, now: UnixTime) -> Result<(), Error> {
    let fields = Certificate::from_der(certificate).map_err(|_| CertificateError::BadEncoding)?.tbs_certificate;
    if now.as_secs() < fields.validity.not_before.to_unix_duration().as_secs() {
        return Err(CertificateError::NotValidYet.into());
    }
    if now.as_secs() > fields.validity.not_after.to_unix_duration().as_secs() {
        return Err(CertificateError::Expired.into());
    }
    if is_only_name(&fields, host) {
        return Ok(());
    }
    rustls::client::verify_server_name(&ParsedCertificate::try_from(certificate)?, host)
}

/// As in curl, the common name counts if there are no others.
fn is_only_name(fields: &TbsCertificate, host: &ServerName) -> bool {
    let has_other_names =
        fields.extensions.iter().flatten().any(|extension| extension.extn_id == ID_CE_SUBJECT_ALT_NAME);
    let parts = fields.subject.0.iter().flat_map(|part| part.0.iter());
    let mut common_names = parts.filter(|part| part.oid == COMMON_NAME);
    !has_other_names && common_names.any(|name| name.value.value().eq_ignore_ascii_case(host.to_str().as_bytes()))
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        host: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(Trusted { usual, named, scrutiny }) = &self.trusted else {
            return Ok(ServerCertVerified::assertion());
        };
        let verified = if named.iter().any(|named| named == certificate) {
            verify_named(certificate, host, now).map(|()| ServerCertVerified::assertion())
        } else {
            usual.verify_server_cert(certificate, intermediates, host, ocsp, now)
        };
        match verified {
            // Both ways look at the host last, so all else is sound.
            Err(Error::InvalidCertificate(
                CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. },
            )) if *scrutiny == Scrutiny::Issuer => Ok(ServerCertVerified::assertion()),
            verified => verified,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        rustls::crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        rustls::crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
