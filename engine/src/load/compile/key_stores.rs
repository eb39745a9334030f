//! Key stores and their objects.

use super::compiler::Compiler;
use crate::class::{SecretSource, check_secret};
use crate::flow::document::{Document, Element};
use crate::flow::grammar::Tag;
use crate::flow::{KeyObject, KeyStore, Node, find_key_objects};
use crate::source::{Located, lints, secrets};

impl Compiler<'_> {
    /// Also checks what the states say of them. The secret of an unused object is never needed.
    pub(super) fn key_stores(&mut self, document: &Document, nodes: &[Node]) -> Vec<KeyStore> {
        let mut stores = Vec::new();
        let mut elements = Vec::new();
        for (name, store) in self.by_unique_name(document.all(Tag::KeyStore)) {
            let objects = self.by_unique_name(store.all(Tag::KeyObject));
            let own = objects.iter().map(|(name, object)| key_object(name, object));
            stores.push(KeyStore { name: name.clone(), objects: own.collect() });
            elements.extend(objects);
        }
        let mut used = Vec::new();
        let properties = nodes.iter().flat_map(|node| node.properties.iter());
        for property in properties.filter(|property| property.names_key_store()) {
            let objects = self.or_report(find_key_objects(&stores, property.located()));
            used.extend(objects.into_iter().flatten().map(|object| object.name.span()));
        }
        for (name, object) in elements {
            self.check_key_object(object, used.contains(&name.span()));
        }
        for object in stores.iter_mut().flat_map(|store| &mut store.objects) {
            object.is_used = used.contains(&object.name.span());
        }
        stores
    }

    fn check_key_object(&mut self, object: &Element, is_used: bool) {
        if let Some(secret) = object.get("passPhrase") {
            self.report.conceal_parts(secret, &secrets::in_literal_secret(secret.as_str()));
            if is_used || matches!(SecretSource::parse(secret.as_str()), SecretSource::Plain(_)) {
                check_secret("passPhrase", secret, self.report);
            }
        }
        if let Some(revocation) = object.filled("revocation") {
            let message = "authgraph does not check whether certificates are revoked";
            self.report.push(lints::UNENFORCED_RESTRICTION.at(revocation.span(), message));
        }
        for property in object.all(Tag::Property).filter(|_| is_used) {
            let message = "the properties of a KeyObject are ignored";
            self.report.push(lints::UNKNOWN_PROPERTY.at(property.span, message));
        }
    }
}

fn key_object(name: &Located, object: &Element) -> KeyObject {
    KeyObject {
        name: name.clone(),
        certificate: object.filled("certificate").cloned(),
        private_key: object.filled("privateKey").cloned(),
        pass_phrase: object.get("passPhrase").cloned(),
        is_used: false,
    }
}
