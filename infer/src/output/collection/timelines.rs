//! How much later each DJ program's clock runs than a gapless player's, on whose timeline beats are found.
//!
//! | Before the music | Rekordbox plays it | Traktor plays it |
//! | --- | --- | --- |
//! | The delay of an MP3 encoder and decoder, usually 1105 samples | Yes | Yes |
//! | The frame of a Xing header, with a LAME tag whose checksum is right | Yes | Yes |
//! | The frame of any other header, such as ffmpeg's | No | Yes |
//! | AAC's priming, where an edit list states it | Yes | No |
//! | AAC's priming elsewhere | Yes | Yes |
//!
//! Neither program describes this. The sources are others' measurements:
//!
//! - Rekordbox: the corrections in mixxxdj/mixxx (rekordboxfeature.cpp, and pull request 2119), and the comparison of both
//!   programs in digital-dj-tools/dj-data-converter (issue 3).
//! - Traktor: cues that were placed in Traktor 4.5 for MrPatben8/konduktor (adapters/traktor/timebase.py). It did not try
//!   AAC without an edit list, so the last row is inferred there.

use ictus_data::audio::Lead;

pub fn rekordbox_seconds(lead: Lead) -> f64 {
    match lead {
        Lead::None => 0.0,
        Lead::Mp3 { delay, header_frame, has_lame_checksum: true } => delay + header_frame,
        Lead::Mp3 { delay, .. } => delay,
        Lead::Aac { priming, .. } => priming,
    }
}

pub fn traktor_seconds(lead: Lead) -> f64 {
    match lead {
        Lead::None | Lead::Aac { is_in_edit_list: true, .. } => 0.0,
        Lead::Mp3 { delay, header_frame, .. } => delay + header_frame,
        Lead::Aac { priming, .. } => priming,
    }
}
