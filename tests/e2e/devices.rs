//! `--device`. In a build with the `gpu` feature, these need an adapter; a software one will do.

use crate::support::*;
use crate::training::{SMALL, clips, losses};

fn check(device: &str, is_built: bool) {
    let folder = clips();
    folder.write("clip.ogg", std::fs::read(repository("examples/clip.ogg")).unwrap());
    if !is_built {
        folder.fails(&format!("track clip.ogg --device {device}"), &format!("--features {device}"));
        return folder.fails(&format!("train clips -o m --force --device {device}"), &format!("--features {device}"));
    }
    let [found, expected] = [device, "cpu"].map(|device| {
        // The other levels round the network's states.
        let mut command = folder.command(&format!("activations clip.ogg -o {device}.npy --device {device}"));
        succeeded(command.env("ICTUS_SIMD", "portable").output().unwrap());
        ictus_data::npy::read(&folder.path(format!("{device}.npy"))).unwrap().into_values()
    });
    assert!(found.len() == expected.len() && found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-4));
    assert_eq!(folder.run(&format!("track {device}.npy")), folder.run("track cpu.npy"));
    let [expected, found] = ["cpu", device].map(|device| {
        let flags = format!("--members 1 --epochs 4 --no-augment --learning-rate 0.02 {SMALL} --device {device}");
        folder.run(&format!("train clips -o m --force {flags}"));
        losses(&folder, "m")
    });
    assert!(found[3] < found[0] - 0.005, "{found:?}");
    assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-3), "{found:?} against {expected:?}");
    folder.run("track clip.ogg --model m --device cpu");
}

#[test]
fn gpu_does_the_cpus_jobs_or_says_what_is_missing() {
    check("gpu", cfg!(feature = "gpu"));
}

#[test]
fn ndarray_does_the_cpus_jobs_or_says_what_is_missing() {
    check("ndarray", cfg!(feature = "ndarray"));
}

#[cfg(all(feature = "gpu", target_os = "linux"))]
#[test]
fn a_gpu_build_without_a_driver_says_so() {
    let output = Folder::with_song()
        .command("track song.wav --device gpu")
        .current_dir(".")
        .env("VK_ICD_FILENAMES", "none")
        .output()
        .unwrap();
    assert!(
        output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("no GPU adapter was found")
    );
}
