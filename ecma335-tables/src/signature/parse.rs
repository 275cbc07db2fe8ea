//! Decoding signatures. Lists grow as their items are read, so no count sizes an allocation.

use alloc::{boxed::Box, vec::Vec};

use super::*;
use crate::coded_index::Coded;
use crate::limits::{MAX_DEPTH, MAX_SIGNATURE_LENGTH};
use crate::{Blob, ErrorKind, Result, reader::Reader};

impl Type {
    /// Decodes a type that stands alone, as in a `TypeSpec` row.
    pub fn parse(blob: Blob<'_>) -> Result<Self> {
        ty(&mut open(blob)?, 0)
    }

    /// Decodes a field's signature.
    #[doc(alias = "FieldSig")]
    #[inline(always)]
    pub fn parse_field(blob: Blob<'_>) -> Result<Self> {
        // Nine fields in ten have a primitive or a named type: keep those free of calls.
        if let [code::FIELD, element, ref rest @ ..] = *blob.bytes() {
            if let Some(primitive) = Primitive::from_code(element) {
                return Ok(Self::Primitive(primitive));
            }
            if let code::VALUETYPE | code::CLASS = element
                && let Ok(raw) = Reader::new(rest.into(), "signature").compressed()
                && let Some(named) = Coded::new(raw).decode()
            {
                return Ok(if element == code::CLASS {
                    Self::Class(named)
                } else {
                    Self::ValueType(named)
                });
            }
        }
        // Returning the call's result as it is would put the cases above in memory too, a byte at a time. Reading
        // that back in one piece stalls until every earlier load has arrived.
        let ty = field(blob.bytes(), blob.offset())?;
        Ok(ty)
    }
}

impl MethodSignature {
    /// Decodes the signature of a method or call site.
    #[doc(alias("MethodDefSig", "MethodRefSig", "StandAloneMethodSig"))]
    pub fn parse(blob: Blob<'_>) -> Result<Self> {
        method(&mut open(blob)?, 0)
    }
}

impl PropertySignature {
    /// Decodes the signature of a property.
    #[doc(alias = "PropertySig")]
    pub fn parse(blob: Blob<'_>) -> Result<Self> {
        let reader = &mut open(blob)?;
        let header = reader.u8()?;
        if header & !code::HAS_THIS != code::PROPERTY {
            return Err(reader.invalid("start of a property signature", header, 1));
        }
        let count = reader.compressed()?;
        Ok(Self {
            has_this: header & code::HAS_THIS != 0,
            ty: ty(reader, 0)?,
            parameters: (0..count).map(|_| ty(reader, 0)).collect::<Result<_>>()?,
        })
    }
}

impl Signature {
    /// Decodes a signature of the kind that its first byte says.
    #[doc(alias = "LocalVarSig")]
    pub fn parse(blob: Blob<'_>) -> Result<Self> {
        let reader = &mut open(blob)?;
        match reader.u8()? & 0x0f {
            code::FIELD => Type::parse_field(blob).map(Self::Field),
            code::PROPERTY => PropertySignature::parse(blob).map(Self::Property),
            code::LOCALS => list(reader, |reader| ty(reader, 0)).map(Self::Locals),
            code::METHOD_SPEC => list(reader, |reader| ty(reader, 0)).map(Self::Instantiation),
            _ => MethodSignature::parse(blob).map(Self::Method),
        }
    }
}

