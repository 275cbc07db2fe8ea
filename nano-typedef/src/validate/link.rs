//! Whether a device would resolve every reference. The order and the matching are the interpreter's.

use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;
use alloc::{format, vec};

use super::{Report, Rule};
use crate::limits::MAX_BASE_CLASSES;
use crate::rows::{AssemblyRef, FieldDef, FieldRef, MethodDef, MethodRef, RowId, TypeRef};
use crate::{Format, Image, ImageSet, SignatureId, StringId, Table, Type, TypeId, Unknown};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Field,
    Method,
}

/// The owner's image and row, the member's kind and name, and the digest of its signature.
type MemberKey<'a> = (usize, u16, Kind, &'a str, u64);

/// The interpreter's `c_MaxAssemblies`, in v1 and v2.
const MAX_ASSEMBLIES: usize = 64;

/// The digest of a signature that names a type which does not resolve. That has its own finding, so it matches any.
const UNRESOLVED: u64 = 0;

pub(super) struct Links<'s, 'a> {
    set: &'s ImageSet<'a>,
    members: BTreeMap<MemberKey<'a>, SignatureId>,
    /// The images that wait for each other, or for one that does.
    stuck: Vec<bool>,
    /// The first image, and the first whose rows tell the revisions of v2 apart.
    models: [Option<usize>; 2],
}

fn shows_revision(image: &Image<'_>) -> bool {
    image.row_count(Table::FieldDef) > 0 || image.row_count(Table::FieldRef) > 0
}

/// An assembly links once all that it refers to have linked.
fn stuck_images(set: &ImageSet<'_>) -> Vec<bool> {
    let count = set.images().len();
    let (mut waits_for, mut needed_by) = (vec![0; count], vec![Vec::new(); count]);
    for (position, image) in set.images().iter().enumerate() {
        for target in image
            .rows::<AssemblyRef>()
            .filter_map(|reference| set.assembly(position, &reference).ok())
        {
            waits_for[position] += 1;
            needed_by[target].push(position);
        }
    }
    let mut ready: Vec<_> = (0..count)
        .filter(|&position| waits_for[position] == 0)
        .collect();
    while let Some(linked) = ready.pop() {
        for &waiting in &needed_by[linked] {
            waits_for[waiting] -= 1;
            if waits_for[waiting] == 0 {
                ready.push(waiting);
            }
        }
    }
    waits_for.into_iter().map(|count| count > 0).collect()
}

