//! The fuzz target of a backup's format.

use super::archive::{Line, Reader, Writer};

/// The input is what the frame holds, since a search would not get past the compression.
pub fn backup(input: &[u8]) {
    let read = |file: &[u8]| {
        let mut reader = Reader::new(file).ok()?;
        let lines = std::iter::from_fn(|| reader.next().transpose()).collect::<Result<Vec<Line>, _>>();
        Some((lines.ok()?, reader.schema))
    };
    read(input);
    read(&zstd::encode_all(input, 1).unwrap_or_default());

    let is_content = |line: &Line| matches!(line, Line::Table { .. } | Line::Row(_));
    let lines = input.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok());
    let lines: Vec<Line> = lines.filter(is_content).collect();
    let file = Writer::new(Vec::new(), 5).and_then(|mut writer| {
        lines.iter().try_for_each(|line| writer.write(line))?;
        writer.finish()
    });
    let file = file.unwrap_or_default();
    assert!(read(&file).is_some_and(|(again, schema)| again.len() == lines.len() && schema == 5));
    assert!(read(&file[..file.len() - 1]).is_none(), "a file that is cut short passes");
}
