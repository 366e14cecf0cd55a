//! Messages as bytes.

use bincode::enc::write::SizeWriter;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub fn encode(message: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(message, bincode::config::legacy()).expect("messages hold plain data")
}

/// Takes one message off the front of `bytes`.
pub fn decode<T: DeserializeOwned>(bytes: &mut &[u8]) -> T {
    let decoded = bincode::serde::decode_from_slice(bytes, bincode::config::legacy());
    let (message, length) = decoded.expect("all ranks run the same program");
    *bytes = &bytes[length..];
    message
}

pub fn encoded_size(message: &impl Serialize) -> usize {
    let mut size = SizeWriter::default();
    bincode::serde::encode_into_writer(message, &mut size, bincode::config::legacy())
        .expect("messages hold plain data");
    size.bytes_written
}
