//! QR codes as pictures.

use png::{BitDepth, ColorType, Encoder};
use qrcodegen::{QrCode, QrCodeEcc};

/// The white margin that ISO/IEC 18004 asks for, in modules.
const QUIET_ZONE: i32 = 4;

/// A black and white PNG, unless `text` is too long for a QR code. A module is eight pixels
/// wide, which at one bit for a pixel is one byte.
pub(crate) fn png(text: &str) -> Option<Vec<u8>> {
    let code = QrCode::encode_text(text, QrCodeEcc::Low).ok()?;
    let modules = -QUIET_ZONE..code.size() + QUIET_ZONE;
    let row =
        |y| Vec::from_iter(modules.clone().map(|x| if code.get_module(x, y) { 0 } else { 0xff }));
    let pixels: Vec<u8> = modules.clone().flat_map(|y| row(y).repeat(8)).collect();
    let side = u32::try_from(modules.len() * 8).ok()?;

    let mut file = Vec::new();
    let mut encoder = Encoder::new(&mut file, side, side);
    encoder.set_color(ColorType::Grayscale);
    encoder.set_depth(BitDepth::One);
    let mut writer = encoder.write_header().ok()?;
    writer.write_image_data(&pixels).ok()?;
    writer.finish().ok()?;
    Some(file)
}
