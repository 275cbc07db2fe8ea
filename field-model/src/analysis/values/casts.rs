//! Addresses, casts, and the object around a member.

use super::bases::is_same_class;
use super::classes;
use super::lazy::{Complete, LazyValue};
use super::read_error::ReadError;
use crate::budget::Budget;
use crate::graph::{Shape, Type};
use crate::{Error, ErrorKind, Result, limits};

impl<'g> LazyValue<'_, 'g> {
    /// A pointer to it, as `&` gives.
    pub fn pointer(self) -> Result<Self> {
        let is_bit_field = matches!(self.ty.shape(), Shape::BitField { .. });
        if self.number.is_some() || is_bit_field || self.indirection >= limits::READ_INDIRECTION {
            let why = format!("this `{}` has no address of its own", self.type_name());
            return Err(Error::new(ErrorKind::InvalidRequest, why));
        }
        Ok(Self {
            indirection: self.indirection + 1,
            ..self.with_bits(self.address)
        })
    }

    /// The same integer or pointer, as an integer or a pointer of the type `ty` with `indirection` stars after it. An
    /// array stands for its address. As in C++, a pointer moves when it is cast between a class and one of its bases.
    pub fn cast(self, ty: Type<'g>, indirection: u8) -> Result<Self> {
        let bits = match self.array() {
            Some((first, _)) => first.address,
            None => self.integer_to_cast()?,
        };
        let cast = Self {
            ty,
            indirection,
            ..self.with_bits(bits)
        };
        if cast.integer().is_err() {
            let name = cast.type_name();
            let why = format!(
                "nothing is cast to `{name}`, which is no integer or pointer; write `*({name}*)ADDRESS`"
            );
            return Err(Error::new(ErrorKind::InvalidRequest, why));
        }
        let (Ok(from), Ok(to)) = (self.pointee(), cast.pointee()) else {
            return Ok(cast);
        };
        if bits == 0 {
            return Ok(cast);
        }
        Ok(cast.with_bits(from.converted_address(to)?))
    }

    fn integer_to_cast(self) -> Result<u64> {
        match self.integer() {
            Ok(integer) => Ok(integer as u64),
            Err(ReadError::Unrecognized) => {
                let why = format!("a `{}` is no integer or pointer", self.type_name());
                Err(Error::new(ErrorKind::InvalidRequest, why))
            }
            Err(error) => Err(error.about(&self.type_name())),
        }
    }

    /// The address of the object of the class of `to` that it is a base of, or has as a base. If the classes are not
    /// related, that is its own.
    fn converted_address(self, to: Self) -> Result<u64> {
        let (Some(own), Some(other)) = (self.record(), to.record()) else {
            return Ok(self.address);
        };
        if is_same_class(self.ty, to.ty) {
            return Ok(self.address);
        }
        let whole = self.most_derived();
        if is_same_class(whole.ty, to.ty) {
            return Ok(whole.address);
        }
        if let Some(base) = self
            .base_of_type(to.ty)
            .or_else(|| whole.base_of_type(to.ty))
        {
            return Ok(base.address);
        }
        let mut budget = Budget::new(limits::WALK_STEPS);
        if let Some(offset) = classes::offset_of_base(other, own, &mut budget) {
            return Ok(self.address.wrapping_sub(offset));
        }
        if classes::has_base(own, other, &mut budget) || classes::has_base(other, own, &mut budget)
        {
            let (own, other) = (own.name(), other.name());
            let why = format!("the distance from this `{own}` to its `{other}` is not known");
            return Err(Error::new(ErrorKind::UnknownLayout, why));
        }
        Ok(self.address)
    }

    /// The object of type `outer` whose member at `path` this pointer leads to, as the Linux kernel's `container_of`
    /// gives. An integer is an address, and any other object is the member itself.
    pub fn container_of(self, outer: Type<'g>, path: &str) -> Result<Self> {
        let outer = self.reinterpret(outer);
        let (_, offset) = outer.member_in_place(path)?;
        let address = match self.record() {
            Some(_) => self.address,
            None if self.array().is_some() => self.address,
            None => self.integer_to_cast()?,
        };
        if address == 0 {
            let why = format!("the pointer to `{path}` is null");
            return Err(Error::new(ErrorKind::NotFound, why).caused_by(ReadError::Empty));
        }
        Ok(Self {
            complete: Complete::Presumed,
            ..outer.at(address.wrapping_sub(offset))
        })
    }

    /// The type and the offset of what `path` leads to in an object of its type, without a pointer on the way.
    pub(super) fn member_in_place(self, path: &str) -> Result<(Type<'g>, u64)> {
        if let Some(field) = self.fixed_field(path) {
            return Ok((field.ty, field.address.wrapping_sub(self.address)));
        }
        if let Some(class) = self.record()
            && let [only] = class.locate(path)?.all()
            && only.occupant == crate::analysis::locate::Occupant::Member
        {
            return Ok((only.ty, only.offset));
        }
        let why = format!("`{path}` does not lie in a `{}`", self.type_name());
        Err(Error::new(ErrorKind::InvalidRequest, why))
    }
}
