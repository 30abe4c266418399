//! Music whose beats are known, and a way to run the binary.

use ictus::train::Labels;
use std::f32::consts::TAU;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub const RATE: u32 = 22_050;

/// Drums, bass and a chord a bar.
#[derive(Clone)]
pub struct Song {
    pub times: Vec<f64>,
    pub positions: Vec<u32>,
    pub seconds: f64,
    pub without_drums: std::ops::Range<f64>,
}

impl Song {
    pub fn steady(bpm: f64, start: f64, seconds: f64) -> Self {
        let times: Vec<f64> =
            (0..).map(|beat| start + f64::from(beat) * 60.0 / bpm).take_while(|time| *time < seconds - 0.1).collect();
        Self { positions: Vec::new(), times, seconds, without_drums: 0.0..0.0 }.in_bars(4, 1)
    }

    pub fn in_bars(self, bar: u32, first: u32) -> Self {
        Self { positions: (0..self.times.len() as u32).map(|beat| (beat + first - 1) % bar + 1).collect(), ..self }
    }

    pub fn samples(&self, rate: u32) -> Vec<f32> {
        let (mut samples, mut random, mut bar) =
            (vec![0.0; (self.seconds * f64::from(rate)) as usize], fastrand::Rng::with_seed(1), 0);
        let period = self.times[1] - self.times[0];
        let mut add = |start: f64, seconds: f64, sound: &mut dyn FnMut(f32) -> f32| {
            let length = (seconds * f64::from(rate)) as usize;
            for (age, sample) in
                samples.iter_mut().skip((start * f64::from(rate)).round() as usize).take(length).enumerate()
            {
                *sample += sound(age as f32 / rate as f32) * ((length - age) as f32 / 200.0).min(1.0);
            }
        };
        for (&time, &position) in self.times.iter().zip(&self.positions) {
            bar += usize::from(position == 1);
            let root = [73.42, 110.0, 87.31, 98.0][bar % 4];
            let tone = |hz: f32, age: f32| {
                (1..5).map(|partial| (TAU * hz * partial as f32 * age).sin() / partial as f32).sum::<f32>()
            };
            let accent = if position == 1 { 0.12 } else { 0.06 };
            add(time, 0.95 * period, &mut |age| {
                (-3.0 * age).exp()
                    * (accent * tone(root, age)
                        + [4.0, 5.0, 6.0].map(|ratio| 0.04 * tone(root * ratio, age)).iter().sum::<f32>())
            });
            if !self.without_drums.contains(&time) {
                match position % 2 {
                    1 => add(time, 0.25, &mut |age| {
                        0.4 * (-18.0 * age).exp() * (TAU * (50.0 * age + 2.5 * (1.0 - (-40.0 * age).exp()))).sin()
                    }),
                    _ => add(time, 0.2, &mut |age| {
                        0.3 * (-25.0 * age).exp() * (random.f32() - 0.5 + 0.5 * (TAU * 190.0 * age).sin())
                    }),
                }
                add(time, 0.05, &mut |age| 0.2 * (-90.0 * age).exp() * (random.f32() - 0.5));
                add(time + 0.5 * period, 0.05, &mut |age| 0.05 * (-90.0 * age).exp() * (random.f32() - 0.5));
            }
        }
        samples
    }

    /// What a perfect network would give, at 100 frames a second.
    pub fn activations(&self) -> ictus::Activations {
        let mut rows = vec![0.002; 2 * (self.seconds * 100.0) as usize];
        for (time, &position) in self.times.iter().zip(&self.positions) {
            for frame in ((time * 100.0) as usize).saturating_sub(4)..((time * 100.0) as usize + 5).min(rows.len() / 2)
            {
                let height = 0.85 * (-0.5 * ((frame as f64 - time * 100.0) / 1.6).powi(2)).exp() as f32;
                rows[2 * frame] += height;
                rows[2 * frame + 1] += height * if position == 1 { 0.85 } else { 0.03 };
            }
        }
        ictus::Activations::new(ictus::Activation::Network, &rows, 2, 100.0).unwrap()
    }

    pub fn score(&self, beats: &ictus::Beats, measure: &str) -> f64 {
        Labels::new(self.times.clone(), Some(self.positions.clone()))
            .unwrap()
            .score(&beats.into(), 0.0)
            .get(measure)
            .unwrap()
    }

    pub fn labels(&self) -> String {
        ictus_data::Labels { times: self.times.clone(), positions: Some(self.positions.clone()) }.to_text()
    }

    pub fn write(&self, path: &Path) {
        write_wav(path, &self.samples(RATE), RATE, 1);
    }
}

pub fn f_measure(reference: &[f64], estimate: &[f64]) -> f64 {
    let [reference, estimate] = [reference, estimate].map(|times| Labels::new(times.to_vec(), None).unwrap());
    reference.score(&estimate, 0.0).get("f_measure").unwrap()
}

pub fn tracker(change: impl FnOnce(&mut ictus::Options)) -> ictus::Tracker {
    let mut options = ictus::Options::default();
    change(&mut options);
    ictus::Tracker::new(&options).unwrap()
}

/// As 32-bit floats.
pub fn write_wav(path: &Path, samples: &[f32], sample_rate: u32, channels: u16) {
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    let spec = hound::WavSpec { channels, sample_rate, bits_per_sample: 32, sample_format: hound::SampleFormat::Float };
    let mut wav = hound::WavWriter::create(path, spec).unwrap();
    samples.iter().for_each(|&sample| wav.write_sample(sample).unwrap());
    wav.finalize().unwrap();
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The first column of printed beats.
pub fn times(text: &str) -> Vec<f64> {
    text.lines().map(|line| line.split('\t').next().unwrap().parse().unwrap()).collect()
}

/// A temporary working directory.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        // The usual name starts with a dot, which would hide it from a folder walk.
        Self(tempfile::TempDir::with_prefix("ictus").unwrap())
    }

    /// With `song.wav`: twelve seconds at 120 BPM.
    pub fn with_song() -> Self {
        let folder = Self::new();
        Song::steady(120.0, 0.3, 12.0).write(&folder.path("song.wav"));
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    /// `arguments` are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ictus"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    /// The standard output of a command that must succeed.
    pub fn run(&self, arguments: &str) -> String {
        succeeded(self.command(arguments).output().unwrap())
    }

    /// The standard error of a command that must succeed.
    pub fn messages(&self, arguments: &str) -> String {
        let output = self.command(arguments).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        succeeded(output);
        said
    }

    pub fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.run(arguments)).unwrap()
    }

    /// Asserts that a command fails cleanly, with `message` on standard error.
    pub fn fails(&self, arguments: &str, message: &str) {
        let output = self.command(arguments).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && said.contains(message),
            "`{arguments}` gave {}: {said}",
            output.status
        );
    }
}

pub fn succeeded(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}
