//! The API description, against the real answers.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::rig::World;

/// Whether `value` fits `schema`, with no field that the schema leaves out.
fn fits(document: &Value, schema: &Value, value: &Value) -> bool {
    if let Some(reference) = schema["$ref"].as_str() {
        return fits(document, document.pointer(&reference[1..]).unwrap(), value);
    }
    if let Some(choices) = schema["oneOf"].as_array() {
        return choices.iter().any(|choice| fits(document, choice, value));
    }
    let is = |kind: &str| {
        schema["type"] == kind || schema["type"].as_array().is_some_and(|kinds| kinds.contains(&kind.into()))
    };
    match value {
        Value::Null => is("null"),
        Value::Bool(_) => is("boolean"),
        Value::Number(_) => is("integer"),
        Value::String(_) => is("string") && schema["enum"].as_array().is_none_or(|known| known.contains(value)),
        Value::Array(items) => is("array") && items.iter().all(|item| fits(document, &schema["items"], item)),
        Value::Object(fields) => {
            let has_required = schema["required"]
                .as_array()
                .into_iter()
                .flatten()
                .all(|name| fields.contains_key(name.as_str().unwrap()));
            let schema_of = |name| schema["properties"].get(name).unwrap_or(&schema["additionalProperties"]);
            is("object") && has_required && fields.iter().all(|(name, field)| fits(document, schema_of(name), field))
        }
    }
}

#[tokio::test]
async fn every_operation_answers_as_described() {
    let world = World::new().await;
    let (ada, app) = (world.owner_at("ada.test", "ada@ada.test"), world.app());
    let (code, other_code) =
        (ada.code(&app, &[("scope", "openid profile email create")]).await, ada.code(&app, &[]).await);
    let issued = app.redeem(&code, &[]).await;
    let token = issued.json()["access_token"].as_str().unwrap().to_owned();
    let (holder, form) = (world.bearer(&token), [("token", token.as_str())]);

    let mut answers =
        vec![("post", issued), ("post", world.post("authorize", &app.redemption(&other_code, &[])).await)];
    let documents = [
        ".well-known/oauth-authorization-server",
        ".well-known/openid-configuration",
        ".well-known/webfinger?resource=a",
        "jwks",
    ];
    for route in documents.into_iter().chain([
        "token",
        "userinfo",
        "resolve?address=ada@ada.test",
        "resolve?address=x",
        ".well-known/webfinger",
    ]) {
        answers.push(("get", holder.open(&world.url(route)).await));
    }
    // After the revocation, the same calls are refused.
    for route in ["userinfo", "introspect", "revoke", "userinfo", "introspect", "token"] {
        answers.push(("post", holder.post(&world.url(route), &form).await));
    }

    let document = world.get("openapi.json").await.json();
    let operations = document["paths"].as_object().unwrap().iter();
    let mut untried: BTreeSet<_> = operations
        .flat_map(|(path, item)| item.as_object().unwrap().keys().map(move |method| format!("{method} {path}")))
        .collect();
    for (method, answer) in answers {
        let responses = &document["paths"][answer.url.path()][method]["responses"];
        let schema = &responses.get(answer.status.to_string()).unwrap_or(&responses["default"])["content"]
            [answer.header("content-type")]["schema"];
        assert!(
            fits(&document, schema, &answer.json()),
            "{method} {}: {} does not fit {schema}",
            answer.url,
            answer.body
        );
        assert!(!fits(&document, schema, &serde_json::json!({ "undescribed": 1 })));
        if answer.status == 200 {
            untried.remove(&format!("{method} {}", answer.url.path()));
        }
    }
    assert_eq!(untried, BTreeSet::new());
}
