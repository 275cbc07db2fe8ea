//! Checks of one image and of a set, and what they report.

mod flags;
mod link;
mod structure;

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;

use crate::rows::RowId;
use crate::{Cause, Error, Image, ImageSet, Owners, Token};

macro_rules! rules {
    ($($rule:ident $id:literal $is_error:literal $summary:literal,)*) => {
        /// Something that must hold of an image, or of the images that are deployed together.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Rule {
            $(#[doc = concat!("`", $id, "`: ", $summary)] $rule,)*
        }

        impl Rule {
            /// Every rule.
            pub const ALL: &[Self] = &[$(Self::$rule),*];

            /// The rule's name, which never changes.
            pub const fn id(self) -> &'static str {
                match self { $(Self::$rule => $id,)* }
            }

            /// What the rule asks for, in a sentence.
            pub const fn summary(self) -> &'static str {
                match self { $(Self::$rule => $summary,)* }
            }

            /// Whether breaking it is an error. If not, it is a warning: a device still loads the images.
            pub const fn is_error(self) -> bool {
                match self { $(Self::$rule => $is_error,)* }
            }
        }
    };
}

rules! {
    HeaderCrc "nano-header-crc" true "The header's CRC matches its bytes.",
    BodyCrc "nano-body-crc" true "The CRC of the tables matches their bytes.",
    StringTableVersion "nano-string-table-version" true "The image uses edition 1 of the built-in strings.",
    TableBounds "nano-table-bounds" true "Tables lie in order within the image, start on four bytes and hold whole rows.",
    String "nano-string" true "Each name is a terminated UTF-8 string of the image, or a built-in one.",
    RowIndex "nano-row-index" true "Each index names a row that exists.",
    Signature "nano-signature" true "Each signature can be decoded, and a method's agrees with its row.",
    CodeOffset "nano-code-offset" true "Each method body starts within the byte code.",
    Resource "nano-resource" true "Each resource lies within the resource data, and each file's within the index.",
    FieldRun "nano-field-run" true "A type's fields lie within their table, and belong to it alone.",
    MethodRun "nano-method-run" true "A type's methods lie within their table, and belong to it alone.",
    GenericParamRun "nano-generic-param-run" true "Generic parameters lie within their table, in order, and name their owner.",
    UnownedRow "nano-unowned-row" false "Each field and method belongs to a type.",
    TypeFlags "nano-type-flags" true "A type's flags agree with each other and with its row.",
    FieldFlags "nano-field-flags" true "A field's flags agree with each other and with its run.",
    MethodFlags "nano-method-flags" true "A method's flags agree with each other, with its run and with its body.",
    TypeCycle "nano-type-cycle" true "No type encloses, derives from or contains itself.",
    DuplicateType "nano-duplicate-type" true "No two types of an image have one name.",
    DroppedBase "nano-dropped-base" false "Each class of a v2 image has a base class, except `System.Object`.",
    StubIndex "nano-stub-index" false "The processor's native stubs number the static fields as the device does.",
    AttributeOwner "nano-attribute-owner" false "Each attribute is on a type, field or method that exists.",
    MixedFormats "nano-mixed-formats" true "All images have the same format version and revision.",
    DuplicateAssembly "nano-duplicate-assembly" false "No two images have the same name and the same major and minor version.",
    MissingAssembly "nano-missing-assembly" true "Each referenced assembly is present.",
    AssemblyVersion "nano-assembly-version" true "Each referenced assembly has the major and minor version that is asked for.",
    AssemblyCycle "nano-assembly-cycle" true "Assemblies do not refer to each other in a cycle.",
    MissingType "nano-missing-type" true "Each referenced type exists.",
    MissingNestedType "nano-missing-nested-type" true "Each referenced nested type exists, where the interpreter can find it.",
    MissingField "nano-missing-field" true "Each referenced field exists, with the same type.",
    MissingMethod "nano-missing-method" true "Each referenced method exists, with the same signature.",
    NativeChecksum "nano-native-checksum" true "An image's native checksum equals the firmware's.",
    EnumValue "nano-enum-value" false "An enum's data type is that of its value.",
    TooManyAssemblies "nano-too-many-assemblies" true "A deployment has at most the 64 assemblies that the interpreter has room for.",
    Marker "nano-marker" true "Each image starts with `NFMRK1` or `NFMRK2`.",
}

/// A broken rule.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The rule.
    pub rule: Rule,
    /// The position of the image in its set. 0 for an image that is checked alone.
    pub image: usize,
    /// The row at fault, unless it is the header or a whole table.
    pub token: Option<Token>,
    /// The position of that row, header or table in the file.
    pub offset: usize,
    /// The full name of the type that is concerned.
    pub type_name: Option<String>,
    /// The name of the field or method that is concerned.
    pub member: Option<String>,
    /// What is wrong. Names from the image are in it as they are, not escaped.
    pub message: String,
}

