//! The OpenAPI document, from the list of calls.

use http::Method;
use serde_json::{Value, json};

use super::callback;
use super::endpoint::Endpoint;
use super::tokens::{ADMIN_VARIABLE, HELPDESK_PREFIX};

pub(super) fn document(endpoints: impl Iterator<Item = Endpoint>) -> String {
    let (mut paths, mut schemas) = (json!({}), json!({}));
    for endpoint in endpoints {
        let name = endpoint.routes.first().map_or_else(String::new, |(_, path)| camel_case(path));
        for (method, path) in &endpoint.routes {
            paths[path][method.as_str().to_lowercase()] = operation(&endpoint, &name, method);
        }
        schemas[format!("{name}Request")] = envelope(json!({ "requestObject": endpoint.request }));
        schemas[format!("{name}Response")] = envelope(match endpoint.response["type"] == "null" {
            true => json!({ "status": { "const": "OK" } }),
            false => json!({ "status": { "const": "OK" }, "responseObject": endpoint.response }),
        });
    }
    paths[callback::PATH] = callback::description();
    schemas["Error"] = error();
    let token = format!("The server's {ADMIN_VARIABLE}.");
    let helpdesk = format!("One of the server's {HELPDESK_PREFIX}NAME.");
    let document = json!({
        "openapi": "3.1.0",
        "info": { "title": "authgraph management API", "version": "1" },
        "security": [{ "token": [] }],
        "paths": paths,
        "components": {
            "schemas": schemas,
            "securitySchemes": {
                "token": { "type": "http", "scheme": "bearer", "description": token },
                "helpdeskToken": { "type": "http", "scheme": "bearer", "description": helpdesk },
                "tokenAsPassword": { "type": "http", "scheme": "basic", "description": "The admin token, with any name." },
            },
        },
    });
    format!("{document:#}\n")
}

fn operation(endpoint: &Endpoint, name: &str, method: &Method) -> Value {
    let content = |name: &str| json!({ "application/json": { "schema": { "$ref": format!("#/components/schemas/{name}") } } });
    let mut operation = json!({
        "operationId": method.as_str().to_lowercase() + name,
        "summary": endpoint.summary,
        "responses": {
            "200": { "description": "Done.", "content": content(&format!("{name}Response")) },
            "default": { "description": "Refused or failed.", "content": content("Error") },
        },
    });
    if endpoint.is_for_helpdesk {
        operation["security"] = json!([{ "token": [] }, { "helpdeskToken": [] }]);
    }
    if method == Method::GET {
        let members = endpoint.request["properties"].as_object().into_iter().flatten();
        let required = endpoint.request["required"].as_array();
        let parameter = |(name, schema): (&String, &Value)| {
            let is_required = required.is_some_and(|all| all.iter().any(|own| own == name));
            json!({ "name": name, "in": "query", "required": is_required, "schema": schema })
        };
        operation["parameters"] = members.map(parameter).collect();
    } else {
        operation["requestBody"] =
            json!({ "required": true, "content": content(&format!("{name}Request")) });
    }
    operation
}

/// An object that has all of `members`.
fn envelope(members: Value) -> Value {
    let names = members.as_object().into_iter().flatten().map(|(name, _)| name.as_str());
    json!({ "type": "object", "required": Value::from_iter(names), "properties": members })
}

fn error() -> Value {
    let text = json!({ "type": "string" });
    let violation =
        envelope(json!({ "fieldName": text, "invalidValue": { "type": "null" }, "hint": text }));
    let mut object = envelope(json!({ "code": text, "message": text }));
    object["properties"]["violations"] = json!({ "type": "array", "items": violation });
    object["properties"]["validationFailures"] = json!({ "type": "array", "items": text });
    envelope(json!({ "status": { "const": "ERROR" }, "responseObject": object }))
}

fn camel_case(path: &str) -> String {
    let words = path.split(['/', '-']).filter(|word| !word.is_empty());
    words.map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}
