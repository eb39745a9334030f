//! KeyStore files, seen through the TAN channel `http`.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use authgraph_services::input::pki::{PkiFile, chain_of};
use openssl::ssl::{SslAcceptor, SslMethod, SslVerifyMode};
use openssl::symm::Cipher;
use openssl::x509::X509;

use crate::pki::Credential;
use crate::service::response;
use crate::tan::login::Login;

const BOTH: &str = "certificate: certificate, privateKey: key";

fn login(port: u16, object: &str) -> Login {
    let login = Login::new(&format!(
        "channel: http, httpUrl: 'https://127.0.0.1:{port}/', \
         httpclient.tls.trustStoreRef: Trust, httpclient.tls.keyObjectRef: Own/Client"
    ));
    login.key_stores(&format!("Trust: {{Ca: {{certificate: ca}}}}, Own: {{Client: {{{object}}}}}"))
}

/// Takes one request, from a client with a certificate of `ca`.
fn demanding_server(ca: &Credential) -> u16 {
    let own = ca.issue("127.0.0.1");
    let mut tls = SslAcceptor::mozilla_intermediate_v5(SslMethod::tls()).unwrap();
    tls.set_private_key(&own.key).unwrap();
    tls.set_certificate(&own.certificate).unwrap();
    tls.cert_store_mut().add_cert(ca.certificate.clone()).unwrap();
    tls.set_verify(SslVerifyMode::PEER | SslVerifyMode::FAIL_IF_NO_PEER_CERT);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    std::thread::spawn(move || {
        let mut stream = tls.build().accept(listener.accept().ok()?.0).ok()?;
        BufReader::new(&mut stream).lines().map_while(Result::ok).find(String::is_empty)?;
        stream.write_all(response("200 OK", "").as_bytes()).ok()
    });
    port
}

fn encrypted_key(client: &Credential) -> Vec<u8> {
    client.key.private_key_to_pem_pkcs8_passphrase(Cipher::aes_256_cbc(), b"PHRASE").unwrap()
}

#[tokio::test]
async fn a_client_certificate_is_read_from_pem_der_or_pkcs12() {
    let ca = Credential::authority();
    let client = ca.issue("192.0.2.1");
    let (certificate, key) = (client.certificate_pem(), client.key_pem());
    let traditional = client.key.ec_key().unwrap().private_key_to_pem().unwrap();
    let locked = format!("{BOTH}, passPhrase: 'env://PHRASE'");
    for (object, certificate, key) in [
        (BOTH, certificate.clone(), key.clone()),
        (BOTH, certificate.clone(), traditional),
        (BOTH, [ca.certificate_pem(), certificate.clone()].concat(), key.clone()),
        (BOTH, client.certificate.to_der().unwrap(), client.key.private_key_to_pkcs8().unwrap()),
        (&locked, certificate.clone(), encrypted_key(&client)),
        (&locked, certificate.clone(), client.pkcs12("client", "PHRASE")),
        ("privateKey: key", Vec::new(), [key, certificate].concat()),
        ("certificate: 'certificate?alias=Client'", client.pkcs12("client", ""), Vec::new()),
    ] {
        let login = login(demanding_server(&ca), object).file("ca", ca.certificate_pem());
        assert!(
            login.file("certificate", certificate).file("key", key).delivers().await,
            "{object}"
        );
    }
}

#[tokio::test]
async fn a_client_certificate_of_another_issuer_is_turned_away() {
    let (ca, client) = (Credential::authority(), Credential::authority().issue("192.0.2.1"));
    let login = login(demanding_server(&ca), BOTH).file("ca", ca.certificate_pem());
    assert!(
        !login
            .file("certificate", client.certificate_pem())
            .file("key", client.key_pem())
            .delivers()
            .await
    );
}

