//! LitDict files, and the choice of language.

use authgraph_engine::dictionary::{Phrase, phrases};
use authgraph_engine::expr::Encoding;
use authgraph_engine::run::Verb;
use authgraph_engine::testing::Bench;

use crate::support::registry;

fn bench(label: &str) -> Bench {
    let flow = format!(
        "engine: {{inputLanguageCookie: lang}}\n\
         states: {{A: {{class: page, response: {{value: AUTH_CONTINUE, gui: {{label: '{label}'}}}}}}}}"
    );
    let files = [
        ("flow.yaml", flow.as_str()),
        (
            "conf/LitDict.properties",
            "hello=Hello <b>{1}</b>\nonly=Fallback\nfirm=A &amp; B &lt;{1}&gt;",
        ),
        ("litdict_DE.properties", "hello = Gr&uuml;ezi, {1} \\u263a"),
    ];
    Bench::new(&registry(), &files).unwrap()
}

async fn title(label: &str, query: &[(&str, &str)]) -> String {
    bench(label).client().get(query).await.unwrap().gui.label.encode(Encoding::Html)
}

#[tokio::test]
async fn a_label_is_a_key_with_arguments_or_else_itself() {
    let query = [("language", "de-CH"), ("name", "<a>][b")];
    assert_eq!(title("hello[${inargs:name}]", &query).await, "Grüezi, &lt;a&gt;][b ☺");
    assert_eq!(title("hello[Ann]", &[]).await, "Hello <b>Ann</b>");
    assert_eq!(title("only", &query).await, "Fallback");
    assert_eq!(title("No such key", &query).await, "No such key");
    assert_eq!(title("${litdict:only}", &query).await, "Fallback");
}

#[tokio::test]
async fn entities_are_decoded_in_a_dictionarys_text_and_never_in_a_value() {
    for (label, plain, html) in [
        ("firm[${inargs:name}]", "A & B <&uuml;>", "A &amp; B &lt;&amp;uuml;&gt;"),
        ("${litdict:firm}", "A & B <{1}>", "A &amp; B &lt;{1}&gt;"),
        ("${inargs:name}", "&uuml;", "&amp;uuml;"),
    ] {
        let label = bench(label).client().get(&[("name", "&uuml;")]).await.unwrap().gui.label;
        assert_eq!((label.as_str(), &*label.encode(Encoding::Html)), (plain, html));
    }
}

#[tokio::test]
async fn four_languages_are_built_in() {
    for (language, expected) in
        Phrase::LANGUAGES.into_iter().zip(["Sign in", "Anmelden", "Connexion", "Accedi"])
    {
        assert_eq!(title(phrases::LOGIN.key(), &[("language", language)]).await, expected);
    }
}

#[tokio::test]
async fn the_inarg_comes_first_then_the_session_the_cookie_and_the_header() {
    let mut client = bench("").client();
    let mut request = client.request(Verb::Get, &[]);
    assert_eq!(client.send(request.clone()).await.unwrap().language, "en");
    request.headers.insert("accept-language", "es, de;q=0.5, fr-CH;q=0.8".parse().unwrap());
    assert_eq!(client.send(request.clone()).await.unwrap().language, "fr");
    request.cookies.insert("lang".into(), "it".into());
    assert_eq!(client.send(request.clone()).await.unwrap().language, "it");
    assert_eq!(client.get(&[("language", "de")]).await.unwrap().language, "de");
    request.session = client.session.clone();
    assert_eq!(client.send(request).await.unwrap().language, "de");
}
