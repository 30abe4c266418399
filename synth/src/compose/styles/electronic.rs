//! Sequenced music, much of whose energy is off the beat.

use super::patterns::*;
use super::popular::{FUNK, HOUSE};
use super::{Style, Swing, Voices, Voicing, bass, comping, lane};

const SUB: &[u8] = &[38, 39, 87];

pub const STYLES: &[Style] = &[
    Style {
        name: "trance",
        weight: 1.2,
        bpm: 124.0..175.0,
        swing: Swing::sixteenths(0.0),
        drums: &[
            lane(KICK, FLOOR),
            lane(CLAP, &["....X.......X...", "................"]),
            lane(&[46], &["..X...X...X...X."]),
            lane(&[42, 70], EIGHTHS),
        ],
        bass: bass(SUB, &["..X-..X-..X-..X-", ".xXx.xXx.xXx.xXx", "..Xx..Xx..Xx..Xx"]),
        riff: 0.2,
        comping: &[
            comping(&[81, 90, 62], Voicing::Block, &["x-.x-.x-.x-.x-o-", "..X-..X-..X-..X-", "x---------------"]),
            comping(SYNTHS, Voicing::Arpeggio, RUNS),
        ],
        ..HOUSE
    },
    Style {
        name: "techno",
        weight: 1.0,
        bpm: 118.0..150.0,
        drums: &[lane(KICK, FLOOR), lane(HAT, OFFBEATS), lane(HAND, ANY_LINE), lane(CLAP, SCATTER)],
        bass: bass(SUB, ANY_LINE),
        riff: 0.9,
        comping: &[comping(SYNTHS, Voicing::Arpeggio, ANY_LINE), comping(SYNTHS, Voicing::Block, STABS)],
        chord_bars: &[4.0, 8.0],
        voices: Voices { singer: 0.1, rapper: 0.1 },
        ..HOUSE
    },
    Style {
        name: "breaks",
        weight: 1.5,
        bpm: 80.0..145.0,
        drums: &[lane(KICK, ANY_KICK), lane(CLAP, FUNK_SNARE), lane(HAT, OFFBEATS), lane(SHAKER, ANY_LINE)],
        bass: bass(SUB, ANY_LINE),
        comping: &[
            comping(SYNTHS, Voicing::Block, ANY_LINE),
            comping(STRINGS, Voicing::Block, PADS),
            comping(KEYS, Voicing::Arpeggio, ANY_LINE),
        ],
        voices: Voices { singer: 0.4, rapper: 0.25 },
        ..HOUSE
    },
    Style {
        name: "trap",
        weight: 0.8,
        bpm: 62.0..82.0,
        swing: Swing::sixteenths(0.1),
        drums: &[lane(KICK, ANY_KICK), lane(CLAP, BACKBEAT), lane(&[42], &["XxxxXxxxXxxxXxxx", "XoxoXoxoXoxoXoxo"])],
        bass: bass(SUB, &["X--o--o-r-o--r--", "X-----o---o---r-"]),
        chord_bars: &[0.5, 1.0, 2.0],
        voices: Voices { singer: 0.25, rapper: 0.6 },
        ..HOUSE
    },
    Style {
        name: "dembow",
        weight: 0.9,
        bpm: 86.0..118.0,
        swing: Swing::sixteenths(0.1),
        drums: &[
            lane(KICK, &["X...X...X...X...", "X..x....X..x....", "X..x..o.X..x..o."]),
            lane(SNARE, &["...X..X....X..X.", "......X.......X.", "...x..X...ox..X."]),
            lane(HAT, EIGHTHS),
            lane(HAND, SCATTER),
        ],
        bass: bass(SUB, &["X--x--o-X--x--o-", "X---x---X---x---"]),
        comping: &[comping(KEYS, Voicing::Block, STABS), comping(GUITARS, Voicing::Arpeggio, ANY_LINE)],
        chord_bars: &[1.0, 0.5],
        voices: Voices { singer: 0.5, rapper: 0.45 },
        ..HOUSE
    },
    Style {
        name: "soul",
        weight: 1.5,
        bpm: 62.0..125.0,
        freedom: -0.2..0.25,
        drums: &[lane(KICK, ANY_KICK), lane(&[37, 38, 39], BACKBEAT), lane(HAT, EIGHTHS), lane(SHAKER, ANY_LINE)],
        bass: bass(&[33, 35, 38], ANY_LINE),
        riff: 0.4,
        comping: &[
            comping(KEYS, Voicing::Block, ANY_LINE),
            comping(GUITARS, Voicing::Arpeggio, ANY_LINE),
            comping(STRINGS, Voicing::Block, PADS),
        ],
        chord_bars: &[1.0, 1.0, 0.5, 2.0],
        ..FUNK
    },
    Style {
        name: "ambient",
        weight: 0.7,
        bpm: 70.0..135.0,
        drums: &[lane(SHAKER, SCATTER)],
        bass: bass(SUB, PADS),
        comping: &[
            comping(SYNTHS, Voicing::Arpeggio, RUNS),
            comping(STRINGS, Voicing::Block, PADS),
            comping(KEYS, Voicing::Arpeggio, ANY_LINE),
        ],
        ..HOUSE
    },
];
