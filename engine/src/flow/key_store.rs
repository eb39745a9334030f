//! KeyStores: named references to certificates and keys. States read the files.

use crate::source::{Diagnostic, Located, lints};

/// A KeyStore.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KeyStore {
    /// Its name.
    pub name: Located,
    /// What it holds.
    pub objects: Vec<KeyObject>,
}

/// A KeyObject.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct KeyObject {
    /// Its name.
    pub name: Located,
    /// The file with its certificates, perhaps followed by `?alias=NAME`.
    pub certificate: Option<Located>,
    /// The file with its private key, in the same form.
    pub private_key: Option<Located>,
    /// The secret that opens them.
    pub pass_phrase: Option<Located>,
    /// Whether a state refers to it. If none does, its files and its secret are never read.
    pub is_used: bool,
}

/// What `Store` or `Store/Object` refers to.
pub(crate) fn find_key_objects<'a>(
    stores: &'a [KeyStore],
    reference: &Located,
) -> Result<&'a [KeyObject], Diagnostic> {
    let text = reference.as_str().trim();
    let (store_name, object_name) =
        text.split_once('/').map_or((text, None), |(s, o)| (s, Some(o)));
    let dangling = |message| lints::DANGLING_REFERENCE.at(reference.span(), message);
    let store = stores.iter().find(|store| store.name.as_str() == store_name).ok_or_else(|| {
        dangling(format!("there is no KeyStore `{store_name}`"))
            .suggest(store_name, stores.iter().map(|store| store.name.as_str()))
    })?;
    let Some(object_name) = object_name else { return Ok(&store.objects) };
    let object = store.objects.iter().find(|object| object.name.as_str() == object_name);
    object.map(std::slice::from_ref).ok_or_else(|| {
        dangling(format!("the KeyStore `{store_name}` has no KeyObject `{object_name}`"))
            .suggest(object_name, store.objects.iter().map(|object| object.name.as_str()))
    })
}
