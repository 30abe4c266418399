//! Small audio files and archives, built byte by byte.

use std::io::Write;

pub const RATE: u32 = 8000;

/// Samples that all differ from their neighbours and from zero, so that a shift shows.
pub fn ramp(frames: usize) -> Vec<i16> {
    (0..frames).map(|index| (index % 100 + 1) as i16 * 256).collect()
}

pub fn as_floats(samples: &[i16]) -> Vec<f32> {
    samples.iter().map(|&sample| f32::from(sample) / 32_768.0).collect()
}

pub fn wav(samples: &[i16], sample_rate: u32) -> Vec<u8> {
    let spec =
        hound::WavSpec { channels: 1, sample_rate, bits_per_sample: 16, sample_format: hound::SampleFormat::Int };
    let mut bytes = std::io::Cursor::new(Vec::new());
    let mut writer = hound::WavWriter::new(&mut bytes, spec).unwrap();
    for &sample in samples {
        writer.write_sample(sample).unwrap();
    }
    writer.finalize().unwrap();
    bytes.into_inner()
}

/// An ID3v2 tag of up to 16 kB.
pub fn id3(body: &[u8]) -> Vec<u8> {
    [b"ID3\x03\0\0\0\0", &[(body.len() >> 7) as u8, (body.len() & 0x7f) as u8][..], body].concat()
}

pub fn id3v1() -> Vec<u8> {
    [&b"TAG"[..], &[b' '; 125]].concat()
}

/// A silent frame of MP3: 1152 samples.
pub fn mp3_frame(rate: u32, kbps: u32, channels: usize) -> Vec<u8> {
    let bit_rate_index = match kbps {
        32 => 1,
        128 => 9,
        _ => 14,
    };
    let rate_index = [44_100, 48_000, 32_000].iter().position(|&known| known == rate).unwrap() as u8;
    let mut frame = vec![0xff, 0xfb, bit_rate_index << 4 | rate_index << 2, if channels == 1 { 0xc0 } else { 0 }];
    frame.resize((144_000 * kbps / rate) as usize, 0);
    frame
}

/// A stereo frame at 48 kHz with Xing's header, and LAME's tag if there is a delay to state.
pub fn xing_frame(frames: u32, delay_and_padding: Option<(u32, u32)>) -> Vec<u8> {
    let mut frame = mp3_frame(48_000, 128, 2);
    frame[36..44].copy_from_slice(b"Xing\0\0\0\x01");
    frame[44..48].copy_from_slice(&frames.to_be_bytes());
    if let Some((delay, padding)) = delay_and_padding {
        frame[48..52].copy_from_slice(b"LAME");
        frame[69..72].copy_from_slice(&(delay << 12 | padding).to_be_bytes()[1..]);
    }
    frame
}

/// Fields of (value, bits), padded with zeros to whole bytes.
fn pack(fields: &[(u64, usize)]) -> Vec<u8> {
    let mut bits = Vec::new();
    for &(value, count) in fields {
        bits.extend((0..count).rev().map(|bit| (value >> bit & 1) as u8));
    }
    bits.resize(bits.len().next_multiple_of(8), 0);
    bits.chunks(8).map(|byte| byte.iter().fold(0, |value, bit| value << 1 | bit)).collect()
}

/// A silent mono frame of AAC in ADTS: 1024 samples.
pub fn adts_frame(rate: u32, has_sbr: bool) -> Vec<u8> {
    // A single channel with a gain of 100 and no bands.
    let mut elements = vec![(0, 7), (100, 8), (0, 14)];
    if has_sbr {
        // Two fill elements: three bytes of SBR data, and two of padding.
        elements.extend([(6, 3), (3, 4), (0xd1_2345, 24), (6, 3), (2, 4), (0, 16)]);
    }
    elements.push((7, 3));
    let block = pack(&elements);
    let rate_index = if rate == 48_000 { 3 } else { 6 };
    let length = block.len() as u64 + 7;
    let header = pack(&[(0xfff1, 16), (1, 2), (rate_index, 4), (1, 4), (0, 4), (length, 13), (0x7ff, 11), (0, 2)]);
    [header, block].concat()
}

fn crc(bytes: &[u8], bits: u32, polynomial: u32) -> u32 {
    let mut sum = 0;
    for &byte in bytes {
        sum ^= u32::from(byte) << (bits - 8);
        for _ in 0..8 {
            sum = (sum << 1 ^ if sum >> (bits - 1) != 0 { polynomial } else { 0 }) & ((1 << bits) - 1);
        }
    }
    sum
}

