//! A copy of an R value that other threads may hold.

use extendr_api::prelude::{List, Robj};
use extendr_api::{Attributes, CanBeNA, Conversions, Rinternals};

#[derive(Debug, Clone)]
pub enum Value {
    Null,
    /// Doubles or integers, with NaN for NA.
    Numbers(Vec<f64>),
    Flags(Vec<bool>),
    Texts(Vec<String>),
    List(Vec<(String, Value)>),
    /// Anything else, such as a function or a missing flag. No request may hold one.
    Unsupported,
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
            let known = flags.iter().map(|flag| (!flag.is_na()).then(|| flag.is_true()));
            known.collect::<Option<_>>().map_or(Self::Unsupported, Self::Flags)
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
        } else if object.is_null() {
            Self::Null
        } else {
            Self::Unsupported
        }
    }

    pub fn into_r(self) -> Robj {
        match self {
            Self::Null | Self::Unsupported => ().into(),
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

    /// A list with names that are known only at run time.
    pub fn named(entries: impl IntoIterator<Item = (&'static str, Self)>) -> Self {
        Self::List(entries.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }

    /// A list without names.
    pub fn sequence(values: impl IntoIterator<Item = Self>) -> Self {
        Self::List(values.into_iter().map(|value| (String::new(), value)).collect())
    }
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
    Vec<String> => Value::Texts;
    String => |text| Value::Texts(vec![text]);
    f64 => |number| Value::Numbers(vec![number]);
    usize => |count| Value::Numbers(vec![count as f64]);
    bool => |flag| Value::Flags(vec![flag]);
    &str => |text: &str| Value::Texts(vec![text.into()]);
    Option<f64> => |number: Option<f64>| number.map_or(Value::Null, Value::from);
}
