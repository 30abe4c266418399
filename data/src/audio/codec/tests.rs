//! The shortcuts against symphonia, on frames with random fields and random content.

use super::*;
use crate::Random;
use symphonia::core::audio::layouts::{CHANNEL_LAYOUT_MONO, CHANNEL_LAYOUT_STEREO};
use symphonia::core::checksum::Crc8Ccitt;
use symphonia::core::io::Monitor;
use symphonia::core::units::{Duration, Timestamp};

#[derive(Default)]
struct Writer(Vec<bool>);

impl Writer {
    fn put(&mut self, bits: usize, value: usize) {
        self.0.extend((0..bits).rev().map(|bit| value >> bit & 1 == 1));
    }

    fn put_random(&mut self, bits: usize, random: &mut Random) {
        self.0.extend((0..bits).map(|_| random.chance(0.5)));
    }

    fn bytes(&self) -> Vec<u8> {
        let byte = |bits: &[bool]| bits.iter().enumerate().map(|(index, &bit)| u8::from(bit) << (7 - index)).sum();
        self.0.chunks(8).map(byte).collect()
    }
}

fn packet(bytes: &[u8]) -> Packet {
    Packet::new(0, Timestamp::ZERO, Duration::new(0), bytes)
}

/// symphonia's interleaved samples for each frame.
fn in_general(parameters: &AudioCodecParameters, frames: &[Vec<u8>]) -> Vec<Vec<f32>> {
    let mut codec = Codec::new(parameters).unwrap();
    let decode = |frame: &Vec<u8>| {
        let mut block = Vec::new();
        codec.decode_in_general(&packet(frame), &mut block).unwrap();
        block
    };
    frames.iter().map(decode).collect()
}

fn mp3_parameters(rate: u32, channels: usize) -> AudioCodecParameters {
    let layout = if channels == 1 { CHANNEL_LAYOUT_MONO } else { CHANNEL_LAYOUT_STEREO };
    AudioCodecParameters::new().for_codec(codecs::CODEC_ID_MP3).with_sample_rate(rate).with_channels(layout).clone()
}

/// At 128 kbit/s. Each frame's main data starts where the last one's ended, as far as it can.
fn mp3_frames(rate: u32, channels: usize, random: &mut Random) -> Vec<Vec<u8>> {
    let frame_bytes = 144 * 128_000 / rate as usize;
    let mut unused_bytes = 0;
    let frame = |_| {
        let has_checksum = random.chance(0.3);
        let is_mid_side = channels == 2 && random.chance(0.5);
        let mut frame = Writer::default();
        frame.put(15, 0x7ffd);
        frame.put(1, usize::from(!has_checksum));
        frame.put(4, 9);
        frame.put(2, [44_100, 48_000, 32_000].iter().position(|&other| other == rate).unwrap());
        frame.put(4, if channels == 1 { 3 } else { usize::from(is_mid_side) });
        frame.put(6, usize::from(is_mid_side) << 5);
        frame.put_random(16 * usize::from(has_checksum), random);

        let earlier_bytes = unused_bytes.min(511);
        frame.put(9, earlier_bytes);
        frame.put(if channels == 1 { 5 } else { 3 }, 0);
        let kinds = [[random.below(4), random.below(4)], [random.below(4), random.below(4)]];
        let kinds = kinds.map(|[first, second]| [first, if is_mid_side { first } else { second }]);
        for channel in 0..channels {
            // Only long blocks share scale factors.
            frame.put(4, if kinds.iter().any(|kinds| kinds[channel] == 2) { 0 } else { random.below(16) });
        }
        let mut used_bits = 0;
        for (channel, kind) in kinds.iter().flat_map(|kinds| kinds[..channels].iter().enumerate()) {
            let bits = 130 + random.below((earlier_bytes + frame_bytes - 50) * 4 / channels - 130).min(3900);
            used_bits += bits;
            frame.put(12, bits);
            frame.put(9, random.below(289));
            // A side that is louder than the mid would make the decoder invert the right channel.
            frame.put(8, if is_mid_side && channel == 1 { 40 } else { 140 } + random.below(8));
            frame.put_random(4, random);
            if *kind == 0 {
                frame.put(1, 0);
            } else {
                frame.put(4, 8 | kind << 1);
            }
            frame.put_random(if *kind == 0 { 25 } else { 22 }, random);
        }
        unused_bytes = earlier_bytes + frame_bytes - frame.0.len() / 8 - used_bits.div_ceil(8);
        frame.put_random(8 * frame_bytes - frame.0.len(), random);
        frame.bytes()
    };
    (0..60).map(frame).collect()
}

