//! How values go into columns and come back. What is read is parsed again.

use serde::Serialize;
use serde::de::DeserializeOwned;
use sqlx::{Decode, Postgres, Type};

use crate::clock::Timestamp;
use crate::values::{Address, ClientId, Digest, Id, MailAddress, Scopes, SiteUrl};

/// The three column types in use. PostgreSQL wants a type even for null.
#[derive(Clone, Debug)]
pub enum Value {
    Integer(Option<i64>),
    Text(Option<String>),
    Bytes(Option<Vec<u8>>),
}

impl Value {
    /// About how many bytes it takes.
    pub fn size(&self) -> usize {
        match self {
            Self::Text(Some(text)) => text.len(),
            Self::Bytes(Some(bytes)) => bytes.len(),
            _ => 8,
        }
    }
}

pub trait ToColumn {
    const NULL: Value;

    fn to_column(&self) -> Value;
}

pub trait FromColumn: Sized {
    type Raw: rusqlite::types::FromSql + Type<Postgres> + for<'r> Decode<'r, Postgres>;

    fn from_column(raw: Self::Raw) -> Option<Self>;
}

impl<T: ToColumn + ?Sized> ToColumn for &T {
    const NULL: Value = T::NULL;

    fn to_column(&self) -> Value {
        T::to_column(self)
    }
}

impl<T: ToColumn> ToColumn for Option<T> {
    const NULL: Value = T::NULL;

    fn to_column(&self) -> Value {
        self.as_ref().map_or(T::NULL, T::to_column)
    }
}

macro_rules! column {
    ($type:ty as $variant:ident, $write:expr $(, $raw:ty, $read:expr)?) => {
        impl ToColumn for $type {
            const NULL: Value = Value::$variant(None);

            fn to_column(&self) -> Value {
                let write: fn(&Self) -> _ = $write;
                Value::$variant(Some(write(self)))
            }
        }

        $(impl FromColumn for $type {
            type Raw = $raw;

            fn from_column(raw: $raw) -> Option<Self> {
                let read: fn($raw) -> _ = $read;
                read(raw)
            }
        })?
    };
    ($($type:ty),+ as parsed text) => {
        $(column!($type as Text, |value| value.as_str().to_owned(), String, |raw| <$type>::parse(&raw).ok());)+
    };
}

column!(i64 as Integer, |number| *number, i64, Some);
column!(bool as Integer, |flag| i64::from(*flag), i64, |raw| Some(raw != 0));
column!(Timestamp as Integer, |time| time.millis(), i64, |raw| Some(Timestamp::from_millis(raw)));
column!(str as Text, str::to_owned);
column!(String as Text, String::clone, String, Some);
column!([u8] as Bytes, <[u8]>::to_vec);
column!(Vec<u8> as Bytes, Vec::clone, Vec<u8>, Some);
column!(Digest as Bytes, |digest| digest.as_bytes().to_vec(), [u8; 32], |raw| Some(raw.into()));
column!(Address, ClientId, Id, MailAddress, Scopes, SiteUrl as parsed text);

/// A value that is stored whole and never searched.
pub struct Json<T>(pub T);

impl<T: Serialize> ToColumn for Json<T> {
    const NULL: Value = Value::Text(None);

    fn to_column(&self) -> Value {
        Value::Text(serde_json::to_string(&self.0).ok())
    }
}

impl<T: DeserializeOwned> FromColumn for Json<T> {
    type Raw = String;

    fn from_column(raw: String) -> Option<Self> {
        serde_json::from_str(&raw).ok().map(Self)
    }
}
