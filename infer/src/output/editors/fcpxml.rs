//! A Final Cut Pro project (FCPXML 1.8), with the markers on the recording's clip.

use super::{Marker, Markers};
use crate::Beats;
use crate::output::collection::escape;

pub fn fcpxml(title: &str, url: &str, beats: &Beats, markers: &Markers) -> String {
    let (numerator, denominator) = markers.rate.frame_fraction();
    let time = |frames: u64| format!("{}/{denominator}s", frames * numerator);
    let [title, url] = [title, url].map(escape);
    let [one_frame, length] = [1, markers.length(beats)].map(time);
    let counting = if markers.rate.drops_frames { "DF" } else { "NDF" };
    let line = |Marker { frame, name, .. }| {
        format!("\n              <marker start=\"{}\" duration=\"{one_frame}\" value=\"{name}\"/>", time(frame))
    };
    let lines: String = markers.on(beats).into_iter().map(line).collect();
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE fcpxml>
<fcpxml version="1.8">
  <resources>
    <format id="r1" frameDuration="{one_frame}" width="1920" height="1080"/>
    <asset id="r2" name="{title}" src="{url}" start="0s" duration="{length}" hasAudio="1" format="r1"/>
  </resources>
  <library>
    <event name="Ictus">
      <project name="{title}">
        <sequence format="r1" duration="{length}" tcStart="0s" tcFormat="{counting}">
          <spine>
            <asset-clip ref="r2" name="{title}" offset="0s" start="0s" duration="{length}" format="r1" tcFormat="{counting}">{lines}
            </asset-clip>
          </spine>
        </sequence>
      </project>
    </event>
  </library>
</fcpxml>
"#
    )
}