fn assert_is_mix(found: &[f32], interleaved: &[f32], name: &str) {
    let channels = interleaved.len() / found.len();
    assert_eq!((found.len(), interleaved.len()), (1152, 1152 * channels), "{name}");
    let peak = interleaved.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    for (found, frame) in found.iter().zip(interleaved.chunks(channels)) {
        let expected = frame.iter().sum::<f32>() / channels as f32;
        assert!((found - expected).abs() < 1e-4 * peak, "{name}: {found} for {expected}");
    }
}

#[test]
fn mp3_is_the_mean_of_symphonias_channels_at_every_simd_level() {
    for (rate, channels) in [(44_100, 2), (48_000, 2), (32_000, 2), (44_100, 1)] {
        let frames = mp3_frames(rate, channels, &mut Random::new(&[rate.into()]));
        let expected = in_general(&mp3_parameters(rate, channels), &frames);
        for (name, arch) in simd::levels() {
            let mut decoder = MonoMp3::new(rate, rate, arch).unwrap();
            for (index, (frame, expected)) in frames.iter().zip(&expected).enumerate() {
                let mut found = Vec::new();
                decoder.decode(frame, &mut found).unwrap();
                assert_is_mix(&found, expected, &format!("{name}, {rate} Hz, frame {index}"));
            }
        }
    }
}

#[test]
fn symphonia_takes_over_an_mp3_without_a_seam() {
    const UNUSUAL: usize = 30;
    let mut frames = mp3_frames(44_100, 2, &mut Random::new(&[1]));
    let unusual = (UNUSUAL..).find(|&index| frames[index][3] & 0x20 != 0).unwrap();
    // Intensity stereo.
    frames[unusual][3] |= 0x10;
    let parameters = mp3_parameters(44_100, 2);
    let mut codec = Codec::new(&parameters).unwrap();
    for (index, (frame, expected)) in frames.iter().zip(in_general(&parameters, &frames)).enumerate() {
        let mut found = Vec::new();
        let spec = codec.decode(packet(frame), (index > 0).then_some(44_100), &mut found).unwrap();
        if (1..unusual).contains(&index) {
            assert_eq!(spec.channels, 1);
            assert_is_mix(&found, &expected, &format!("frame {index}"));
        } else {
            assert_eq!(found, expected, "frame {index}");
        }
    }
}

fn flac_parameters(bits: usize, channels: usize) -> AudioCodecParameters {
    let mut info = Writer::default();
    for (width, value) in [(16, 16), (16, 4096), (48, 0), (20, 48_000), (3, channels - 1), (5, bits - 1), (36, 0)] {
        info.put(width, value);
    }
    let info = [info.bytes(), vec![0; 16]].concat();
    AudioCodecParameters::new().for_codec(codecs::CODEC_ID_FLAC).with_extra_data(info.into()).clone()
}

