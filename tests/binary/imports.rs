//! Imports run one way between the top-level modules of each crate. Cargo sees to the crates.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use syn::visit::{self, Visit};

/// The names on the way to a module or an item.
type Names = Vec<String>;

/// For each module, the others that it takes something from.
type Imports = BTreeMap<Names, BTreeSet<Names>>;

#[test]
fn no_crate_has_a_circle_of_top_level_modules() {
    for folder in ["engine/src", "review/src", "services/src", "states/src", "src"] {
        let mut files = Files::default();
        files.read(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &[]);
        let imports = files.imports();
        assert!(imports.values().flatten().count() > imports.len(), "{folder} was not understood");
        assert_eq!(in_circles(top_level(&imports)), [""; 0], "modules of {folder}");
    }
}

#[test]
fn a_circle_is_seen_through_a_re_export_and_a_path_in_the_code() {
    let mut files = Files::default();
    files.add(vec![], "mod a; mod b; mod c; mod d; pub use a::{A as First};");
    files.add(vec!["a".into()], "pub struct A(crate::b::B, super::d::D);");
    files.add(vec!["b".into()], "use super::First; pub struct B(Box<First>);");
    files.add(vec!["c".into()], "use crate::a::A;");
    files.add(vec!["d".into()], "pub struct D; #[cfg(test)] mod tests { use crate::a::A; }");
    assert_eq!(in_circles(top_level(&files.imports())), ["a", "b"]);
}

#[test]
fn the_files_of_one_module_may_use_each_other() {
    let mut files = Files::default();
    files.add(vec![], "mod a; mod b;");
    files.add(vec!["a".into()], "mod inner; pub struct A(inner::Inner, crate::b::B);");
    files.add(vec!["a".into(), "inner".into()], "pub struct Inner(Box<super::A>);");
    files.add(vec!["b".into()], "pub struct B;");
    assert_eq!(in_circles(files.imports()), ["a", "a::inner"]);
    assert_eq!(in_circles(top_level(&files.imports())), [""; 0]);
}

/// What is left when the modules at the top and at the bottom are taken away, again and again.
fn in_circles(mut imports: Imports) -> Vec<String> {
    loop {
        let modules: BTreeSet<_> = imports.keys().cloned().collect();
        let imported: BTreeSet<_> = imports.values().flatten().cloned().collect();
        imports.retain(|module, named| imported.contains(module) && !named.is_disjoint(&modules));
        if imports.len() == modules.len() {
            return modules.iter().map(|module| module.join("::")).collect();
        }
    }
}

fn top_level(imports: &Imports) -> Imports {
    let top = |module: &Names| Vec::from_iter(module.first().cloned());
    let mut folded = Imports::new();
    for (module, named) in imports {
        let others = named.iter().map(top).filter(|other| *other != top(module));
        folded.entry(top(module)).or_default().extend(others);
    }
    folded
}

/// The files of a crate, by module.
#[derive(Default)]
struct Files(BTreeMap<Names, Mentions>);

impl Files {
    fn read(&mut self, folder: &Path, parent: &[String]) {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let mut module = parent.to_vec();
            let name = path.file_stem().unwrap().to_str().unwrap();
            module.extend((name != "mod" && name != "lib").then(|| name.to_owned()));
            if path.is_dir() {
                self.read(&path, &module);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                self.add(module, &std::fs::read_to_string(path).unwrap());
            }
        }
    }

    fn add(&mut self, module: Names, code: &str) {
        self.0.entry(module).or_default().visit_file(&syn::parse_file(code).unwrap());
    }

    fn imports(&self) -> Imports {
        let of_file = |(module, mentions): (&Names, &Mentions)| {
            let homes = mentions.paths.iter().map(|path| self.home(module, path));
            (module.clone(), homes.filter(|home| home != module).collect())
        };
        self.0.iter().map(of_file).collect()
    }

    /// The file that defines what `path` means in `start`. Another crate's item stays at the
    /// file that imports it.
    fn home(&self, start: &Names, path: &[String]) -> Names {
        let mut module = start.clone();
        for (index, name) in path.iter().enumerate() {
            let child = [&module[..], std::slice::from_ref(name)].concat();
            match name.as_str() {
                "crate" => module.clear(),
                "super" => drop(module.pop()),
                "self" => {}
                _ if self.0.contains_key(&child) => module = child,
                _ => {
                    let import = self.0[&module].imported.get(name).filter(|own| own[0] != *name);
                    let Some(import) = import else { break };
                    return self.home(&module, &[import, &path[index + 1..]].concat());
                }
            }
        }
        module
    }
}

/// The paths in one file, but for those of its unit tests.
#[derive(Default)]
struct Mentions {
    paths: Vec<Names>,
    /// What each `use` brings in, by its name here.
    imported: BTreeMap<String, Names>,
}

impl Mentions {
    fn import(&mut self, mut path: Names, tree: &syn::UseTree) {
        let (item, name) = match tree {
            syn::UseTree::Path(rest) => {
                path.push(rest.ident.to_string());
                return self.import(path, &rest.tree);
            }
            syn::UseTree::Group(group) => {
                return group.items.iter().for_each(|item| self.import(path.clone(), item));
            }
            syn::UseTree::Glob(_) => return self.paths.push(path),
            syn::UseTree::Name(item) => (&item.ident, None),
            syn::UseTree::Rename(item) => (&item.ident, Some(item.rename.to_string())),
        };
        path.extend((item != "self").then(|| item.to_string()));
        self.imported.insert(name.unwrap_or_else(|| path.last().unwrap().clone()), path.clone());
        self.paths.push(path);
    }
}

impl Visit<'_> for Mentions {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.import(Vec::new(), &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.paths.push(path.segments.iter().map(|one| one.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        if item.ident != "tests" {
            visit::visit_item_mod(self, item);
        }
    }

    // Tests may reach into the code, as to plant a bug.
    fn visit_stmt(&mut self, statement: &syn::Stmt) {
        let attributes = match statement {
            syn::Stmt::Local(local) => &local.attrs[..],
            syn::Stmt::Expr(syn::Expr::Call(call), _) => &call.attrs,
            _ => &[],
        };
        let is_for_tests = |attribute: &syn::Attribute| {
            attribute.path().is_ident("cfg")
                && attribute.parse_args::<syn::Ident>().is_ok_and(|word| word == "test")
        };
        if !attributes.iter().any(is_for_tests) {
            visit::visit_stmt(self, statement);
        }
    }

    // `pub(in path)` imports nothing.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}
}