fn open(blob: Blob<'_>) -> Result<Reader<'_>> {
    let reader = Reader::new(blob, "signature");
    if blob.bytes().len() > MAX_SIGNATURE_LENGTH {
        return Err(reader.error(ErrorKind::Limit(
            "the length of a signature",
            MAX_SIGNATURE_LENGTH,
        )));
    }
    Ok(reader)
}

fn field(bytes: &[u8], offset: usize) -> Result<Type> {
    let reader = &mut open(Blob::new(bytes, offset))?;
    match reader.u8()? {
        code::FIELD => ty(reader, 0),
        header => Err(reader.invalid("start of a field signature", header, 1)),
    }
}

fn list<'a, T>(
    reader: &mut Reader<'a>,
    item: impl Fn(&mut Reader<'a>) -> Result<T>,
) -> Result<Vec<T>> {
    (0..reader.compressed()?).map(|_| item(reader)).collect()
}

fn named(reader: &mut Reader<'_>) -> Result<TypeDefOrRef> {
    let before = *reader;
    let raw = reader.compressed()?;
    Coded::new(raw)
        .decode()
        .ok_or_else(|| before.invalid("coded index", raw, 0))
}

fn ty(reader: &mut Reader<'_>, depth: usize) -> Result<Type> {
    if depth > MAX_DEPTH {
        return Err(reader.error(ErrorKind::Limit("the nesting of a signature", MAX_DEPTH)));
    }
    let inner = |reader: &mut Reader<'_>| ty(reader, depth + 1);
    Ok(match reader.u8()? {
        code::CLASS => Type::Class(named(reader)?),
        code::VALUETYPE => Type::ValueType(named(reader)?),
        code::VAR => Type::TypeParameter(reader.compressed()?),
        code::MVAR => Type::MethodParameter(reader.compressed()?),
        code::PTR => Type::Pointer(Box::new(inner(reader)?)),
        code::BYREF => Type::ByRef(Box::new(inner(reader)?)),
        code::SZARRAY => Type::SzArray(Box::new(inner(reader)?)),
        code::PINNED => Type::Pinned(Box::new(inner(reader)?)),
        code::FNPTR => Type::FunctionPointer(Box::new(method(reader, depth + 1)?)),
        code::ARRAY => Type::Array(Box::new(array(reader, depth + 1)?)),
        code::GENERICINST => Type::GenericInstance(Box::new(generic_instance(reader, depth + 1)?)),
        kind @ (code::CMOD_REQD | code::CMOD_OPT) => Type::Modified(Box::new(Modified {
            is_required: kind == code::CMOD_REQD,
            modifier: named(reader)?,
            ty: inner(reader)?,
        })),
        other => Type::Primitive(
            Primitive::from_code(other).ok_or_else(|| reader.invalid("element type", other, 1))?,
        ),
    })
}

fn array(reader: &mut Reader<'_>, depth: usize) -> Result<Array> {
    Ok(Array {
        element: ty(reader, depth)?,
        rank: reader.compressed()?,
        sizes: list(reader, Reader::compressed)?,
        lower_bounds: list(reader, Reader::compressed_signed)?,
    })
}

fn generic_instance(reader: &mut Reader<'_>, depth: usize) -> Result<GenericInstance> {
    let is_value_type = match reader.u8()? {
        code::CLASS => false,
        code::VALUETYPE => true,
        other => return Err(reader.invalid("kind of generic type", other, 1)),
    };
    Ok(GenericInstance {
        is_value_type,
        definition: named(reader)?,
        arguments: list(reader, |at| ty(at, depth))?,
    })
}

fn method(reader: &mut Reader<'_>, depth: usize) -> Result<MethodSignature> {
    use CallingConvention::*;
    let header = reader.u8()?;
    let convention = [
        Default,
        C,
        StdCall,
        ThisCall,
        FastCall,
        VarArg,
        Unmanaged,
        NativeVarArg,
    ]
    .into_iter()
    .find(|&convention| convention as u8 == header & 0x0f)
    .ok_or_else(|| reader.invalid("calling convention", header, 1))?;
    let generic_parameters = if header & code::GENERIC == 0 {
        0
    } else {
        reader.compressed()?
    };
    let count = reader.compressed()?;
    let return_type = ty(reader, depth)?;
    let (mut parameters, mut sentinel) = (Vec::new(), None);
    for _ in 0..count {
        if sentinel.is_none() && reader.eat(code::SENTINEL) {
            sentinel = Some(parameters.len());
        }
        parameters.push(ty(reader, depth)?);
    }
    let (has_this, explicit_this) = (
        header & code::HAS_THIS != 0,
        header & code::EXPLICIT_THIS != 0,
    );
    Ok(MethodSignature {
        convention,
        has_this,
        explicit_this,
        generic_parameters,
        return_type,
        parameters,
        sentinel,
    })
}
