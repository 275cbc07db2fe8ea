//! The list of rules. An id is never changed or reused.

/// How much a broken rule matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Class {
    /// The metadata is invalid.
    Error,
    /// It is valid, but outside the Common Language Specification, so some languages cannot use it.
    ///
    /// As that specification says, these rules bind only what other assemblies can see. Global fields are the exception:
    /// each one is reported.
    Cls,
}

macro_rules! rules {
    ($($name:ident $id:literal $class:ident $summary:literal,)*) => {
        /// A validity rule.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Rule {
            $(#[doc = concat!("`", $id, "`: ", $summary)] $name,)*
        }

        impl Rule {
            /// Every rule.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// The stable id, such as `field-duplicate`.
            pub const fn id(self) -> &'static str {
                match self {
                    $(Self::$name => $id,)*
                }
            }

            /// How much breaking it matters.
            pub const fn class(self) -> Class {
                match self {
                    $(Self::$name => Class::$class,)*
                }
            }

            /// What must hold, in one sentence of Markdown.
            pub const fn summary(self) -> &'static str {
                match self {
                    $(Self::$name => $summary,)*
                }
            }
        }
    };
}

rules! {
    MetadataTruncated "metadata-truncated" Error "Every stream and table fits in the file.",
    FieldList "field-list" Error "A type's `FieldList` is in range, and not past the next type's.",
    FieldOwner "field-owner" Error "A field lies in the run of exactly one type.",
    FieldInInterface "field-in-interface" Cls "An interface has no fields.",
    FieldFlags "field-flags" Error "A field sets no undefined flag.",
    FieldAccess "field-access" Error "A field's access is one of the seven that are defined.",
    FieldLiteralInitOnly "field-literal-init-only" Error "A field is not both `Literal` and `InitOnly`.",
    FieldLiteralStatic "field-literal-static" Error "A `Literal` field is `Static`.",
    FieldSpecialName "field-special-name" Error "A field with `RTSpecialName` has `SpecialName`.",
    FieldMarshalRow "field-marshal-row" Error "A field with `HasFieldMarshal` has exactly one `FieldMarshal` row.",
    FieldConstantRow "field-constant-row" Error "A field with `HasDefault` has exactly one `Constant` row.",
    FieldRvaRow "field-rva-row" Error "A field with `HasFieldRVA` has exactly one `FieldRVA` row.",
    FieldName "field-name" Error "A field's name is in the string heap, and is not empty.",
    FieldNameCls "field-name-cls" Cls "A field's name is a CLS identifier.",
    FieldSignature "field-signature" Error "A field's signature is well formed, and names only rows that exist.",
    FieldDuplicate "field-duplicate" Error "No two fields of a type share both name and signature.",
    FieldDuplicateCls "field-duplicate-cls" Cls "The names of a type's fields differ by more than case.",
    GlobalFieldStatic "global-field-static" Error "A global field is `Static`.",
    GlobalFieldAccess "global-field-access" Error "A global field is `Public`, `Private` or `CompilerControlled`.",
    GlobalFieldCls "global-field-cls" Cls "There are no global fields.",
    EnumBase "enum-base" Error "The type of an enum's field has `System.Enum` as its direct base.",
    EnumSingleField "enum-single-field" Cls "An enum has only one instance field.",
    EnumTypeCls "enum-type-cls" Cls "An enum's instance field is a `byte`, `short`, `int` or `long`.",
    EnumType "enum-type" Error "An enum's instance field has an integral type.",
    LayoutNotExplicit "layout-not-explicit" Error "Only fields of a type with explicit layout have offsets.",
    LayoutOffset "layout-offset" Error "An offset is not negative.",
    LayoutField "layout-field" Error "A `FieldLayout` row names a field that exists.",
    LayoutStatic "layout-static" Error "A static field has no offset.",
    LayoutDuplicate "layout-duplicate" Error "A field has no more than one offset.",
    LayoutReferenceAlignment "layout-reference-alignment" Error "A reference lies at a multiple of the pointer size.",
    LayoutReferenceOverlap "layout-reference-overlap" Error "A reference shares its bytes only with other references.",
    LayoutMissing "layout-missing" Error "Each instance field of a type with explicit layout has an offset.",
    ClassLayoutParent "class-layout-parent" Error "A `ClassLayout` row names a type that exists and is no interface.",
    ClassLayoutAuto "class-layout-auto" Error "A type with auto layout has no `Pack` or `Size`.",
    ClassLayoutPacking "class-layout-packing" Error "`Pack` is 0, or a power of two up to 128.",
    ClassLayoutSize "class-layout-size" Error "`Size` is not negative.",
    ClassLayoutDuplicate "class-layout-duplicate" Error "A type has no more than one `ClassLayout` row.",
    FieldPtrStream "field-ptr-stream" Error "Only a `#-` stream has a `FieldPtr` table.",
    FieldPtrField "field-ptr-field" Error "A `FieldPtr` row names a field that exists.",
    FieldPtrDuplicate "field-ptr-duplicate" Error "No two `FieldPtr` rows name the same field.",
    FieldPtrMissing "field-ptr-missing" Error "A `FieldPtr` table names every field.",
    TooManyFindings "too-many-findings" Error "A module has at most 100,000 findings; the rest are not listed.",
}
