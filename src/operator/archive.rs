//! The format of a backup: lines of JSON in a Zstandard frame. The last line holds the SHA-256 of all before it.

use std::io::{self, BufRead, BufReader, Read, Write};

use aws_lc_rs::digest::{Context, SHA256};
use base64::prelude::{BASE64_STANDARD as BASE64, Engine};
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};

use crate::store::{Table, Value};

const FORMAT: u32 = 1;
/// Several times the largest row.
const LONGEST_LINE: u64 = 16 << 20;

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Line {
    HomevouchBackup {
        format: u32,
        schema: usize,
    },
    Table {
        name: String,
        columns: Vec<String>,
    },
    /// Bytes are written in base64.
    Row(Vec<Json>),
    Sha256(String),
}

impl Line {
    pub fn table(table: &Table) -> Self {
        Self::Table {
            name: table.name().into(),
            columns: table.columns().iter().map(|(name, _)| name.clone()).collect(),
        }
    }

    pub fn row(values: Vec<Value>) -> Self {
        let to_json = |value| match value {
            Value::Integer(number) => json!(number),
            Value::Text(text) => json!(text),
            Value::Bytes(bytes) => json!(bytes.map(|bytes| BASE64.encode(bytes))),
        };
        Self::Row(values.into_iter().map(to_json).collect())
    }
}

/// `None` if the row does not fit the table.
pub fn values_of(row: Vec<Json>, table: &Table) -> Option<Vec<Value>> {
    let from_json = |(json, (_, null)): (Json, &(String, Value))| match (json, null) {
        (Json::Null, _) => Some(null.clone()),
        (Json::Number(number), Value::Integer(_)) => Some(Value::Integer(Some(number.as_i64()?))),
        (Json::String(text), Value::Text(_)) => Some(Value::Text(Some(text))),
        (Json::String(text), Value::Bytes(_)) => Some(Value::Bytes(Some(BASE64.decode(text).ok()?))),
        _ => None,
    };
    (row.len() == table.columns().len()).then(|| row.into_iter().zip(table.columns()).map(from_json).collect())?
}

pub struct Writer<W: Write> {
    output: zstd::Encoder<'static, W>,
    hash: Context,
}

impl<W: Write> Writer<W> {
    pub fn new(output: W, schema: usize) -> io::Result<Self> {
        let mut writer = Self { output: zstd::Encoder::new(output, 1)?, hash: Context::new(&SHA256) };
        writer.write(&Line::HomevouchBackup { format: FORMAT, schema }).map(|()| writer)
    }

    pub fn write(&mut self, line: &Line) -> io::Result<()> {
        let mut bytes = serde_json::to_vec(line)?;
        bytes.push(b'\n');
        self.hash.update(&bytes);
        self.output.write_all(&bytes)
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.write(&Line::Sha256(hex::encode(self.hash.clone().finish())))?;
        self.output.finish()
    }
}

pub struct Reader<R: Read> {
    input: BufReader<zstd::Decoder<'static, BufReader<R>>>,
    hash: Context,
    /// The number of migrations that its database had.
    pub schema: usize,
}

#[derive(Debug, thiserror::Error)]
pub enum BadArchive {
    #[error("it is no backup made by `homevouch backup`. Give that file as it was written, not unpacked")]
    Foreign,
    #[error("a newer homevouch has made it. Restore it with that version or a later one")]
    Newer,
    #[error("it is cut short or damaged. Copy it again, or use an earlier backup")]
    Damaged,
}

impl<R: Read> Reader<R> {
    pub fn new(input: R) -> Result<Self, BadArchive> {
        let mut input = BufReader::new(input);
        if !input.fill_buf().is_ok_and(|start| start.starts_with(&zstd::zstd_safe::MAGICNUMBER.to_le_bytes())) {
            return Err(BadArchive::Foreign);
        }
        let input = BufReader::new(zstd::Decoder::with_buffer(input).map_err(|_| BadArchive::Damaged)?);
        let mut reader = Self { input, hash: Context::new(&SHA256), schema: 0 };
        match reader.next()? {
            Some(Line::HomevouchBackup { format: FORMAT, schema }) => Ok(Self { schema, ..reader }),
            Some(Line::HomevouchBackup { .. }) => Err(BadArchive::Newer),
            _ => Err(BadArchive::Foreign),
        }
    }

    /// `None` at the end, and only if all that came before it is as it was written.
    pub fn next(&mut self) -> Result<Option<Line>, BadArchive> {
        let mut bytes = Vec::new();
        self.input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut bytes).map_err(|_| BadArchive::Damaged)?;
        match serde_json::from_slice(&bytes).map_err(|_| BadArchive::Damaged)? {
            Line::Sha256(hash) => {
                let is_last = bytes.ends_with(b"\n") && self.input.fill_buf().is_ok_and(<[u8]>::is_empty);
                (is_last && hash == hex::encode(self.hash.clone().finish())).then_some(None).ok_or(BadArchive::Damaged)
            }
            line => {
                self.hash.update(&bytes);
                Ok(Some(line))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows_in(file: &[u8]) -> Result<Vec<Vec<Json>>, BadArchive> {
        let (mut reader, mut rows) = (Reader::new(file)?, Vec::new());
        while let Some(line) = reader.next()? {
            rows.extend(if let Line::Row(row) = line { Some(row) } else { None });
        }
        Ok(rows)
    }

    #[test]
    fn no_cut_and_no_flipped_bit_gives_other_rows() {
        let mut writer = Writer::new(Vec::new(), 1).unwrap();
        (0..9).for_each(|n| {
            writer.write(&Line::row(vec![Value::Integer(Some(n)), Value::Bytes(Some(vec![7]))])).unwrap()
        });
        let file = writer.finish().unwrap();
        let rows = rows_in(&file).unwrap();
        assert_eq!(rows[8], [json!(8), json!("Bw==")]);

        assert!((0..file.len()).all(|length| rows_in(&file[..length]).is_err()));
        assert!(rows_in(&[&file[..], b"x"].concat()).is_err());
        for bit in 0..file.len() * 8 {
            let mut damaged = file.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(rows_in(&damaged).ok().is_none_or(|read| read == rows), "bit {bit}");
        }
    }
}
