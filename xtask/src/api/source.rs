//! A crate's items, and what its names refer to.

use std::io;
use std::path::Path;

use syn::{Item, UseTree, Visibility};

use super::render;
use crate::error::Error;

/// The names that lead from a crate's root to an item.
pub(super) type Route = Vec<String>;

type Read<'a> = &'a dyn Fn(&Path) -> io::Result<String>;

/// A name in a module.
pub(super) struct Binding {
    pub(super) module: Route,
    pub(super) name: String,
    pub(super) is_public: bool,
    pub(super) attributes: Vec<syn::Attribute>,
    pub(super) meaning: Meaning,
}

pub(super) enum Meaning {
    Item(Box<Item>),
    /// The path in a `use`, as written.
    Import(Route),
}

impl Binding {
    pub(super) fn route(&self) -> Route {
        [self.module.clone(), vec![self.name.clone()]].concat()
    }
}

#[derive(Default)]
pub(super) struct Source {
    pub(super) bindings: Vec<Binding>,
    pub(super) impls: Vec<(Route, syn::ItemImpl)>,
}

impl Source {
    pub(super) fn load(root: &Path, read: Read) -> Result<Self, Error> {
        let mut source = Self::default();
        let file = parse(root, read)?;
        if !render::is_hidden(&file.attrs) {
            source.add(file.items, &[], root.parent().unwrap_or(root), read)?;
        }
        Ok(source)
    }

    fn add(
        &mut self,
        items: Vec<Item>,
        module: &[String],
        directory: &Path,
        read: Read,
    ) -> Result<(), Error> {
        for item in items {
            let (attributes, visibility, name) = match &item {
                Item::Const(item) => (&item.attrs, &item.vis, &item.ident),
                Item::Enum(item) => (&item.attrs, &item.vis, &item.ident),
                Item::Fn(item) => (&item.attrs, &item.vis, &item.sig.ident),
                Item::Mod(item) => (&item.attrs, &item.vis, &item.ident),
                Item::Static(item) => (&item.attrs, &item.vis, &item.ident),
                Item::Struct(item) => (&item.attrs, &item.vis, &item.ident),
                Item::Trait(item) => (&item.attrs, &item.vis, &item.ident),
                Item::Type(item) => (&item.attrs, &item.vis, &item.ident),
                Item::Union(item) => (&item.attrs, &item.vis, &item.ident),
                Item::Impl(item) => {
                    self.impls.push((module.to_vec(), item.clone()));
                    continue;
                }
                Item::Use(item) => {
                    self.import(item, &item.tree, module, Vec::new())?;
                    continue;
                }
                _ => continue,
            };
            let binding = Binding {
                module: module.to_vec(),
                name: name.to_string(),
                is_public: is_public(visibility, attributes),
                attributes: attributes.clone(),
                meaning: Meaning::Item(Box::new(item.clone())),
            };
            if let Item::Mod(child) = item
                && !render::is_hidden(&child.attrs)
            {
                let directory = directory.join(&binding.name);
                let flat = directory.with_extension("rs");
                let items = match child.content {
                    Some((_, items)) => items,
                    None if read(&flat).is_ok() => parse(&flat, read)?.items,
                    None => parse(&directory.join("mod.rs"), read)?.items,
                };
                self.add(items, &binding.route(), &directory, read)?;
            }
            self.bindings.push(binding);
        }
        Ok(())
    }

    fn import(
        &mut self,
        item: &syn::ItemUse,
        tree: &UseTree,
        module: &[String],
        mut path: Route,
    ) -> Result<(), Error> {
        let is_public = is_public(&item.vis, &item.attrs);
        let (last, rename) = match tree {
            UseTree::Path(step) => {
                path.push(step.ident.to_string());
                return self.import(item, &step.tree, module, path);
            }
            UseTree::Group(group) => {
                let mut trees = group.items.iter();
                return trees.try_for_each(|tree| self.import(item, tree, module, path.clone()));
            }
            UseTree::Glob(_) if is_public => {
                let path = path.join("::");
                return Err(Error::Failed(format!("name the items of `pub use {path}::*`")));
            }
            UseTree::Glob(_) => return Ok(()),
            UseTree::Name(leaf) => (&leaf.ident, None),
            UseTree::Rename(leaf) => (&leaf.ident, Some(leaf.rename.to_string())),
        };
        if last != "self" {
            path.push(last.to_string());
        }
        self.bindings.push(Binding {
            module: module.to_vec(),
            name: rename.or_else(|| path.last().cloned()).unwrap_or_default(),
            is_public,
            attributes: item.attrs.clone(),
            meaning: Meaning::Import(path),
        });
        Ok(())
    }

    /// The conditions under which `module` is compiled.
    pub(super) fn gate(&self, module: &[String]) -> String {
        let around = self.bindings.iter().filter(|b| module.starts_with(&b.route()));
        around.map(|binding| render::attributes(&binding.attributes)).collect()
    }

    /// The definition that `path` names in `module`, unless it is another crate's.
    pub(super) fn resolve(&self, module: &[String], path: &[String]) -> Option<&Binding> {
        let (first, rest) = path.split_first()?;
        match first.as_str() {
            "crate" => return self.resolve(&[], rest),
            "self" => return self.resolve(module, rest),
            "super" => return self.resolve(module.split_last()?.1, rest),
            _ => {}
        }
        let binding = self.bindings.iter().find(|b| b.module == module && b.name == *first)?;
        let definition = match &binding.meaning {
            // Such as `use futures::futures`, which would be followed for ever.
            Meaning::Import(path) if path.first() == Some(first) => return None,
            Meaning::Import(path) => self.resolve(module, path)?,
            Meaning::Item(_) => binding,
        };
        if rest.is_empty() { Some(definition) } else { self.resolve(&definition.route(), rest) }
    }
}

pub(super) fn is_public(visibility: &Visibility, attributes: &[syn::Attribute]) -> bool {
    matches!(visibility, Visibility::Public(_)) && !render::is_hidden(attributes)
}

fn parse(file: &Path, read: Read) -> Result<syn::File, Error> {
    let failed = |error: String| Error::Failed(format!("cannot read {}: {error}", file.display()));
    let text = read(file).map_err(|error| failed(error.to_string()))?;
    syn::parse_file(&text).map_err(|error| failed(error.to_string()))
}
