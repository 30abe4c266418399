//! Codecs and containers that symphonia lacks (Opus, most video), through `ffmpeg` on the PATH.

use super::decoder::Decoder;
use crate::{Error, Result};
use std::ffi::OsString;
use std::io::Read;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

/// The output of a running ffmpeg, which is stopped and reaped when reading ends.
struct Pipe {
    child: Child,
    output: ChildStdout,
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let count = self.output.read(buffer)?;
        if count == 0 && !buffer.is_empty() && !self.child.wait()?.success() {
            return Err(std::io::Error::new(std::io::ErrorKind::InvalidData, "ffmpeg gave up"));
        }
        Ok(count)
    }
}

impl Drop for Pipe {
    fn drop(&mut self) {
        // Either call fails only when the process is already gone.
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

/// Decodes the first audio stream. `refusal` says why symphonia could not.
pub(super) fn open(path: &Path, refusal: Error) -> Result<Decoder> {
    // The prefix and the list keep an odd file name, or a playlist, from reaching the network.
    let mut input = OsString::from("file:");
    input.push(path);
    let mut child = Command::new("ffmpeg")
        .args(["-nostdin", "-v", "quiet", "-protocol_whitelist", "file", "-i"])
        .arg(input)
        .args(["-map", "0:a:0", "-c:a", "pcm_f32le", "-f", "wav", "-"])
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .map_err(|_| Error::unsupported(format!("{refusal}; with ffmpeg on the PATH, more formats open")))?;
    let output = child.stdout.take().expect("standard output is piped");
    Decoder::from_wav(Pipe { child, output })
        .map_err(|_| Error::unsupported(format!("{refusal}, and ffmpeg finds no sound in it")))
}
