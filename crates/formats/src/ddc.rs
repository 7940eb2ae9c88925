//! The two DDC/CI messages that read and set a monitor's brightness, as they go over I2C.

/// The monitor's 7-bit address.
pub const ADDRESS: u8 = 0x37;
/// One more than a reply has, as some monitors send its first byte twice.
pub const REPLY_LENGTH: usize = 12;

/// The address as it is on the wire, which a checksum covers too.
const MONITOR: u8 = ADDRESS << 1;
const HOST: u8 = 0x51;
/// What stands for the host in a reply's checksum.
const HOST_IN_REPLY: u8 = 0x50;
/// Added to the number of bytes in a message's body.
const LENGTH_MARK: u8 = 0x80;
const GET: u8 = 0x01;
const GET_REPLY: u8 = 0x02;
const SET: u8 = 0x03;
/// The VCP code that MCCS calls luminance.
const BRIGHTNESS: u8 = 0x10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Brightness {
    pub max: u16,
    pub value: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum ReplyError {
    #[error("the monitor has nothing to say over DDC/CI")]
    Null,
    #[error("the monitor offers no brightness over DDC/CI")]
    Unsupported,
    #[error("the monitor's answer over DDC/CI makes no sense: {0}")]
    Nonsense(&'static str),
    #[error("the monitor says that its brightness is above its maximum of {max}")]
    AboveMaximum { max: u16 },
}

fn checksum(first: u8, bytes: &[u8]) -> u8 {
    bytes.iter().fold(first, |sum, byte| sum ^ byte)
}

fn framed(receiver: u8, sender: u8, body: &[u8]) -> Vec<u8> {
    let mut message = [&[sender, LENGTH_MARK | body.len() as u8], body].concat();
    message.push(checksum(receiver, &message));
    message
}

pub fn get_request() -> Vec<u8> {
    framed(MONITOR, HOST, &[GET, BRIGHTNESS])
}

pub fn set_request(value: u16) -> Vec<u8> {
    let [high, low] = value.to_be_bytes();
    framed(MONITOR, HOST, &[SET, BRIGHTNESS, high, low])
}

/// The monitor's side, for the simulated one.
pub fn reply(Brightness { max, value }: Brightness) -> Vec<u8> {
    framed(HOST_IN_REPLY, MONITOR, &[[GET_REPLY, 0], [BRIGHTNESS, 0], max.to_be_bytes(), value.to_be_bytes()].concat())
}

pub fn parse_reply(bytes: &[u8]) -> Result<Brightness, ReplyError> {
    // A bus with nothing behind it gives one byte over and over, and some docks give the EDID's header.
    if matches!(bytes, [_, second, third, fourth, ..] if second == third && third == fourth) {
        return Err(ReplyError::Null);
    }
    let bytes = if bytes.starts_with(&[MONITOR; 2]) { &bytes[1..] } else { bytes };
    let [MONITOR, length @ LENGTH_MARK..=u8::MAX, rest @ ..] = bytes else {
        return Err(ReplyError::Nonsense("it does not start like a reply"));
    };
    let length = usize::from(length - LENGTH_MARK);
    let message = bytes.get(..length + 3).ok_or(ReplyError::Nonsense("it is too long"))?;
    if checksum(HOST_IN_REPLY, message) != 0 {
        return Err(ReplyError::Nonsense("its checksum is wrong"));
    }
    match rest[..length] {
        [] => Err(ReplyError::Null),
        [GET_REPLY, 1, ..] => Err(ReplyError::Unsupported),
        [GET_REPLY, 0, BRIGHTNESS, _kind, max_high, max_low, high, low] => {
            match (u16::from_be_bytes([max_high, max_low]), u16::from_be_bytes([high, low])) {
                // Some monitors say it this way.
                (0, 0) => Err(ReplyError::Unsupported),
                (max, value) if value > max => Err(ReplyError::AboveMaximum { max }),
                (max, value) => Ok(Brightness { max, value }),
            }
        }
        _ => Err(ReplyError::Nonsense("it answers another question")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HALF: [u8; 11] = [0x6e, 0x88, 0x02, 0x00, 0x10, 0x00, 0x00, 0x64, 0x00, 0x32, 0xf2];

    #[test]
    fn the_messages_are_the_standards() {
        assert_eq!(get_request(), [0x51, 0x82, 0x01, 0x10, 0xac]);
        assert_eq!(set_request(0x132), [0x51, 0x84, 0x03, 0x10, 0x01, 0x32, 0x9b]);
        assert_eq!(parse_reply(&HALF), Ok(Brightness { max: 100, value: 50 }));
        assert_eq!(parse_reply(&[&[0x6e], &HALF[..]].concat()), parse_reply(&HALF));
        assert_eq!(parse_reply(&[0x6e, 0x80, 0xbe, 0xff, 0xff]), Err(ReplyError::Null));
    }

    #[test]
    fn no_damaged_or_misplaced_reply_passes() {
        for bit in 0..8 * HALF.len() {
            let mut damaged = HALF;
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(parse_reply(&damaged).is_err(), "bit {bit}");
        }
        assert!((0..HALF.len()).all(|length| parse_reply(&HALF[..length]).is_err()));
        let answer = |body: [u8; 8]| parse_reply(&framed(HOST_IN_REPLY, MONITOR, &body));
        assert_eq!(answer([2, 1, 0x10, 0, 0, 100, 0, 50]), Err(ReplyError::Unsupported));
        assert_eq!(answer([2, 0, 0x10, 0, 0, 0, 0, 0]), Err(ReplyError::Unsupported));
        assert!(matches!(answer([2, 0, 0x12, 0, 0, 100, 0, 50]), Err(ReplyError::Nonsense(_))));
        assert_eq!(answer([2, 0, 0x10, 0, 0, 100, 0, 255]), Err(ReplyError::AboveMaximum { max: 100 }));
        for idle in [[0; 12], [0xff; 12], [0, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0, 0x4d, 0x2d, 1, 0]] {
            assert_eq!(parse_reply(&idle), Err(ReplyError::Null));
        }
    }
}
