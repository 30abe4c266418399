//! The encoder delay of an MP4 file, which symphonia does not apply (ISO/IEC 14496-12, 8.6.6).

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

const MAX_MOVIE_BYTES: u64 = 256 << 20;

/// Seconds of decoded sound that come before time zero; negative when the sound starts late.
/// `None` when the file does not say.
pub(super) fn lead_seconds(file: &mut File) -> Option<f64> {
    let movie = read_movie(file)?;
    let is_sound =
        |track: &&[u8]| find(track, &[b"mdia", b"hdlr"]).and_then(|handler| handler.get(8..12)) == Some(b"soun");
    let track = boxes(&movie).filter(|(id, _)| *id == b"trak").map(|(_, body)| body).find(is_sound)?;
    let media_scale = time_scale(find(track, &[b"mdia", b"mdhd"])?)?;
    let Some(edits) = find(track, &[b"edts", b"elst"]) else { return Some(itunes_delay(&movie)? / media_scale) };
    let size = if *edits.first()? == 1 { 8 } else { 4 };
    let mut wait = 0.0;
    for edit in edits.get(8..)?.chunks_exact(2 * size + 4) {
        let (duration, start) = (&edit[..size], &edit[size..2 * size]);
        if start.iter().any(|&byte| byte != 0xff) {
            return Some(number(start) as f64 / media_scale - wait);
        }
        wait += number(duration) as f64 / time_scale(find(&movie, &[b"mvhd"])?)?;
    }
    None
}

/// Reads the header of a box, and returns its type and the size of its body.
pub(super) fn next_box(file: &mut File) -> Option<([u8; 4], u64)> {
    let (mut size, mut id, mut long) = ([0; 4], [0; 4], [0; 8]);
    file.read_exact(&mut size).and_then(|()| file.read_exact(&mut id)).ok()?;
    let size = match number(&size) {
        1 => file.read_exact(&mut long).ok().and_then(|()| number(&long).checked_sub(16)),
        size => size.checked_sub(8),
    };
    Some((id, size?))
}

fn read_movie(file: &mut File) -> Option<Vec<u8>> {
    loop {
        let (id, size) = next_box(file)?;
        if &id == b"moov" {
            let mut movie = Vec::new();
            file.take(size.min(MAX_MOVIE_BYTES)).read_to_end(&mut movie).ok()?;
            return Some(movie);
        }
        file.seek(SeekFrom::Current(size.try_into().ok()?)).ok()?;
    }
}

/// iTunes writes the delay as the second hexadecimal field of an `iTunSMPB` tag.
fn itunes_delay(movie: &[u8]) -> Option<f64> {
    let at = movie.windows(8).position(|window| window == b"iTunSMPB")?;
    let text = find(&movie[at + 8..], &[b"data"])?.get(8..)?;
    u32::from_str_radix(std::str::from_utf8(text).ok()?.split_whitespace().nth(1)?, 16).ok().map(f64::from)
}

fn time_scale(header: &[u8]) -> Option<f64> {
    let at = if *header.first()? == 1 { 20 } else { 12 };
    Some(number(header.get(at..at + 4)?) as f64).filter(|&scale| scale > 0.0)
}

fn find<'a>(body: &'a [u8], path: &[&[u8; 4]]) -> Option<&'a [u8]> {
    path.iter().try_fold(body, |body, wanted| boxes(body).find(|(id, _)| id == wanted).map(|(_, body)| body))
}

fn boxes(mut rest: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    std::iter::from_fn(move || {
        let (whole, after) = rest.split_at_checked(number(rest.get(..4)?) as usize)?;
        rest = after;
        Some((whole.get(4..8)?, &whole[8..]))
    })
}

fn number(big_endian: &[u8]) -> u64 {
    big_endian.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}