/// The finding for an image that [`Image::parse`] or [`split`](crate::split) refused.
impl From<Error> for Finding {
    fn from(error: Error) -> Self {
        let (offset, message) = (error.offset(), error.to_string());
        let rule = match error.cause() {
            Cause::DamagedMarker => Rule::Marker,
            _ => Rule::TableBounds,
        };
        Self {
            rule,
            image: 0,
            token: None,
            offset,
            type_name: None,
            member: None,
            message,
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ", self.rule.id())?;
        self.token
            .iter()
            .try_for_each(|token| write!(f, "{token} "))?;
        match (&self.type_name, &self.member) {
            (Some(ty), Some(member)) => write!(f, "{ty}::{member}: ")?,
            (Some(name), None) | (None, Some(name)) => write!(f, "{name}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.message)
    }
}

/// Collects the findings of one image, and looks up their names.
struct Report<'r, 'a> {
    image: &'r Image<'a>,
    owners: &'r Owners,
    position: usize,
    findings: &'r mut Vec<Finding>,
}

impl Report<'_, '_> {
    fn at(&mut self, rule: Rule, offset: usize, message: impl fmt::Display) {
        let (image, message) = (self.position, message.to_string());
        self.findings.push(Finding {
            rule,
            image,
            token: None,
            offset,
            type_name: None,
            member: None,
            message,
        });
    }

    fn header(&mut self, rule: Rule, message: impl fmt::Display) {
        self.at(rule, self.image.offset(), message);
    }

    fn row(&mut self, rule: Rule, row: impl Into<RowId>, message: impl fmt::Display) {
        let (image, row) = (self.image, row.into());
        let owner = self.owners.of(row).map(RowId::from);
        let (ty, member) = match row {
            RowId::TypeDef(_) | RowId::TypeRef(_) | RowId::TypeSpec(_) => Ok((Some(row), None)),
            RowId::FieldDef(index) => image.row(index).map(|field| (owner, Some(field.name))),
            RowId::MethodDef(index) => image.row(index).map(|method| (owner, Some(method.name))),
            RowId::FieldRef(index) => image
                .row(index)
                .map(|field| (field.owner.get(), Some(field.name))),
            RowId::MethodRef(index) => image
                .row(index)
                .map(|method| (method.owner.get(), Some(method.name))),
            _ => Ok((None, None)),
        }
        .unwrap_or_default();
        self.findings.push(Finding {
            rule,
            image: self.position,
            token: image.token(row),
            offset: image.row_offset(row),
            type_name: ty.and_then(|ty| image.type_name(ty).ok()),
            member: member
                .and_then(|name| image.name(name).ok())
                .map(String::from),
            message: message.to_string(),
        });
    }

    /// Reports the error, if there is one.
    fn check<T>(
        &mut self,
        rule: Rule,
        row: impl Into<RowId>,
        result: crate::Result<T>,
    ) -> Option<T> {
        result.inspect_err(|error| self.row(rule, row, error)).ok()
    }
}

impl Image<'_> {
    /// Checks all that can be known from this image alone: CRCs, bounds, indexes, signatures, runs and flags.
    pub fn validate(&self) -> Vec<Finding> {
        ImageSet::new([self.clone()]).findings(0..1, |report, set| structure::check(report, set))
    }
}

impl ImageSet<'_> {
    /// Checks each image as [`Image::validate`] does, and finds every reference that would fail to link.
    pub fn validate(&self) -> Vec<Finding> {
        let links = link::Links::new(self);
        self.findings(0..self.images().len(), |report, set| {
            structure::check(report, set);
            links.check(report);
        })
    }

    /// Compares the native checksum of each image called `assembly` with the one that the firmware has for it.
    /// `None` if the set has no such image.
    pub fn check_native_checksum(&self, assembly: &str, firmware: u32) -> Option<Vec<Finding>> {
        let is_named = |&position: &usize| self.images()[position].assembly_name() == Ok(assembly);
        let mut named = (0..self.images().len()).filter(is_named).peekable();
        named.peek()?;
        Some(self.findings(named, |report, _| {
            let own = report.image.header().native_checksum;
            if own != firmware {
                let message = format!(
                    "{assembly} has native checksum {own:#010x} and the firmware has {firmware:#010x}; \
                     use the package version that the firmware was built with, or update the firmware"
                );
                report.header(Rule::NativeChecksum, message);
            }
        }))
    }
}

impl<'a> ImageSet<'a> {
    fn findings(
        &self,
        images: impl Iterator<Item = usize>,
        check: impl Fn(&mut Report<'_, 'a>, &Self),
    ) -> Vec<Finding> {
        let mut findings = Vec::new();
        for position in images {
            let (image, owners) = (&self.images()[position], self.owners(position));
            check(
                &mut Report {
                    image,
                    owners,
                    position,
                    findings: &mut findings,
                },
                self,
            );
        }
        findings
    }
}
