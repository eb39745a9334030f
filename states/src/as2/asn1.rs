//! As much BER and DER as OpenSSL's safe API leaves to us: it cannot inflate, tell a signature's
//! digest, or sign with a chosen one.

pub(super) const INTEGER: u8 = 0x02;
pub(super) const OCTET_STRING: u8 = 0x04;
pub(super) const NULL: u8 = 0x05;
pub(super) const OID: u8 = 0x06;
pub(super) const UTC_TIME: u8 = 0x17;
pub(super) const GENERALIZED_TIME: u8 = 0x18;
pub(super) const SEQUENCE: u8 = 0x30;
pub(super) const SET: u8 = 0x31;
pub(super) const FIELD_0: u8 = 0xa0;
pub(super) const FIELD_1: u8 = 0xa1;
pub(super) const FIELD_2: u8 = 0xa2;

const CONSTRUCTED: u8 = 0x20;
const LONG_TAG: u8 = 0x1f;
const INDEFINITE: u8 = 0x80;

/// Twice what streaming encoders nest.
const MAX_DEPTH: usize = 12;

/// The contents of object identifiers.
pub(super) mod oid {
    pub(crate) const DATA: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01\x07\x01";
    pub(crate) const SIGNED_DATA: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02";
    pub(crate) const ENVELOPED_DATA: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01\x07\x03";
    pub(crate) const AUTH_ENVELOPED_DATA: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01\x09\x10\x01\x17";
    pub(crate) const COMPRESSED_DATA: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01\x09\x10\x01\x09";
    pub(crate) const ZLIB: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01\x09\x10\x03\x08";
    pub(crate) const CONTENT_TYPE: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01\x09\x03";
    pub(crate) const MESSAGE_DIGEST: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01\x09\x04";
    pub(crate) const SIGNING_TIME: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01\x09\x05";
    pub(crate) const RSA: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01";
    pub(crate) const MGF1: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01\x01\x08";
    pub(crate) const PSS: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01\x01\x0a";
}

/// One value.
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    tag: u8,
    pub(super) content: &'a [u8],
    /// With its tag and length.
    pub(super) encoded: &'a [u8],
}

/// Values that follow each other. Every method gives `None` for what is malformed.
pub(super) struct Reader<'a>(pub(super) &'a [u8]);

impl<'a> Reader<'a> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn any(&mut self) -> Option<Element<'a>> {
        self.read(MAX_DEPTH)
    }

    /// The next value, if it has this tag. Otherwise nothing is consumed.
    pub(super) fn take(&mut self, tag: u8) -> Option<Element<'a>> {
        self.0.first().filter(|&&own| own == tag).and_then(|_| self.any())
    }

    /// The values inside the next one.
    pub(super) fn enter(&mut self, tag: u8) -> Option<Reader<'a>> {
        self.take(tag).map(|element| Reader(element.content))
    }

    /// The type of a CMS ContentInfo, and the fields of its content.
    pub(super) fn content_info(&mut self) -> Option<(&'a [u8], Reader<'a>)> {
        let mut info = self.enter(SEQUENCE)?;
        Some((info.take(OID)?.content, info.enter(FIELD_0)?.enter(SEQUENCE)?))
    }

    /// All that is left, as the pieces of one octet string.
    pub(super) fn octets(self) -> Option<Vec<u8>> {
        let mut octets = Vec::with_capacity(self.0.len());
        self.append_octets(&mut octets, MAX_DEPTH).map(|()| octets)
    }

    fn append_octets(mut self, octets: &mut Vec<u8>, depth: usize) -> Option<()> {
        while !self.is_empty() {
            let piece = self.read(depth)?;
            match piece.tag {
                OCTET_STRING => octets.extend_from_slice(piece.content),
                tag if tag == OCTET_STRING | CONSTRUCTED => {
                    Reader(piece.content).append_octets(octets, depth.checked_sub(1)?)?;
                }
                _ => return None,
            }
        }
        Some(())
    }

    fn read(&mut self, depth: usize) -> Option<Element<'a>> {
        let (&[tag, length], body) = self.0.split_first_chunk()?;
        let (content, rest) = match length {
            _ if tag & LONG_TAG == LONG_TAG => return None,
            ..INDEFINITE => body.split_at_checked(length.into())?,
            INDEFINITE if tag & CONSTRUCTED == 0 => return None,
            INDEFINITE => {
                let mut inner = Reader(body);
                while !inner.0.starts_with(&[0, 0]) {
                    inner.read(depth.checked_sub(1)?)?;
                }
                (body.get(..body.len() - inner.0.len())?, inner.0.get(2..)?)
            }
            _ => {
                let (digits, body) = body.split_at_checked((length - INDEFINITE).into())?;
                let shift =
                    |sum: usize, &digit| sum.checked_mul(256)?.checked_add(usize::from(digit));
                body.split_at_checked(digits.iter().try_fold(0, shift)?)?
            }
        };
        let encoded = self.0.get(..self.0.len() - rest.len())?;
        self.0 = rest;
        Some(Element { tag, content, encoded })
    }
}

