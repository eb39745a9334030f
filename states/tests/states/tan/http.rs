//! The channel `http`.

use authgraph_engine::run::Ending;

use super::login::{Login, answer, arrive, end, give_password};
use crate::service::{Seen, Service};

const HOSTILE: &str = "a&to=1\"}<b>\r\nX-Extra: ü";

fn login(service: &Service, path: &str, more: &str) -> Login {
    Login::new(&format!("channel: http, httpUrl: '{}{path}', {more}", service.url()))
}

/// The request that the gateway gets when the inarg `x` is hostile.
async fn request(path: &str, properties: &str) -> Seen {
    let service = Service::answering("200 OK", "").await;
    let bench = login(&service, path, properties).bench();
    assert_eq!(end(&give_password(&mut bench.client(), "ann", &[("x", HOSTILE)]).await), "Tan");
    service.only_request()
}

fn pairs(form: &[u8]) -> Vec<(String, String)> {
    url::form_urlencoded::parse(form).into_owned().collect()
}

#[tokio::test]
async fn parameters_are_posted_as_a_form_and_the_code_logs_in() {
    let service = Service::answering("202 Accepted", "").await;
    let properties = "recipient: '+41 79 555 01 23', httpParam.to: '${notes:tan.http.receivers}', \
        httpParam.code: '${sess:mtan.challenge}', httpHeader.X-Key: 'env://KEY'";
    let (mut client, _) = arrive(&login(&service, "/send", properties).bench()).await;
    let seen = service.only_request();
    assert_eq!(
        (&*seen.method, &*seen.target, seen.header("x-key")),
        ("POST", "/send", Some("KEY"))
    );
    assert_eq!(
        seen.header("content-type"),
        Some("application/x-www-form-urlencoded; charset=UTF-8")
    );
    let code = seen.text().strip_prefix("to=%2B41795550123&code=").unwrap();
    assert_eq!(answer(&mut client, code).await.ending, Ending::Login);
}

#[tokio::test]
async fn a_value_stays_a_value_in_the_url_and_the_headers() {
    let properties =
        "httpMethod: GET, httpParam.b: '${inargs:x}', httpHeader.X-Note: '${inargs:x}'";
    let seen = request("/send?a=${inargs:x}", properties).await;
    let query = seen.target.strip_prefix("/send?").unwrap();
    assert_eq!(
        pairs(query.as_bytes()),
        [("a".into(), HOSTILE.into()), ("b".into(), HOSTILE.into())]
    );
    assert_eq!(seen.header("x-note"), Some("a&to=1\"}<b>  X-Extra: ü"));
    assert_eq!((seen.header("x-extra"), seen.text()), (None, ""));
}

#[tokio::test]
async fn a_value_stays_a_value_in_each_kind_of_body() {
    let form = request("/", "httpContent: 'a=${inargs:x}'").await;
    assert_eq!(pairs(&form.body), [("a".into(), HOSTILE.into())]);

    for name in ["httpContentType", "httpHeader.content-type"] {
        let json =
            request("/", &format!(r#"{name}: application/json, httpContent: '["${{inargs:x}}"]'"#))
                .await;
        assert_eq!(serde_json::from_slice::<Vec<String>>(&json.body).unwrap(), [HOSTILE]);
    }

    let xml =
        request("/", "httpContentType: application/soap+xml, httpContent: '<a>${inargs:x}</a>'")
            .await;
    assert_eq!(xml.text(), "<a>a&amp;to=1&quot;}&lt;b&gt;\r\nX-Extra: ü</a>");
}

#[tokio::test]
async fn a_value_cannot_climb_out_of_the_path() {
    let service = Service::answering("200 OK", "").await;
    let bench = login(&service, "/sms/${inargs:x}/send", "").bench();
    assert_eq!(
        end(&give_password(&mut bench.client(), "ann", &[("x", "..")]).await),
        "Undelivered"
    );
    give_password(&mut bench.client(), "ann", &[("x", "../a")]).await;
    assert_eq!(service.only_request().target, "/sms/..%2Fa/send");
}

#[tokio::test]
async fn the_body_is_in_the_chosen_character_set() {
    let latin1 = "httpContentCharset: ISO-8859-1, sender: 'Zü ☃'";
    let form =
        request("/", &format!("{latin1}, httpParam.from: '${{notes:tan.http.sender}}'")).await;
    assert_eq!(form.text(), "from=Z%FC%20%3F");
    let text =
        request("/", &format!("{latin1}, httpContentType: text/plain, httpContent: Zü")).await;
    assert_eq!(text.header("content-type"), Some("text/plain; charset=ISO-8859-1"));
    assert_eq!(text.body, b"Z\xfc");
}

#[tokio::test]
async fn status_and_body_decide_whether_the_code_was_sent() {
    for (status, body, properties, delivered) in [
        ("299 OK", "", "", true),
        ("302 Found", "", "", false),
        ("302 Found", "", "httpMethod: GET", true),
        ("400 Bad Request", "", "httpMethod: GET", false),
        ("503 Unavailable", "", "", false),
        ("200 OK", "", "httpSuccessStatus: '201-204, 409'", false),
        ("409 Conflict", "", "httpSuccessStatus: '201-204, 409'", true),
        ("200 OK", "<s>StatusCode:1</s>", "httpSuccessBody: 'StatusCode:1<'", true),
        ("200 OK", "<s>StatusCode:10</s>", "httpSuccessBody: 'StatusCode:1<'", false),
    ] {
        let service = Service::answering(status, body).await;
        assert_eq!(
            login(&service, "/", properties).delivers().await,
            delivered,
            "{status} {properties}"
        );
    }
}
