use std::io::{self, BufRead, Write};

use super::Done;
use crate::values::normalization::LineNormalizer;

/// Each piece is answered as it arrives, so memory stays constant and a pipe gets its lines at once.
pub fn run() -> Done {
    let (mut input, mut output) = (io::stdin().lock(), io::stdout().lock());
    let (mut normalizer, mut lines) = (LineNormalizer::default(), String::new());
    while let piece @ [_, ..] = input.fill_buf()? {
        let length = piece.len();
        normalizer.feed(piece, &mut lines);
        input.consume(length);
        output.write_all(lines.as_bytes())?;
        lines.clear();
    }
    normalizer.finish(&mut lines);
    Ok(output.write_all(lines.as_bytes())?)
}
