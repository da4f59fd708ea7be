//! From bytes to text.

use std::io::{self, Cursor, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

use super::Error;

/// Reads `source` as UTF-8 without a byte-order mark, converting it if it is UTF-16. Other bytes
/// pass unchanged, so that the consumer can say where they are not UTF-8.
pub fn decoder(mut source: impl Read) -> io::Result<impl Read> {
    let mut start = Vec::new();
    source.by_ref().take(4).read_to_end(&mut start)?;
    let unmarked = match start.as_slice() {
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => {
            return Err(io::Error::new(
                io::ErrorKind::InvalidData,
                "it is UTF-32; save it as UTF-8",
            ));
        }
        [1..=255, 0, 1..=255, 0] => Some(encoding_rs::UTF_16LE),
        [0, 1..=255, 0, 1..=255] => Some(encoding_rs::UTF_16BE),
        _ => None,
    };
    let mut builder = DecodeReaderBytesBuilder::new();
    builder.encoding(unmarked).utf8_passthru(true).strip_bom(true);
    Ok(builder.build(Cursor::new(start).chain(source)))
}

/// All of `source` as text, if that is at most `limit` bytes.
pub fn read_text(source: impl Read, limit: usize) -> Result<String, Error> {
    let mut bytes = Vec::new();
    decoder(source)?.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit {
        return Err(Error::TooLarge(limit));
    }
    String::from_utf8(bytes).map_err(|error| {
        let sound = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        Error::Encoding { line: sound.split(|byte| *byte == b'\n').count() }
    })
}
