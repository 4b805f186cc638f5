//! Compressed files. R's own connections read part of one that was cut short, in silence.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::MultiBzDecoder;
use coppice_core::{Error, Result, Task};
use flate2::bufread::MultiGzDecoder;
use lzma_rust2::XzReader;
use serde::Deserialize;

use crate::value::Value;

/// The number of bytes between two looks for an interrupt.
const CHUNK: u64 = 1 << 22;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UnpackRequest {
    from: String,
    to: String,
    limit: f64,
}

/// Writes a file's contents, and gives their size. It stops soon after the `limit`.
pub fn unpack(request: UnpackRequest, task: &Task) -> Result<Value> {
    let damaged =
        |error: io::Error| Error::input(format!("The file is damaged, or was cut short: {error}."));
    let mut contents = contents(&request.from).map_err(damaged)?;
    let mut unpacked = File::create(&request.to).map_err(damaged)?;
    let mut size = 0.0;
    while size <= request.limit {
        task.check()?;
        match io::copy(&mut contents.by_ref().take(CHUNK), &mut unpacked).map_err(damaged)? {
            0 => break,
            count => size += count as f64,
        }
    }
    Ok(size.into())
}

fn contents(path: &str) -> io::Result<Box<dyn Read>> {
    let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
    Ok(match file.fill_buf()? {
        [0x1f, 0x8b, ..] => Box::new(MultiGzDecoder::new(file)),
        [b'B', b'Z', b'h', _, b'1', b'A', ..] => Box::new(MultiBzDecoder::new(file)),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Box::new(XzReader::new(file, true)),
        _ => Box::new(file),
    })
}
