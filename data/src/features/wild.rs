//! Frames that are far louder than all the rest, as a flipped bit or a stray float makes them.
//!
//! Left alone, one such frame would set the level of the whole recording and the deviation of every column near it.

use crate::Frames;

/// Loudness is compared between blocks of so many frames. One damaged packet spoils at most two.
const BLOCK_FRAMES: usize = 25;
/// So many blocks may be wild, and one more in every so many.
const WILD_BLOCKS: usize = 2;
const BLOCKS_A_WILD_ONE: usize = 100;
/// A wild block's peak is this many times that of the loudest sound one.
const WILD_RATIO: f32 = 4.0;

/// Turns the frames of wild blocks down to the loudness of the loudest sound one.
pub(super) fn tame(spectra: &mut Frames) {
    let loudness: Vec<f32> = spectra.rows().map(|row| row.iter().sum()).collect();
    let peaks: Vec<f32> = loudness.chunks(BLOCK_FRAMES).map(|block| block.iter().copied().fold(0.0, f32::max)).collect();
    let mut falling = peaks.clone();
    falling.sort_by(|a, b| b.total_cmp(a));
    // A lone sound in silence has nothing to be compared with.
    let Some(&ceiling) = falling.get(WILD_BLOCKS + peaks.len() / BLOCKS_A_WILD_ONE).filter(|&&peak| peak > 0.0) else {
        return;
    };
    for (frame, (row, loudness)) in spectra.rows_mut().zip(loudness).enumerate() {
        if peaks[frame / BLOCK_FRAMES] > WILD_RATIO * ceiling && loudness > ceiling {
            row.iter_mut().for_each(|band| *band *= ceiling / loudness);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_wild_frame_is_turned_down() {
        let clicks = Frames::new((0..500).map(|frame| if frame % 60 == 0 { 2.0 } else { 1e-4 }).collect(), 1);
        let mut spectra = clicks.clone();
        tame(&mut spectra);
        assert_eq!(spectra, clicks);
        spectra.row_mut(120)[0] = 262_144.0;
        tame(&mut spectra);
        assert_eq!(spectra, clicks);
    }
}
