//! Dance styles that only the produced songs are drawn from.

use super::patterns::*;
use super::popular::HOUSE;
use super::{Comping, Patterns, Style, Swing, Voicing, bass, comping, lane};

const SUB: &[u8] = &[38, 39, 38, 87];

/// Bass lines and chords that keep away from the beat.
pub const OFF_BEAT_BASS: Patterns = &[
    "..X-..X-..X-..X-",
    "..X...X...X...X.",
    "..Xx..Xx..Xx..Xx",
    ".xXx.xXx.xXx.xXx",
    "..X-..X-..X-.oXo",
    "...X..X....X..X.",
];
pub const OFF_BEAT_COMPING: &[Comping] = &[
    comping(SYNTHS, Voicing::Block, &["..X-..X-..X-..X-", "..X...X...X...X.", "..X..o.X..X...Xo", "...X..X....X..X."]),
    comping(
        SYNTHS,
        Voicing::Arpeggio,
        &["gxXxgxXxgxXxgxXx", "x..x..x..x..x..x", ".xx.xx.xx.xx.xx.", "xxxxxxxxxxxxxxxx"],
    ),
    comping(STRINGS, Voicing::Block, PADS),
];

pub const STYLES: &[Style] = &[
    Style {
        name: "jungle",
        bpm: 160.0..180.0,
        swing: Swing::sixteenths(0.05),
        drums: &[
            lane(
                KICK,
                &["X.........X.....", "X.........X.....", "X.o.......Xo....", "X.....o...X..r..", "X.r...X...r....."],
            ),
            lane(&[38, 40], &["....X.......X...", "....X..g.g..X..g", "....X..o....X.r.", "....X....g..X..."]),
            lane(&[42, 42, 51, 70], &["x.x.x.x.x.x.x.x.", "X.x.X.x.X.x.X.x.", "..x...x...x...x.", "x.xox.xox.xox.xo"]),
            lane(SHAKER, SCATTER),
        ],
        bass: bass(SUB, &["X---------x-----", "X-----x-----o---", "X---------------", "X--x--x---o-o---"]),
        comping: &[
            comping(STRINGS, Voicing::Block, PADS),
            comping(KEYS, Voicing::Block, STABS),
            comping(SYNTHS, Voicing::Arpeggio, ANY_LINE),
        ],
        ..HOUSE
    },
    Style {
        name: "dubstep",
        bpm: 136.0..150.0,
        swing: Swing::sixteenths(0.15),
        drums: &[
            lane(KICK, &["X.....r...r...r.", "X..r..o.......r.", "X.r...........o."]),
            lane(CLAP, &["........X......."]),
            lane(&[42, 42, 51], &["X.x.X.x.X.x.X.x.", "x.xox.xrx.xox.xr", "x...x..ox...x.o."]),
        ],
        bass: bass(&[87, 81], &["X-------x---o---", "X---x---o---x---", "X-----------x---"]),
        ..HOUSE
    },
    Style {
        name: "psytrance",
        bpm: 136.0..160.0,
        swing: Swing::sixteenths(0.0),
        drums: &[
            lane(KICK, FLOOR),
            lane(&[42, 46], OFFBEATS),
            lane(CLAP, &["....X.......X...", "................"]),
            lane(HAND, SCATTER),
        ],
        bass: bass(SUB, &[".xxx.xxx.xxx.xxx", ".xXx.xXx.xXx.xXx", "..Xx..Xx..Xx..Xx"]),
        riff: 0.9,
        chord_bars: &[4.0, 8.0],
        ..HOUSE
    },
    Style {
        name: "gabber",
        bpm: 150.0..230.0,
        swing: Swing::sixteenths(0.0),
        drums: &[
            lane(KICK, &["X...X...X...X...", "X...X...X...X.o."]),
            lane(CLAP, &["....X.......X...", "X...X...X...X...", "................"]),
            lane(&[42, 46], &["..X...X...X...X.", "x.X.x.X.x.X.x.X."]),
        ],
        bass: bass(&[87, 81, 30], &["X---X---X---X---", "..X-..X-..X-..X-"]),
        ..HOUSE
    },
    Style {
        name: "garage",
        bpm: 124.0..140.0,
        swing: Swing::sixteenths(0.7),
        drums: &[
            lane(KICK, &["X.........x..r..", "X......o..x.....", "X.o...o...x...r."]),
            lane(CLAP, FUNK_SNARE),
            lane(&[42, 46], OFFBEATS),
            lane(HAND, SCATTER),
        ],
        bass: bass(SUB, ANY_LINE),
        ..HOUSE
    },
];
