//! The `httpclient.*` properties, seen through the TAN channel `http`.

use crate::pki::Credential;
use crate::service::{Service, refusing_port, response};
use crate::tan::login::Login;

fn calling(url: &str, more: &str) -> Login {
    Login::new(&format!("channel: http, httpUrl: '{url}', {more}"))
}

#[tokio::test]
async fn a_server_needs_a_trusted_certificate_for_its_host() {
    let (ca, stranger) = (Credential::authority(), Credential::authority());
    let trust = "httpclient.tls.truststoreRef: Trust";
    let any_host = format!("{trust}, httpclient.tls.hostnameVerification: false");
    for (issuer, host, properties, delivered) in [
        (&ca, "127.0.0.1", trust, true),
        (&ca, "127.0.0.1", "", false),
        (&stranger, "127.0.0.1", trust, false),
        (&ca, "192.0.2.1", trust, false),
        (&ca, "192.0.2.1", &any_host, true),
        (&stranger, "127.0.0.1", &any_host, false),
        (&stranger, "192.0.2.1", "httpclient.tls.trustAll: true", true),
    ] {
        let tls = issuer.issue(host).acceptor();
        let service = Service::start(Some(tls), |_| Some(response("200 OK", ""))).await;
        let login =
            calling(&service.url(), properties).key_stores("Trust: {Ca: {certificate: ca.pem}}");
        assert_eq!(
            login.file("ca.pem", ca.certificate_pem()).delivers().await,
            delivered,
            "{host} {properties}"
        );
        assert_eq!(service.requests().len(), usize::from(delivered));
    }
}

#[tokio::test]
async fn a_redirect_is_not_followed() {
    let elsewhere = Service::answering("200 OK", "").await;
    let redirect = format!("307 Moved\r\nLocation: {}", elsewhere.url());
    let service = Service::start(None, move |_| Some(response(&redirect, ""))).await;
    assert!(!calling(&service.url(), "").delivers().await);
    assert!(elsewhere.requests().is_empty());
}

#[tokio::test]
async fn a_response_is_capped_in_size() {
    let service = Service::answering("200 OK", "12345").await;
    assert!(calling(&service.url(), "httpclient.response.maxBytes: 5").delivers().await);
    assert!(!calling(&service.url(), "httpclient.response.maxBytes: 4").delivers().await);
}

#[tokio::test]
async fn a_service_that_is_down_silent_or_garbled_is_a_failure() {
    let (_socket, port) = refusing_port();
    assert!(!calling(&format!("http://127.0.0.1:{port}"), "").delivers().await);
    let silent = Service::start(None, |_| None).await;
    assert!(!calling(&silent.url(), "httpclient.request.timeout: 50").delivers().await);
    let garbled = Service::start(None, |_| Some("hello".into())).await;
    assert!(!calling(&garbled.url(), "").delivers().await);
    assert_eq!(garbled.requests().len(), 1, "the request is not repeated");
}

#[tokio::test]
async fn service_and_proxy_each_get_their_own_credentials() {
    let (service, proxy) =
        (Service::answering("500 No", "").await, Service::answering("200 OK", "").await);
    // The examples of RFC 7617.
    let properties = format!(
        "httpclient.auth.basic.username: Aladdin, httpclient.auth.basic.password: open sesame, \
         httpclient.proxy.username: test, httpclient.proxy.password: 123£, \
         httpclient.proxy.host: 127.0.0.1, httpclient.proxy.port: {}",
        proxy.port
    );
    assert!(calling(&service.url(), &properties).delivers().await);
    let seen = proxy.only_request();
    assert_eq!(seen.target, format!("{}/", service.url()));
    assert_eq!(seen.header("authorization"), Some("Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="));
    assert_eq!(seen.header("proxy-authorization"), Some("Basic dGVzdDoxMjPCow=="));
}

#[test]
fn half_a_credential_is_a_load_error() {
    let report = calling("https://sms.example.com", "httpclient.auth.basic.username: bank").error();
    assert!(report.contains("needs the property `httpclient.auth.basic.password`"), "{report}");
}