/// FLAC in up to 127 verbatim frames of 256 samples, with the same samples in every channel.
pub fn flac(samples: &[i16], rate: u32, channels: u64) -> Vec<u8> {
    let mut bytes = b"fLaC\x80\0\0\x22".to_vec();
    bytes.extend(pack(&[(256, 16), (256, 16), (0, 48), (rate.into(), 20), (channels - 1, 3), (15, 5)]));
    bytes.truncate(bytes.len() - 1);
    bytes.extend(pack(&[(15, 4), (samples.len() as u64, 36), (0, 64), (0, 64)]));
    for (number, block) in (0..).zip(samples.chunks_exact(256)) {
        let mut frame = pack(&[(0xfff8, 16), (8, 4), (0, 4), (channels - 1, 4), (8, 4), (number, 8)]);
        frame.push(crc(&frame, 8, 0x07) as u8);
        for _ in 0..channels {
            frame.push(2);
            frame.extend(block.iter().flat_map(|sample| sample.to_be_bytes()));
        }
        frame.extend((crc(&frame, 16, 0x8005) as u16).to_be_bytes());
        bytes.extend(frame);
    }
    bytes
}

pub fn mp4_box(name: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&(body.len() as u32 + 8).to_be_bytes()[..], name, &body].concat()
}

fn words(values: &[i32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

/// One row of an edit list. A start of -1 makes a pause.
pub struct Segment {
    pub milliseconds: i32,
    pub start_frame: i32,
}

/// A QuickTime file of mono sound at [`RATE`], with its index first.
pub struct Movie<'a> {
    pub sample_type: &'a [u8; 4],
    pub bits: u16,
    /// Boxes in the sample description.
    pub extensions: &'a [u8],
    pub sound: &'a [u8],
    pub edits: &'a [Segment],
}

impl Movie<'_> {
    pub fn bytes(&self) -> Vec<u8> {
        let file_type = mp4_box(b"ftyp", &[b"qt  \0\0\0\0"]);
        let sound_offset = file_type.len() + self.index(0).len() + 8;
        [file_type, self.index(sound_offset as i32), mp4_box(b"mdat", &[self.sound])].concat()
    }

    /// The sound is in two chunks, the first of 100 frames.
    fn index(&self, sound_offset: i32) -> Vec<u8> {
        let frame_bytes = i32::from(self.bits / 8);
        let frames = self.sound.len() as i32 / frame_bytes;
        let format = words(&[0, 1, 0, 0, 1 << 16 | i32::from(self.bits), 0, (RATE as i32) << 16]);
        let tables = mp4_box(
            b"stbl",
            &[
                &mp4_box(b"stsd", &[&words(&[0, 1]), &mp4_box(self.sample_type, &[&format, self.extensions])]),
                &mp4_box(b"stsc", &[&words(&[0, 2, 1, 100, 1, 2, frames - 100, 1])]),
                &mp4_box(b"stsz", &[&words(&[0, 1, frames])]),
                &mp4_box(b"stco", &[&words(&[0, 2, sound_offset, sound_offset + 100 * frame_bytes])]),
            ],
        );
        let media = mp4_box(
            b"mdia",
            &[
                &mp4_box(b"mdhd", &[&words(&[0, 0, 0, RATE as i32, frames, 0])]),
                &mp4_box(b"hdlr", &[&[0; 8], b"soun"]),
                &mp4_box(b"minf", &[&tables]),
            ],
        );
        let mut list = words(&[0, self.edits.len() as i32]);
        for edit in self.edits {
            list.extend(words(&[edit.milliseconds, edit.start_frame, 1 << 16]));
        }
        let track = mp4_box(b"trak", &[&mp4_box(b"edts", &[&mp4_box(b"elst", &[&list])]), &media]);
        mp4_box(b"moov", &[&mp4_box(b"mvhd", &[&words(&[0, 0, 0, 1000, 5000])]), &track])
    }
}

fn element(id: &[u8], parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [id, &(1 << 28 | body.len() as u32).to_be_bytes(), &body].concat()
}

