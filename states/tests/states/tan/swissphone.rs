//! The channel `Swissphone`, against a stand-in for the commercial service.

use super::login::{Login, arrive, end};
use crate::pki::Credential;
use crate::service::{Service, refusing_port, response};

const ACCEPTED: &str = "OK BatchGuid=0f8fad5b-d9cb-469f-a165-70867728950e";

async fn portal(ca: &Credential, answer: &'static str) -> Service {
    Service::start(Some(ca.issue("127.0.0.1").acceptor()), move |_| {
        Some(response("200 OK", answer))
    })
    .await
}

async fn list_of(ca: &Credential, portals: &[String]) -> Service {
    let items: String =
        portals.iter().map(|url| format!("<P><Id>1</Id><Url>{url}</Url></P>")).collect();
    let xml = format!("\u{feff}<?xml version='1.0'?><R><ISPortals>{items}</ISPortals></R>");
    Service::start(Some(ca.issue("127.0.0.1").acceptor()), move |_| Some(response("200 OK", &xml)))
        .await
}

fn login(ca: &Credential, list: &Service) -> Login {
    let login = Login::new(&format!(
        "channel: Swissphone, username: bank, password: 'p&w', customerField: Zürich, \
         portalListServerAddress: 127.0.0.1, portalListPort: {}, httpclient.tls.trustStoreRef: Trust, \
         recipient: '+41795550123', sender: Bank, tanTemplate: AAAAA, \
         messageTemplate: 'Code ${{sess:mtan.challenge}}'",
        list.port
    ));
    login.key_stores("Trust: {Ca: {certificate: ca.pem}}").file("ca.pem", ca.certificate_pem())
}

#[tokio::test]
async fn the_message_goes_to_a_listed_portal_and_the_list_is_kept() {
    let ca = Credential::authority();
    let portal = portal(&ca, ACCEPTED).await;
    let list = list_of(&ca, &[format!("127.0.0.1:{}", portal.port)]).await;
    let bench = login(&ca, &list).bench();
    assert_eq!(end(&arrive(&bench).await.1), "Tan");
    let sent = portal.only_request();
    assert_eq!((&*sent.method, sent.header("content-length")), ("POST", Some("0")));
    assert_eq!(
        sent.target,
        "/IZ/sendmessage.aspx?UserID=bank&Pwd=p%26w&Address=%2B41795550123&Message=Code%20AAAAA\
         &Originator=Bank&CustomerField=Z%C3%BCrich"
    );
    assert_eq!(end(&arrive(&bench).await.1), "Tan");
    let asked = list.only_request();
    assert_eq!(
        (&*asked.method, &*asked.target),
        ("GET", "/IZ/GetPortalList.aspx?UserID=bank&Pwd=p%26w")
    );
}

#[tokio::test]
async fn the_next_portal_is_tried_only_if_one_cannot_be_reached() {
    let ca = Credential::authority();
    let (_socket, down) = refusing_port();
    let (working, refusing) = (portal(&ca, ACCEPTED).await, portal(&ca, "ERROR no credit").await);

    let list = list_of(&ca, &[refusing.url(), working.url()]).await;
    assert!(!login(&ca, &list).delivers().await);
    assert!(working.requests().is_empty());

    let list = list_of(&ca, &[format!("https://127.0.0.1:{down}"), working.url()]).await;
    assert!(login(&ca, &list).delivers().await);
}

#[tokio::test]
async fn a_portal_without_tls_never_sees_the_password() {
    let ca = Credential::authority();
    let plain = Service::answering("200 OK", ACCEPTED).await;
    assert!(!login(&ca, &list_of(&ca, &[plain.url()]).await).delivers().await);
    assert!(plain.requests().is_empty());
}

#[tokio::test]
async fn an_answer_that_is_no_list_gives_send_failed() {
    let ca = Credential::authority();
    for answer in ["", "Login failed", "<R><ISPortals><P><Url>"] {
        assert!(!login(&ca, &portal(&ca, answer).await).delivers().await, "{answer}");
    }
}
