//! The first line of a file that tidecache's recorder wrote.

use super::error::Cause;

const PREFIX: &[u8] = b"# tidecache recording ";

/// The share of the keys that were recorded, if this is a recording of only some.
pub(super) fn sampled_share(head: &[u8]) -> Result<Option<f64>, Cause> {
    let Some(rest) = head.strip_prefix(PREFIX) else { return Ok(None) };
    let line = String::from_utf8_lossy(rest.split(|&byte| byte == b'\n').next().unwrap_or(rest));
    let setting = |name| line.split([' ', ',', ';', '\r']).find_map(|word| word.strip_prefix(name));
    if setting("version=") != Some("1") {
        return Err(Cause::RecordingVersion);
    }
    let share = setting("sample=").and_then(|share| share.parse().ok());
    Ok(share.filter(|&share| share > 0.0 && share < 1.0))
}
