//! An edit decision list (CMX 3600) of timeline markers, as DaVinci Resolve writes and imports it.

use super::{Kind, Marker, Markers};
use crate::Beats;

/// Resolve's timelines start at this hour.
const FIRST_HOUR: u64 = 1;

pub fn edl(title: &str, beats: &Beats, markers: &Markers) -> String {
    let title = title.replace(char::is_control, " ");
    let counting = if markers.rate.drops_frames { "DROP FRAME" } else { "NON-DROP FRAME" };
    let mut text = format!("TITLE: {title}\r\nFCM: {counting}\r\n\r\n");
    for (number, Marker { frame, name, kind }) in (1..).zip(markers.on(beats)) {
        let [start, end] = [frame, frame + 1].map(|frame| markers.rate.time_code(frame, FIRST_HOUR));
        let colour = match kind {
            Kind::Beat => "Blue",
            Kind::Bar => "Red",
            Kind::Phrase => "Yellow",
        };
        text += &format!("{number:03}  001      V     C        {start} {end} {start} {end}  \r\n");
        text += &format!(" |C:ResolveColor{colour} |M:{name} |D:1\r\n\r\n");
    }
    text
}