/// The values are small, and the predictors weak, so that every sample stays within its bits.
fn flac_frame(bits: usize, channels: usize, random: &mut Random) -> Vec<u8> {
    let assignment = if channels == 1 { 0 } else { random.pick(&[1, 8, 9, 10]) };
    let length = random.pick(&[66, 192, 256]);
    let mut frame = Writer::default();
    for (width, value) in [(16, 0xfff8), (4, 6), (4, 0), (4, assignment), (4, 0), (16, 0xc281), (8, length - 1)] {
        frame.put(width, value);
    }
    let mut checksum = Crc8Ccitt::new(0);
    checksum.process_buf_bytes(&frame.bytes());
    frame.put(8, checksum.crc().into());

    for channel in 0..channels {
        let is_side = matches!((assignment, channel), (8 | 10, 1) | (9, 0));
        let wasted = random.pick(&[0, 0, 2]);
        let width = bits + usize::from(is_side) - wasted;
        let small = |random: &mut Random, most: usize| random.below(2 * most + 1).wrapping_sub(most);
        let (kind, order) = match random.below(6) {
            0 => (0, 1),
            1 => (1, length),
            2 => random.pick(&[(8, 0), (9, 1), (10, 2), (11, 3), (12, 4)]),
            _ => Some(1 + random.below(32)).map(|order| (31 + order, order)).unwrap(),
        };
        frame.put(7, kind);
        frame.put(1 + wasted, if wasted > 0 { 1 << wasted | 1 } else { 0 });
        // The higher fixed predictors would let any change grow without bound.
        let is_level = (10..=12).contains(&kind);
        (0..order).for_each(|_| frame.put(width, if is_level { 5 } else { small(random, 500) }));
        if kind < 8 {
            continue;
        }
        if kind >= 32 {
            frame.put(4, 11);
            frame.put(5, 10);
            (0..order).for_each(|_| frame.put(12, small(random, 700 / order)));
        }
        let parameter_bits = 4 + random.below(2);
        frame.put(2, parameter_bits - 4);
        frame.put(4, 1);
        for count in [length / 2 - order, length / 2] {
            if is_level || kind == 9 || random.chance(0.2) {
                let width = if is_level { 0 } else { random.below(5) };
                frame.put(parameter_bits, 31);
                frame.put(5, width);
                frame.put_random(count * width, random);
                continue;
            }
            let parameter = random.below(4);
            frame.put(parameter_bits, parameter);
            for _ in 0..count {
                frame.0.extend(vec![false; random.pick(&[0, 0, 0, 1, 2, 30, 70])]);
                frame.put(1, 1);
                frame.put_random(parameter, random);
            }
        }
    }
    [frame.bytes(), vec![0; 2]].concat()
}

#[test]
fn flac_is_symphonias_to_the_bit_at_every_simd_level() {
    let mut random = Random::new(&[]);
    for (bits, channels) in [(16, 2), (24, 2), (20, 1)] {
        let frames: Vec<Vec<u8>> = (0..200).map(|_| flac_frame(bits, channels, &mut random)).collect();
        let expected = in_general(&flac_parameters(bits, channels), &frames);
        for (name, arch) in simd::levels() {
            let mut decoder = Flac::new(bits as u32, channels, arch).unwrap();
            for (frame, expected) in frames.iter().zip(&expected) {
                let mut found = Vec::new();
                decoder.decode(frame, &mut found).unwrap();
                assert_eq!(&found, expected, "{name}, {bits} bits");
            }
        }
    }
}

#[test]
fn a_damaged_frame_is_refused_or_gives_finite_samples() {
    let mut random = Random::new(&[]);
    let damage = |mut frame: Vec<u8>, random: &mut Random| {
        for _ in 0..1 + random.below(4) {
            let place = random.below(frame.len().min(60));
            frame[place] = random.below(256) as u8;
        }
        if random.chance(0.2) {
            frame.truncate(random.below(frame.len()));
        }
        frame
    };
    let mp3 = mp3_frames(44_100, 2, &mut random);
    let mut refused = 0;
    for _ in 0..1000 {
        let mut samples = Vec::new();
        let flac = damage(flac_frame(24, 2, &mut random), &mut random);
        refused += usize::from(Flac::new(24, 2, simd::best()).unwrap().decode(&flac, &mut samples).is_none());
        let mut decoder = MonoMp3::new(44_100, 22_050, simd::best()).unwrap();
        decoder.decode(&mp3[0], &mut samples).unwrap();
        refused += usize::from(decoder.decode(&damage(mp3[1].clone(), &mut random), &mut samples).is_none());
        assert!(samples.iter().all(|sample| sample.is_finite()));
    }
    assert!((200..1800).contains(&refused), "{refused}");
}
