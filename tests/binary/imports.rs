//! Within each crate, imports between the top-level modules run one way.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// For each module, the others that it names.
type Imports = BTreeMap<String, BTreeSet<String>>;

#[test]
fn the_modules_of_each_crate_form_no_circle() {
    for folder in ["engine/src", "states/src", "src"] {
        let imports = imports(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder));
        assert!(imports.values().any(|named| !named.is_empty()), "{folder} imports nothing");
        let left = without_layers(imports);
        assert!(left.is_empty(), "there is a circle in {folder}: {left:?}");
    }
}

/// Takes away the modules that import none of the others, for as long as there are any.
fn without_layers(mut imports: Imports) -> Imports {
    loop {
        let modules: BTreeSet<_> = imports.keys().cloned().collect();
        imports.retain(|_, named| !named.is_disjoint(&modules));
        if imports.len() == modules.len() {
            return imports;
        }
    }
}

fn imports(folder: &Path) -> Imports {
    let module = |entry: std::io::Result<std::fs::DirEntry>| {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let mut named = named_modules(&path);
        named.remove(&name);
        (name, named)
    };
    folder.read_dir().unwrap().map(module).collect()
}

/// The word after each `crate::` in the code of a file or folder.
fn named_modules(path: &Path) -> BTreeSet<String> {
    if path.is_dir() {
        let entries = path.read_dir().unwrap();
        return entries.flat_map(|entry| named_modules(&entry.unwrap().path())).collect();
    } else if path.extension().is_none_or(|extension| extension != "rs") {
        return BTreeSet::new();
    }
    let text = std::fs::read_to_string(path).unwrap();
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = code.flat_map(|line| line.split("crate::").skip(1));
    let first_word =
        |path: &str| path.chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
    paths.map(first_word).collect()
}
