//! Macros that derive the parser, the writer and the listing of each record from one declaration.

/// Declares records: structs whose fields are columns, in the order of the file.
///
/// `name: Type as Form` picks one of the type's wire forms. `name: Option<Type> where test` is a column that is present
/// only if `test`, which may use the columns before it, holds.
macro_rules! records {
    ($(
        $(#[$meta:meta])*
        struct $name:ident $(<$life:lifetime>)? {
            $($(#[$doc:meta])* $field:ident: $ty:ty $(as $form:ident)? $(where $test:expr)?,)*
        }
    )*) => {$(
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct $name $(<$life>)? {
            $($(#[$doc])* pub $field: $ty,)*
        }

        $crate::record::schema::wire_form! {
            $name $(<$life>)? as Plain { $($field $(as $form)? $(where $test)?,)* }
        }

        impl<'a> $crate::record::listing::Columns<'a> for $name $(<$life>)? {
            fn columns(self) -> alloc::vec::Vec<(&'static str, $crate::record::Value<'a>)> {
                let columns = [$((stringify!($field), $crate::record::listing::Listed::value(self.$field)),)*];
                columns.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
            }
        }
    )*};
}

/// Gives a record a wire form: its columns in some order. `records!` makes the usual one.
macro_rules! wire_form {
    ($name:ty as $outer:ident { $($field:ident $(as $form:ident)? $(where $test:expr)?,)* }) => {
        impl<'a> $crate::record::column::Column<'a, $crate::record::column::$outer> for $name {
            #[inline(always)]
            fn parse(input: &'a [u8], leaf: $crate::Leaf) -> $crate::record::column::Parsed<'a, Self> {
                $(let (input, $field) = $crate::record::schema::wire_form!(@parse input leaf [$($form)?] $($test)?);)*
                Ok((input, Self { $($field,)* }))
            }

            fn write(self, leaf: $crate::Leaf, out: &mut alloc::vec::Vec<u8>) -> $crate::record::column::Written {
                let Self { $($field,)* } = self;
                $($crate::record::schema::wire_form!(@write $field leaf out [$($form)?] $($test)?);)*
                Ok(())
            }
        }
    };
    (@parse $input:ident $leaf:ident [$($form:ident)?]) => {
        <_ as $crate::record::column::Column<'a, $($form)?>>::parse($input, $leaf)?
    };
    (@parse $input:ident $leaf:ident [] $test:expr) => {
        if $test {
            let (rest, value) = $crate::record::column::read($input, $leaf)?;
            (rest, Some(value))
        } else {
            ($input, None)
        }
    };
    (@write $field:ident $leaf:ident $out:ident [$($form:ident)?]) => {
        <_ as $crate::record::column::Column<'a, $($form)?>>::write($field, $leaf, $out)?
    };
    (@write $field:ident $leaf:ident $out:ident [] $test:expr) => {
        match ($field, $test) {
            (Some(value), true) => $crate::record::column::put(value, $leaf, $out)?,
            (None, false) => {}
            _ => return Err($crate::Cause::Invalid(concat!("`", stringify!($field), "` disagrees with the flags"))),
        }
    };
}

/// Declares an enum of records, and the leaves that select each. The writer prefers the leaves that come first.
macro_rules! leaves {
    (
        $(#[$meta:meta])*
        enum $name:ident<'a> {
            $($(#[$doc:meta])* $variant:ident($ty:ty) = $($leaf:ident $(as $form:ident)?)|+,)*
        }
        $(else { $(#[$other_doc:meta])* $other:ident($other_ty:ty) })?
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name<'a> {
            $(
                $(#[$doc])*
                #[doc = concat!("\n\nLeaves:", $(" `", stringify!($leaf), "`",)+ ".")]
                $variant($ty),
            )*
            $($(#[$other_doc])* $other($other_ty),)?
        }

        $(impl<'a> From<$ty> for $name<'a> {
            fn from(record: $ty) -> Self {
                Self::$variant(record)
            }
        })*

        impl<'a> $crate::record::column::Column<'a> for $name<'a> {
            #[inline(always)]
            fn parse(input: &'a [u8], leaf: Leaf) -> $crate::record::column::Parsed<'a, Self> {
                use $crate::record::column::Column;
                match leaf {
                    $($(Leaf::$leaf => {
                        let (rest, record) = <$ty as Column<'a, $($form)?>>::parse(input, Leaf::$leaf)?;
                        Ok((rest, Self::$variant(record)))
                    })+)*
                    _ => $crate::record::column::Fault::UnknownLeaf.raise(),
                }
            }

            fn write(self, leaf: Leaf, out: &mut alloc::vec::Vec<u8>) -> $crate::record::column::Written {
                use $crate::record::column::Column;
                match (self, leaf) {
                    $($((Self::$variant(record), Leaf::$leaf) => {
                        <$ty as Column<'a, $($form)?>>::write(record, leaf, out)
                    })+)*
                    $((Self::$other(record), _) => record.write(leaf, out),)?
                    _ => Err($crate::Cause::UnexpectedLeaf(leaf)),
                }
            }
        }

        impl $name<'_> {
            /// The leaves that can hold this kind of record.
            pub(crate) fn leaves(&self) -> &[Leaf] {
                match self {
                    $(Self::$variant(_) => &[$(Leaf::$leaf),+],)*
                    $(Self::$other(record) => core::slice::from_ref(&record.leaf),)?
                }
            }
        }

        impl<'a> $crate::record::listing::Columns<'a> for $name<'a> {
            fn columns(self) -> alloc::vec::Vec<(&'static str, $crate::record::Value<'a>)> {
                match self {
                    $(Self::$variant(record) => record.columns(),)*
                    $(Self::$other(record) => record.columns(),)?
                }
            }
        }
    };
}

pub(crate) use {leaves, records, wire_form};