/// Matroska with a picture from time zero, and mono sound at [`RATE`] in blocks with times in milliseconds.
pub fn matroska(blocks: &[(i16, &[i16])]) -> Vec<u8> {
    let track = |number: u8, kind: u8, codec: &[u8], format: &[u8]| {
        let number_and_uid = [element(b"\xd7", &[&[number]]), element(b"\x73\xc5", &[&[number]])].concat();
        element(b"\xae", &[&number_and_uid, &element(b"\x83", &[&[kind]]), &element(b"\x86", &[codec]), format])
    };
    let size = element(b"\xe0", &[&element(b"\xb0", &[&[16]]), &element(b"\xba", &[&[16]])]);
    let format =
        element(b"\xe1", &[&element(b"\xb5", &[&(RATE as f32).to_be_bytes()]), &element(b"\x62\x64", &[&[16]])]);
    let tracks =
        element(b"\x16\x54\xae\x6b", &[&track(1, 1, b"V_VP8", &size), &track(2, 2, b"A_PCM/INT/LIT", &format)]);
    let info = element(b"\x15\x49\xa9\x66", &[&element(b"\x4d\x80", &[b"test"]), &element(b"\x57\x41", &[b"test"])]);
    let mut cluster = [element(b"\xe7", &[&[0]]), element(b"\xa3", &[b"\x81\0\0\x80picture"])].concat();
    for (milliseconds, samples) in blocks {
        let sound: Vec<u8> = samples.iter().flat_map(|sample| sample.to_le_bytes()).collect();
        cluster.extend(element(b"\xa3", &[b"\x82", &milliseconds.to_be_bytes(), b"\x80", &sound]));
    }
    let segment = element(b"\x18\x53\x80\x67", &[&info, &tracks, &element(b"\x1f\x43\xb6\x75", &[&cluster])]);
    [element(b"\x1a\x45\xdf\xa3", &[&element(b"\x42\x82", &[b"matroska"])]), segment].concat()
}

/// An `.npy` file of one value.
pub fn npy_number(descr: &str, value: &[u8]) -> Vec<u8> {
    let text = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': (), }}\n");
    [&b"\x93NUMPY\x01\0"[..], &[text.len() as u8, 0], text.as_bytes(), value].concat()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Packing {
    Stored,
    Deflated,
    /// Stored, with the wide fields of an archive over 4 GB.
    Zip64,
}

/// Little-endian fields of (value, bytes).
fn fields(values: &[(usize, usize)]) -> Vec<u8> {
    values.iter().flat_map(|&(value, bytes)| (value as u64).to_le_bytes()[..bytes].to_vec()).collect()
}

pub fn zip(members: &[(&str, Vec<u8>)], packing: Packing) -> Vec<u8> {
    let narrow = |value: usize| if packing == Packing::Zip64 { u32::MAX as usize } else { value };
    let mut archive = Vec::new();
    let mut directory = Vec::new();
    for (name, content) in members {
        let mut checksum = flate2::Crc::new();
        checksum.update(content);
        let (method, packed) = if packing == Packing::Deflated {
            let mut encoder = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::fast());
            encoder.write_all(content).unwrap();
            (8, encoder.finish().unwrap())
        } else {
            (0, content.clone())
        };
        let offset = archive.len();
        let extra = fields(&[(1, 2), (24, 2), (content.len(), 8), (packed.len(), 8), (offset, 8)]);
        let common = fields(&[
            (45, 4),
            (method, 2),
            (0, 4),
            (checksum.sum() as usize, 4),
            (narrow(packed.len()), 4),
            (narrow(content.len()), 4),
            (name.len(), 2),
            (extra.len(), 2),
        ]);
        archive.extend([b"PK\x03\x04", &common[..], name.as_bytes(), &extra, &packed].concat());
        let place = fields(&[(0, 6), (0, 4), (narrow(offset), 4)]);
        directory.extend([b"PK\x01\x02\x2d\0", &common[..], &place, name.as_bytes(), &extra].concat());
    }
    let start = archive.len();
    let count = members.len();
    archive.extend(&directory);
    if packing == Packing::Zip64 {
        let record_offset = archive.len();
        archive.extend(b"PK\x06\x06");
        archive.extend(fields(&[(44, 8), (45, 4), (0, 8), (count, 8), (count, 8), (directory.len(), 8), (start, 8)]));
        archive.extend(b"PK\x06\x07");
        archive.extend(fields(&[(0, 4), (record_offset, 8), (1, 4)]));
    }
    archive.extend(b"PK\x05\x06");
    archive.extend(fields(&[(0, 4), (count, 2), (count, 2), (directory.len(), 4), (narrow(start), 4), (0, 2)]));
    archive
}
