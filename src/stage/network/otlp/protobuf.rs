//! The little of the Protocol Buffers wire format that logs need. A generator would bring in a macro toolchain.

const VARINT: u64 = 0;
const FIXED_64: u64 = 1;
const DELIMITED: u64 = 2;
const FIXED_32: u64 = 5;

/// A message that is being written.
#[derive(Default)]
pub struct Message(pub Vec<u8>);

impl Message {
    fn push_varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
    }

    pub fn varint(&mut self, field: u64, value: u64) {
        self.push_varint(field << 3 | VARINT);
        self.push_varint(value);
    }

    pub fn fixed_64(&mut self, field: u64, value: u64) {
        self.push_varint(field << 3 | FIXED_64);
        self.0.extend(value.to_le_bytes());
    }

    pub fn bytes(&mut self, field: u64, bytes: impl AsRef<[u8]>) {
        self.push_varint(field << 3 | DELIMITED);
        self.push_varint(bytes.as_ref().len() as u64);
        self.0.extend_from_slice(bytes.as_ref());
    }

    pub fn nested(&mut self, field: u64, fill: impl FnOnce(&mut Self)) {
        let mut inner = Self::default();
        fill(&mut inner);
        self.bytes(field, inner.0);
    }
}

fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let length = bytes.iter().take(10).position(|byte| *byte < 0x80)? + 1;
    Some(bytes.split_off(..length)?.iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f)))
}

/// The first `field` of a message: its number if it is a varint, else its bytes. `None` also for a broken message.
pub fn find(mut message: &[u8], field: u64) -> Option<(u64, &[u8])> {
    loop {
        let key = take_varint(&mut message)?;
        let (number, length) = match key & 7 {
            VARINT => (take_varint(&mut message)?, 0),
            FIXED_64 => (0, 8),
            DELIMITED => (0, usize::try_from(take_varint(&mut message)?).ok()?),
            FIXED_32 => (0, 4),
            _ => return None,
        };
        let bytes = message.split_off(..length)?;
        if key >> 3 == field {
            return Some((number, bytes));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn writes_and_finds_fields_and_survives_any_cut() {
        let mut message = Message::default();
        message.varint(1, 150);
        assert_eq!(message.0, [0x08, 0x96, 0x01]);
        message.fixed_64(2, 7);
        message.varint(3, u64::MAX);
        message.bytes(4, "text");
        assert_eq!(find(&message.0, 3), Some((u64::MAX, &[][..])));
        assert_eq!(find(&message.0, 4), Some((0, &b"text"[..])));
        assert!((0..message.0.len()).all(|length| find(&message.0[..length], 4).is_none()));
    }
}
