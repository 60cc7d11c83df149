//! An image with a palette as a PNG file.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::ZlibEncoder;

use super::raster::{Image, palette};

pub(super) fn encode(image: &Image) -> io::Result<Vec<u8>> {
    const EIGHT_BIT_PALETTE: [u8; 5] = [8, 3, 0, 0, 0];
    const NO_FILTER: u8 = 0;
    let mut rows = ZlibEncoder::new(Vec::new(), Compression::new(3));
    for row in image.pixels.chunks(image.width) {
        rows.write_all(&[NO_FILTER])?;
        rows.write_all(row)?;
    }
    let size = [image.width as u32, image.height as u32].map(u32::to_be_bytes);
    let mut file = b"\x89PNG\r\n\x1a\n".to_vec();
    for (name, data) in [
        (b"IHDR", [size.as_flattened(), &EIGHT_BIT_PALETTE].concat()),
        (b"PLTE", palette().flatten().collect()),
        (b"IDAT", rows.finish()?),
        (b"IEND", Vec::new()),
    ] {
        file.extend((data.len() as u32).to_be_bytes());
        let start = file.len();
        file.extend(name);
        file.extend(data);
        file.extend(crc32fast::hash(&file[start..]).to_be_bytes());
    }
    Ok(file)
}
