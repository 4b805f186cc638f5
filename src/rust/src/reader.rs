//! Reads a [`Value`] as a serde type, and refuses whatever does not fit it exactly.
//!
//! R has no scalars, so a vector of length one stands for one. A `NULL` entry counts as absent. An
//! enum is a string, or a list whose one entry is named after the variant.

use serde::de::value::{Error, MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{DeserializeOwned, Deserializer, Error as _, IntoDeserializer, Visitor};
use serde::forward_to_deserialize_any;

use crate::value::Value;

impl Value {
    /// R validates what users type, so only an object that was edited by hand fails here.
    pub fn read<T: DeserializeOwned>(&self) -> coppice_core::Result<T> {
        T::deserialize(Field { name: "request", value: self }).map_err(|fault| {
            coppice_core::Error::input(format!(
                "An object is damaged: {fault}. Build the object again."
            ))
        })
    }
}

/// A value, with the name that an error gives it.
#[derive(Clone, Copy)]
struct Field<'a> {
    name: &'a str,
    value: &'a Value,
}

impl<'a> Field<'a> {
    fn malformed(self, wanted: &str) -> Error {
        Error::custom(format!("`{}` is not {wanted}", self.name))
    }

    fn number(self) -> Result<Number, Error> {
        match self.value {
            Value::Numbers(numbers) if numbers.len() == 1 && !numbers[0].is_nan() => {
                Ok(Number(numbers[0]))
            }
            _ => Err(self.malformed("one number")),
        }
    }

    fn entries(self) -> Result<impl Iterator<Item = (&'a str, Self)>, Error> {
        let Value::List(entries) = self.value else { return Err(self.malformed("a list")) };
        let present = entries.iter().filter(|(_, value)| !matches!(value, Value::Null));
        Ok(present.map(|(name, value)| (name.as_str(), Self { name, value })))
    }
}

impl<'de> Deserializer<'de> for Field<'_> {
    type Error = Error;

    /// What is left for this is a flag or a string.
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.value {
            Value::Flags(flags) if flags.len() == 1 => visitor.visit_bool(flags[0]),
            Value::Texts(texts) if texts.len() == 1 => visitor.visit_str(&texts[0]),
            _ => Err(self.malformed("one flag or string")),
        }
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.number()?.deserialize_f64(visitor)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.number()?.deserialize_u64(visitor)
    }

    fn deserialize_u32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_u64(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if matches!(self.value, Value::Null) {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.value {
            Value::Numbers(numbers) => {
                SeqDeserializer::new(numbers.iter().copied().map(Number)).deserialize_any(visitor)
            }
            Value::Flags(flags) => {
                SeqDeserializer::new(flags.iter().copied()).deserialize_any(visitor)
            }
            Value::Texts(texts) => {
                SeqDeserializer::new(texts.iter().map(String::as_str)).deserialize_any(visitor)
            }
            Value::List(entries) => {
                SeqDeserializer::new(entries.iter().map(|(_, value)| Field { value, ..self }))
                    .deserialize_any(visitor)
            }
            Value::Null | Value::Unsupported => Err(self.malformed("a vector")),
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        MapDeserializer::new(self.entries()?).deserialize_any(visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_map(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self.value {
            Value::Texts(texts) if texts.len() == 1 => {
                visitor.visit_enum(texts[0].as_str().into_deserializer())
            }
            _ if self.entries()?.count() == 1 => visitor
                .visit_enum(MapAccessDeserializer::new(MapDeserializer::new(self.entries()?))),
            _ => Err(self.malformed("one choice")),
        }
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 f32 char str string bytes byte_buf unit unit_struct
        newtype_struct tuple_struct identifier ignored_any
    }
}

/// One element of a numeric vector, which may be NaN.
struct Number(f64);

impl<'de> Deserializer<'de> for Number {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_f64(self.0)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.0 >= 0.0 && self.0.fract() == 0.0 {
            visitor.visit_u64(self.0 as u64)
        } else {
            Err(Error::custom(format!("{} is not a count", self.0)))
        }
    }

    fn deserialize_u32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_u64(visitor)
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

impl IntoDeserializer<'_> for Field<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl IntoDeserializer<'_> for Number {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}
