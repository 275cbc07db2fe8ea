//! Telling the two revisions of v2 apart. The header is the same in both; only `FieldDef` and `FieldRef` differ.

use crate::rows::{FieldDef, FieldRef, Row, TypeDef};
use crate::signature::FIELD;
use crate::{Format, Image, SignatureId, Table};

/// How many rows of a table are tried when the sizes do not decide.
const SAMPLE: usize = 32;

pub(crate) fn detect(image: &Image<'_>) -> Format {
    let owned = |ty: crate::Record<TypeDef>| {
        usize::from(ty.static_field_count) + usize::from(ty.instance_field_count)
    };
    let fields: usize = image.rows::<TypeDef>().map(owned).sum();
    let fits = |&format: &Format| {
        fields > 0 && fields * FieldDef::size(format) == image.table(Table::FieldDef).len()
    };
    [Format::V2Early, Format::V2Late]
        .into_iter()
        .find(fits)
        .unwrap_or_else(|| {
            // There are only references, or a count is damaged. Read at the wrong width, rows stop making sense.
            if faults(image, Format::V2Late) < faults(image, Format::V2Early) {
                Format::V2Late
            } else {
                Format::V2Early
            }
        })
}

fn faults(image: &Image<'_>, format: Format) -> usize {
    let is_field = |id: SignatureId| image.signatures.get(usize::from(id.0)) == Some(&FIELD);
    let definitions = faults_in(image, format, |field: FieldDef| is_field(field.signature));
    let references = faults_in(image, format, |field: FieldRef| {
        is_field(field.signature)
            && field
                .owner
                .get()
                .is_some_and(|owner| image.check_row(owner).is_ok())
    });
    definitions + references
}

fn faults_in<R: Row>(image: &Image<'_>, format: Format, is_sound: impl Fn(R) -> bool) -> usize {
    let rows = image.table(R::TABLE).chunks(R::size(format)).take(SAMPLE);
    rows.filter(|row| !R::read(row, format).is_some_and(&is_sound))
        .count()
}
