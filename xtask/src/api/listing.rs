//! What a crate exports, by public path. Moving code between private modules changes nothing.

use std::collections::{BTreeMap, BTreeSet};

use syn::{GenericArgument, Item, ItemImpl, PathArguments, Type};

use super::render;
use super::source::{Binding, Meaning, Route, Source};

pub(super) const INDENT: &str = "    ";

/// The members under each heading.
type Blocks = BTreeMap<String, BTreeSet<String>>;

struct Listing<'a> {
    source: &'a Source,
    /// By public path: the declaration, and its members in order.
    exports: BTreeMap<Route, Vec<String>>,
    /// The first public path of each exported definition.
    paths: BTreeMap<Route, Route>,
}

pub(super) fn of(source: &Source) -> Vec<String> {
    let mut listing = Listing { source, exports: BTreeMap::new(), paths: BTreeMap::new() };
    listing.export(&[], &[]);
    let mut impls = BTreeMap::<&Route, Blocks>::new();
    for (module, block) in &source.impls {
        if let Some(owner) = listing.owner(module, block)
            && let Some((heading, members)) = render::implementation(block)
        {
            let heading = source.gate(module) + &heading;
            impls.entry(owner).or_default().entry(heading).or_default().extend(members);
        }
    }
    let mut lines = Vec::new();
    for (path, declaration) in &listing.exports {
        lines.extend(declaration.iter().cloned());
        for (heading, members) in impls.remove(path).unwrap_or_default() {
            lines.push(heading);
            lines.extend(members.iter().map(|member| format!("{INDENT}{member}")));
        }
    }
    lines
}

impl Listing<'_> {
    fn export(&mut self, module: &[String], prefix: &[String]) {
        let source = self.source;
        for binding in source.bindings.iter().filter(|b| b.is_public && b.module == module) {
            let path = [prefix, std::slice::from_ref(&binding.name)].concat();
            let name = path.join("::");
            let (definition, gate) = match &binding.meaning {
                Meaning::Import(import) => (
                    source.resolve(module, import).unwrap_or(binding),
                    render::attributes(&binding.attributes),
                ),
                Meaning::Item(_) => (binding, String::new()),
            };
            let mut lines = Vec::new();
            match &definition.meaning {
                Meaning::Import(import) => {
                    lines.push(format!("{gate}use {} as {name}", import.join("::")));
                }
                Meaning::Item(_) if !definition.is_public => continue,
                Meaning::Item(_) if self.paths.contains_key(&definition.route()) => {
                    let first = self.paths[&definition.route()].join("::");
                    lines.push(format!("{gate}use {first} as {name}"));
                }
                Meaning::Item(item) => {
                    let (heading, members) = render::item(item, &name);
                    let attributes = render::attributes(&definition.attributes);
                    lines.push(format!("{gate}{attributes}{heading}"));
                    lines.extend(members.iter().map(|member| format!("{INDENT}{member}")));
                    self.paths.insert(definition.route(), path.clone());
                    if matches!(**item, Item::Mod(_)) {
                        self.export(&definition.route(), &path);
                    }
                }
            }
            self.exports.entry(path).or_default().extend(lines);
        }
    }

    /// The export to list an impl under, unless the impl is of or for something private.
    fn owner(&self, module: &[String], block: &ItemImpl) -> Option<&Route> {
        let mut named = Vec::new();
        paths_in_type(&block.self_ty, &mut named);
        if let Some((_, path, _)) = &block.trait_ {
            paths_in(path, &mut named);
        }
        let local = named.iter().filter_map(|path| self.source.resolve(module, path));
        let public: Option<Vec<_>> =
            local.map(Binding::route).map(|route| self.paths.get(&route)).collect();
        public?.first().copied()
    }
}

fn paths_in_type(ty: &Type, found: &mut Vec<Route>) {
    match ty {
        Type::Path(ty) => paths_in(&ty.path, found),
        Type::Reference(ty) => paths_in_type(&ty.elem, found),
        _ => {}
    }
}

fn paths_in(path: &syn::Path, found: &mut Vec<Route>) {
    found.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
    for segment in &path.segments {
        let PathArguments::AngleBracketed(arguments) = &segment.arguments else { continue };
        for argument in &arguments.args {
            if let GenericArgument::Type(ty) = argument {
                paths_in_type(ty, found);
            }
        }
    }
}
