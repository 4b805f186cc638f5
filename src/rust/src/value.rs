//! A copy of an R value that other threads may hold.

use coppice_core::{Error, Result};
use extendr_api::prelude::{List, Robj};
use extendr_api::{Attributes, Conversions, Rinternals};

#[derive(Debug, Clone)]
pub enum Value {
    Null,
    /// Doubles or integers, with NaN for NA.
    Numbers(Vec<f64>),
    Flags(Vec<bool>),
    Texts(Vec<String>),
    List(Vec<(String, Value)>),
}

/// A list with names, from anything that converts to a [`Value`].
macro_rules! record {
    ($($name:ident: $value:expr),* $(,)?) => {
        $crate::value::Value::List(vec![$((stringify!($name).into(), $value.into())),*])
    };
}
pub(crate) use record;

impl Value {
    pub fn from_r(object: &Robj) -> Self {
        if let Some(numbers) = object.as_real_slice() {
            Self::Numbers(numbers.to_vec())
        } else if let Some(flags) = object.as_logical_slice() {
            Self::Flags(flags.iter().map(|flag| flag.is_true()).collect())
        } else if let Some(integers) = object.as_integer_slice() {
            let widen = |&i: &i32| if i == i32::MIN { f64::NAN } else { f64::from(i) };
            Self::Numbers(integers.iter().map(widen).collect())
        } else if let Some(texts) = object.as_string_vector() {
            Self::Texts(texts)
        } else if let Some(list) = object.as_list().filter(|_| !object.is_null()) {
            let names = object.names().into_iter().flatten().chain(std::iter::repeat(""));
            Self::List(
                names.zip(list.values()).map(|(n, v)| (n.into(), Self::from_r(&v))).collect(),
            )
        } else {
            Self::Null
        }
    }

    pub fn into_r(self) -> Robj {
        match self {
            Self::Null => ().into(),
            Self::Numbers(numbers) => numbers.into(),
            Self::Flags(flags) => flags.into(),
            Self::Texts(texts) => texts.into(),
            Self::List(entries) => {
                let (names, values): (Vec<_>, Vec<_>) = entries.into_iter().unzip();
                let mut list: Robj = List::from_values(values.into_iter().map(Self::into_r)).into();
                if names.iter().any(|name| !name.is_empty()) {
                    list.set_names(names).expect("as many names as values");
                }
                list
            }
        }
    }

    /// A list without names.
    pub fn sequence(values: impl IntoIterator<Item = Self>) -> Self {
        Self::List(values.into_iter().map(|value| (String::new(), value)).collect())
    }

    /// The entry called `name`, unless it is absent or `NULL`.
    pub fn find(&self, name: &str) -> Option<&Self> {
        let Self::List(entries) = self else { return None };
        let (_, value) = entries.iter().find(|(key, _)| key == name)?;
        (!matches!(value, Self::Null)).then_some(value)
    }

    fn typed<'a, T>(&'a self, name: &str, pick: impl FnOnce(&'a Self) -> Option<T>) -> Result<T> {
        self.find(name).and_then(pick).ok_or_else(|| damaged(name))
    }

    pub fn get(&self, name: &str) -> Result<&Self> {
        self.typed(name, Some)
    }

    pub fn numbers(&self, name: &str) -> Result<&[f64]> {
        self.typed(name, |value| if let Self::Numbers(v) = value { Some(&v[..]) } else { None })
    }

    pub fn flags(&self, name: &str) -> Result<&[bool]> {
        self.typed(name, |value| if let Self::Flags(v) = value { Some(&v[..]) } else { None })
    }

    pub fn texts(&self, name: &str) -> Result<&[String]> {
        self.typed(name, |value| if let Self::Texts(v) = value { Some(&v[..]) } else { None })
    }

    pub fn items(&self, name: &str) -> Result<impl Iterator<Item = &Self>> {
        let entries =
            self.typed(name, |value| if let Self::List(v) = value { Some(v) } else { None })?;
        Ok(entries.iter().map(|(_, value)| value))
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        self.numbers(name)?.first().copied().ok_or_else(|| damaged(name))
    }

    pub fn count(&self, name: &str) -> Result<usize> {
        Ok(self.number(name)? as usize)
    }

    pub fn pair(&self, name: &str) -> Result<[f64; 2]> {
        self.numbers(name)?.try_into().map_err(|_| damaged(name))
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        Ok(self.flags(name)? == [true])
    }

    pub fn text(&self, name: &str) -> Result<&str> {
        self.texts(name)?.first().map(String::as_str).ok_or_else(|| damaged(name))
    }
}

/// R validates what users type, so only an object that was edited by hand gets this far.
pub fn damaged(name: &str) -> Error {
    Error::input(format!("An object's `{name}` is missing or damaged. Build the object again."))
}

macro_rules! convert {
    ($($source:ty => $convert:expr;)*) => {
        $(impl From<$source> for Value {
            fn from(value: $source) -> Self {
                $convert(value)
            }
        })*
    };
}

convert! {
    Vec<f64> => Value::Numbers;
    Vec<bool> => Value::Flags;
    f64 => |number| Value::Numbers(vec![number]);
    usize => |count| Value::Numbers(vec![count as f64]);
    bool => |flag| Value::Flags(vec![flag]);
    &str => |text: &str| Value::Texts(vec![text.into()]);
    Option<f64> => |number: Option<f64>| number.map_or(Value::Null, Value::from);
}