#[tokio::test]
async fn pem_is_read_however_it_was_saved() {
    let ca = Credential::authority();
    let client = ca.issue("192.0.2.1");
    let ways: [fn(String) -> Vec<u8>; 5] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("Bag Attributes\n  {}", text.replace('\n', " \n  ")).into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for (number, way) in ways.into_iter().enumerate() {
        let saved = |pem| way(String::from_utf8(pem).unwrap());
        let login = login(demanding_server(&ca), BOTH).file("ca", saved(ca.certificate_pem()));
        let login = login.file("certificate", saved(client.certificate_pem()));
        assert!(login.file("key", saved(client.key_pem())).delivers().await, "{number}");
    }
}

#[test]
fn a_certificate_that_openssl_takes_as_switched_off_stays_off() {
    let pem = || String::from_utf8(Credential::authority().certificate_pem()).unwrap();
    let (old, new) = (pem(), pem());
    let all_lines: String = old.lines().flat_map(|line| ["# ", line, "\n"]).collect();
    for before in [
        format!("# revoked: {old}"),
        format!("revoked {old}"),
        format!("#{}", old.replace("-----END", "#-----END")),
        all_lines,
        "# Paste all from -----BEGIN CERTIFICATE----- on.\n".into(),
    ] {
        let file = before + &new;
        let read = PkiFile::read(file.as_bytes()).unwrap().certificates().unwrap();
        assert_eq!(read, X509::stack_from_pem(file.as_bytes()).unwrap(), "{file}");
    }
    let in_json = serde_json::json!({ "pem": new }).to_string().replace('/', "\\/");
    for file in [in_json, format!("<pem>{}</pem>", new.replace('\n', "&#13;\n"))] {
        let read = PkiFile::read(file.as_bytes()).unwrap().certificates().unwrap();
        assert_eq!(read, X509::stack_from_pem(new.as_bytes()).unwrap(), "{file}");
    }
}

#[test]
fn a_chain_in_any_order_is_sent_from_the_key_upwards() {
    let root = Credential::authority();
    let middle = root.issue("192.0.2.1");
    let client = middle.issue("192.0.2.2");
    let stranger = Credential::authority();
    let certificates = |all: [&Credential; 4]| Vec::from(all.map(|own| own.certificate.clone()));
    let chain = chain_of(&client.key, certificates([&stranger, &root, &client, &middle]));
    assert_eq!(chain, Some(certificates([&client, &middle, &root, &stranger])));
}

#[test]
fn a_key_that_cannot_be_used_is_a_load_error_that_says_why() {
    let ca = Credential::authority();
    let client = ca.issue("192.0.2.1");
    let jks = vec![0xfe, 0xed, 0xfe, 0xed, 0, 0, 0, 2];
    let keytool = "keytool -importkeystore -srckeystore key -srcstoretype JKS -srcalias signer \
                   -destkeystore key.p12 -deststoretype PKCS12";
    let wrong_phrase = format!("{BOTH}, passPhrase: 'env://OTHER'");
    for (object, key, expected) in [
        ("privateKey: 'key?alias=signer', passPhrase: 'env://PHRASE'", jks, keytool),
        ("privateKey: 'pkcs11://?alias=signer'", Vec::new(), "PKCS#11 tokens are not supported"),
        ("privateKey: 'key?alias=other'", client.pkcs12("client", ""), "it has no entry `other`"),
        ("privateKey: absent", Vec::new(), "cannot read absent"),
        (BOTH, Vec::new(), "it is not PEM, DER or PKCS#12"),
        (BOTH, client.certificate_pem(), "it holds no private key"),
        (BOTH, client.key_pem()[..100].into(), "its private key is damaged"),
        (BOTH, ca.key_pem(), "does not belong to the object's certificate"),
        (BOTH, encrypted_key(&client), "has no `passPhrase`"),
        (&wrong_phrase, encrypted_key(&client), "the `passPhrase` does not open it"),
        (&wrong_phrase, client.pkcs12("client", "PHRASE"), "the `passPhrase` does not open it"),
    ] {
        let login = login(1, object).file("ca", ca.certificate_pem());
        let report = login.file("certificate", client.certificate_pem()).file("key", key).error();
        assert!(report.contains(expected), "{expected}\n{report}");
    }
}
