//! Key stores and their objects.

use super::compiler::Compiler;
use crate::class::check_secret;
use crate::flow::document::{Document, Element};
use crate::flow::grammar::Tag;
use crate::flow::{KeyObject, KeyStore};
use crate::source::{Located, lints};

impl Compiler<'_> {
    pub(super) fn key_stores(&mut self, document: &Document) -> Vec<KeyStore> {
        let stores = self.by_unique_name(document.all(Tag::KeyStore));
        let store = |(name, store): (&Located, &Element)| {
            let objects = self.by_unique_name(store.all(Tag::KeyObject));
            let objects = objects.into_iter().map(|(name, object)| self.key_object(name, object));
            KeyStore { name: name.clone(), objects: objects.collect() }
        };
        stores.into_iter().map(store).collect()
    }

    fn key_object(&mut self, name: &Located, object: &Element) -> KeyObject {
        self.conceal_properties(object);
        if let Some(secret) = object.get("passPhrase") {
            check_secret("passPhrase", secret, self.report);
        }
        if let Some(revocation) = object.filled("revocation") {
            let message = "authgraph does not check whether certificates are revoked";
            self.report.push(lints::UNENFORCED_RESTRICTION.at(revocation.span(), message));
        }
        for property in object.all(Tag::Property) {
            let message = "the properties of a KeyObject are ignored";
            self.report.push(lints::UNKNOWN_PROPERTY.at(property.span, message));
        }
        KeyObject {
            name: name.clone(),
            certificate: object.filled("certificate").cloned(),
            private_key: object.filled("privateKey").cloned(),
            pass_phrase: object.get("passPhrase").cloned(),
        }
    }
}