/// Folds a word into a 64-bit digest. Digests stand in for signatures, which could take far more memory than the file.
fn mix(digest: u64, word: u64) -> u64 {
    let product = (digest ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    if digest == UNRESOLVED {
        UNRESOLVED
    } else {
        (product ^ product >> 29).max(1)
    }
}

impl<'s, 'a> Links<'s, 'a> {
    pub(super) fn new(set: &'s ImageSet<'a>) -> Self {
        let models = [Some(0), set.images().iter().position(shows_revision)];
        let mut links = Self {
            set,
            members: BTreeMap::new(),
            stuck: stuck_images(set),
            models,
        };
        for (position, image) in set.images().iter().enumerate() {
            let fields = image.rows::<FieldDef>().map(|row| {
                (
                    Kind::Field,
                    RowId::from(row.index()),
                    row.name,
                    row.signature,
                )
            });
            let methods = image
                .rows::<MethodDef>()
                .map(|row| (Kind::Method, row.index().into(), row.name, row.signature));
            for (kind, row, name, signature) in fields.chain(methods) {
                if let (Some(owner), Ok(name), Ok(digest)) = (
                    set.owners(position).of(row),
                    image.name(name),
                    links.digest(position, kind, signature),
                ) {
                    links
                        .members
                        .insert((position, owner.get(), kind, name, digest), signature);
                }
            }
        }
        links
    }

    /// A number that is equal for signatures that match, whichever images they are in.
    fn digest(&self, position: usize, kind: Kind, id: SignatureId) -> crate::Result<u64> {
        let image = &self.set.images()[position];
        Ok(match kind {
            Kind::Field => self.mix_type(1, position, &image.field_type(id)?),
            Kind::Method => {
                let method = image.method_signature(id)?;
                let start = mix(
                    mix(1, method.calling_convention.into()),
                    method.generic_param_count.into(),
                );
                let types = [&method.result].into_iter().chain(&method.parameters);
                types.fold(start, |digest, ty| self.mix_type(digest, position, ty))
            }
        })
    }

    fn mix_type(&self, digest: u64, image: usize, ty: &Type) -> u64 {
        let tagged = |tag, word: u64| mix(mix(digest, tag), word);
        let named = |tag, row| {
            let ty = self.set.resolve(image, row);
            ty.map_or(UNRESOLVED, |ty| {
                tagged(tag, (ty.image as u64) << 16 | u64::from(ty.index.get()))
            })
        };
        match ty {
            Type::Primitive(code) => tagged(1, code.0.into()),
            Type::Class(row) => named(2, *row),
            Type::ValueType(row) => named(3, *row),
            Type::TypeParam(position) => tagged(4, (*position).into()),
            Type::MethodParam(position) => tagged(5, (*position).into()),
            Type::Array(inner) => self.mix_type(tagged(6, 0), image, inner),
            Type::ByRef(inner) => self.mix_type(tagged(7, 0), image, inner),
            Type::Pointer(inner) => self.mix_type(tagged(8, 0), image, inner),
            Type::Instance(generic, arguments) => {
                let start = self.mix_type(tagged(9, arguments.len() as u64), image, generic);
                arguments.iter().fold(start, |digest, argument| {
                    self.mix_type(digest, image, argument)
                })
            }
        }
    }

    pub(super) fn check(&self, report: &mut Report<'_, 'a>) {
        let image = report.image;
        self.image(report);
        self.assemblies(report);
        self.types(report);
        for field in image.rows::<FieldRef>() {
            self.member(
                report,
                Kind::Field,
                field.index().into(),
                field.owner.get(),
                field.name,
                field.signature,
            );
        }
        for method in image.rows::<MethodRef>() {
            self.member(
                report,
                Kind::Method,
                method.index().into(),
                method.owner.get(),
                method.name,
                method.signature,
            );
        }
    }

    fn image(&self, report: &mut Report<'_, 'a>) {
        let image = report.image;
        let clashes = |other: &&Image<'_>| {
            let formats = [other.format(), image.format()];
            formats[0] != formats[1]
                && (formats.contains(&Format::V1) || shows_revision(other) && shows_revision(image))
        };
        if let Some(other) = self
            .models
            .iter()
            .flatten()
            .map(|&model| &self.set.images()[model])
            .find(clashes)
        {
            let (own, name, theirs) = (
                image.format(),
                other.assembly_name().unwrap_or("another image"),
                other.format(),
            );
            report.header(
                Rule::MixedFormats,
                format_args!("it is {own} and {name} is {theirs}; a device reads only one"),
            );
        }
        if report.position == MAX_ASSEMBLIES {
            let count = self.set.images().len();
            let message = format!(
                "it is assembly 65 of {count}, and the interpreter has room for {MAX_ASSEMBLIES}"
            );
            report.header(Rule::TooManyAssemblies, message);
        }
        if let Ok(name) = image.assembly_name()
            && let Ok(first) = self.set.find_assembly(name, image.header().version)
            && first != report.position
        {
            let version = self.set.images()[first].header().version;
            report.header(
                Rule::DuplicateAssembly,
                format_args!("{name} {version} comes earlier, and references link to that one"),
            );
        }
    }

    fn assemblies(&self, report: &mut Report<'_, 'a>) {
        for reference in report.image.rows::<AssemblyRef>() {
            match self.set.assembly(report.position, &reference) {
                Ok(target) if self.stuck[target] => {
                    let name = report.image.name(reference.name).unwrap_or_default();
                    let message =
                        format!("assembly {name} never links: its references lead to a cycle");
                    report.row(Rule::AssemblyCycle, reference.index(), message);
                }
                Err(why @ Unknown::MissingAssembly { .. }) => {
                    report.row(Rule::MissingAssembly, reference.index(), why)
                }
                Err(why @ Unknown::WrongVersion { .. }) => {
                    report.row(Rule::AssemblyVersion, reference.index(), why)
                }
                // Damage is reported with the image's structure.
                Ok(_) | Err(_) => {}
            }
        }
    }

    fn types(&self, report: &mut Report<'_, 'a>) {
        for reference in report.image.rows::<TypeRef>() {
            let levels = report
                .image
                .name(reference.name)
                .map_or(0, |name| name.matches('/').count());
            let is_nested = levels > 0 || matches!(reference.scope.get(), Some(RowId::TypeRef(_)));
            let rule = if is_nested {
                Rule::MissingNestedType
            } else {
                Rule::MissingType
            };
            match self.set.resolve(report.position, reference.index()) {
                // The reference to the assembly has the finding.
                Err(Unknown::MissingAssembly { .. } | Unknown::WrongVersion { .. }) => {}
                Err(why) => report.row(rule, reference.index(), why),
                Ok(_) if levels > 1 && report.image.format() != Format::V1 => {
                    let message = "it exists, but the v2 interpreter follows a reference through only one level of nesting";
                    report.row(rule, reference.index(), message);
                }
                Ok(_) => {}
            }
        }
    }

    fn member(
        &self,
        report: &mut Report<'_, 'a>,
        kind: Kind,
        row: RowId,
        owner: Option<RowId>,
        name: StringId,
        id: SignatureId,
    ) {
        let position = report.position;
        // What cannot be read is reported with the image's structure.
        let (Some(owner), Ok(name), Ok(digest)) = (
            owner,
            report.image.name(name),
            self.digest(position, kind, id),
        ) else {
            return;
        };
        let rule = if kind == Kind::Field {
            Rule::MissingField
        } else {
            Rule::MissingMethod
        };
        let declared = match self.set.resolve(position, owner) {
            Ok(ty) => ty,
            // A member of an array or of a generic parameter has no definition to look in.
            Err(Unknown::Generic) => return,
            // The reference to the assembly or to the type has the finding.
            Err(Unknown::MissingAssembly { .. } | Unknown::WrongVersion { .. }) => return,
            Err(Unknown::MissingType { .. } | Unknown::MissingNestedType { .. }) => return,
            Err(why) => return report.row(rule, row, why),
        };
        // For a method of a generic instance, the interpreter falls back on the name alone.
        let name_suffices =
            kind == Kind::Method && matches!(owner, RowId::TypeSpec(_)) || digest == UNRESOLVED;
        let (mut next, mut overload) = (Some(declared), None);
        // Methods are inherited for this purpose, and fields are not.
        for _ in 0..=if kind == Kind::Method {
            MAX_BASE_CLASSES
        } else {
            0
        } {
            let Some(ty) = next else { break };
            let key = |digest| (ty.image, ty.index.get(), kind, name, digest);
            let named = self.members.range(key(0)..=key(u64::MAX)).next();
            if named.is_some()
                && (name_suffices
                    || [digest, UNRESOLVED]
                        .iter()
                        .any(|&it| self.members.contains_key(&key(it))))
            {
                return;
            }
            overload = overload.or(named.map(|(_, &signature)| (ty, signature)));
            next = self.set.base(ty).ok().flatten();
        }

        let assembly = self.set.images()[declared.image]
            .assembly_name()
            .unwrap_or("?");
        let noun = if kind == Kind::Field {
            "field"
        } else {
            "method"
        };
        let mut message = format!(
            "assembly {assembly} has no {noun} `{}` in this type",
            self.text(position, kind, name, id)
        );
        if let Some((TypeId { image, .. }, signature)) = overload {
            message += &format!("; it has `{}`", self.text(image, kind, name, signature));
        }
        report.row(rule, row, message);
    }

    fn text(&self, position: usize, kind: Kind, name: &str, id: SignatureId) -> String {
        let image = &self.set.images()[position];
        let text = match kind {
            Kind::Field => image
                .field_type(id)
                .and_then(|ty| image.type_text(&ty))
                .map(|ty| format!("{ty} {name}")),
            Kind::Method => image
                .method_signature(id)
                .and_then(|signature| image.method_text(name, &signature)),
        };
        text.unwrap_or_else(|_| name.into())
    }
}