/// A value of definite length whose content is these parts.
pub(super) fn encode(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
    let length: usize = parts.iter().map(|part| part.len()).sum();
    let mut encoded = Vec::with_capacity(length + 10);
    encoded.push(tag);
    let digits = length.to_be_bytes();
    let digits = &digits[length.leading_zeros() as usize / 8..];
    match u8::try_from(length) {
        Ok(short @ ..INDEFINITE) => encoded.push(short),
        _ => encoded.extend([INDEFINITE + digits.len() as u8].iter().chain(digits)),
    }
    parts.iter().for_each(|part| encoded.extend_from_slice(part));
    encoded
}

/// In the fewest bytes that leave the sign bit clear.
pub(super) fn integer(value: usize) -> Vec<u8> {
    let value = value as u128;
    encode(INTEGER, &[&value.to_be_bytes()[(value.leading_zeros() as usize - 1) / 8..]])
}

/// A CMS ContentInfo of this type, whose content has these fields.
pub(super) fn content_info(kind: &[u8], fields: &[&[u8]]) -> Vec<u8> {
    encode(SEQUENCE, &[&encode(OID, &[kind]), &encode(FIELD_0, &[&encode(SEQUENCE, fields)])])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_are_written_as_x690_says_and_read_back() {
        let heads: [(usize, &[u8]); 5] = [
            (0, &[4, 0]),
            (127, &[4, 127]),
            (128, &[4, 0x81, 128]),
            (256, &[4, 0x82, 1, 0]),
            (65_536, &[4, 0x83, 1, 0, 0]),
        ];
        for (length, head) in heads {
            let content = vec![7; length];
            let encoded = encode(OCTET_STRING, &[&content]);
            assert_eq!(encoded, [head, &content].concat());
            assert_eq!(Reader(&encoded).octets(), Some(content));
        }
    }

    #[test]
    fn an_integer_is_short_and_positive() {
        let encoded: [&[u8]; 4] = [&[2, 1, 0], &[2, 1, 127], &[2, 2, 0, 128], &[2, 2, 1, 0]];
        assert_eq!([0, 127, 128, 256].map(integer), encoded);
    }

    #[test]
    fn a_streamed_octet_string_is_joined() {
        let streamed = b"\x24\x80\x04\x02a\0\x24\x80\x04\x02\0\0\0\0\x04\x81\x01c\0\0";
        assert_eq!(Reader(streamed).octets().unwrap(), b"a\0\0\0c");
        for cut in 1..streamed.len() {
            assert!(Reader(&streamed[..cut]).octets().is_none(), "{cut}");
        }
    }

    #[test]
    fn deep_nesting_and_huge_lengths_are_refused() {
        let nested =
            |depth| [b"\x24\x80".repeat(depth), vec![4, 0], b"\0\0".repeat(depth)].concat();
        assert!(Reader(&nested(MAX_DEPTH)).any().is_some());
        assert!(Reader(&nested(MAX_DEPTH + 1)).any().is_none());
        assert!(Reader(&nested(100_000)).any().is_none());
        let definite = (0..50).fold(Vec::new(), |inner, _| encode(0x24, &[&inner]));
        assert!(Reader(&definite).octets().is_none());
        assert!(Reader(&[[4, 0x89].as_slice(), &[0xff; 9]].concat()).any().is_none());
    }
}
