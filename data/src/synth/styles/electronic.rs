//! Sequenced music, much of whose energy is off the beat.

use super::patterns::*;
use super::popular::{FUNK, HOUSE};
use super::{Style, Voicing};

const SUB: &[u8] = &[38, 39, 87];

pub const STYLES: &[Style] = &[
    Style {
        name: "trance",
        weight: 1.2,
        bpm: 124.0..175.0,
        swing: (0.0, 4.0),
        drums: &[
            (KICK, FLOOR),
            (CLAP, &["....X.......X...", "................"]),
            (&[46], &["..X...X...X...X."]),
            (&[42, 70], EIGHTHS),
        ],
        bass: (SUB, &["..X-..X-..X-..X-", ".xXx.xXx.xXx.xXx", "..Xx..Xx..Xx..Xx"]),
        riff: 0.2,
        comping: &[
            (&[81, 90, 62], Voicing::Block, &["x-.x-.x-.x-.x-o-", "..X-..X-..X-..X-", "x---------------"]),
            (SYNTHS, Voicing::Arpeggio, RUNS),
        ],
        ..HOUSE
    },
    Style {
        name: "techno",
        weight: 1.0,
        bpm: 118.0..150.0,
        drums: &[(KICK, FLOOR), (HAT, OFFBEATS), (HAND, ANY_LINE), (CLAP, SCATTER)],
        bass: (SUB, ANY_LINE),
        riff: 0.9,
        comping: &[(SYNTHS, Voicing::Arpeggio, ANY_LINE), (SYNTHS, Voicing::Block, STABS)],
        chord_bars: &[4.0, 8.0],
        voices: (0.1, 0.1),
        ..HOUSE
    },
    Style {
        name: "breaks",
        weight: 1.5,
        bpm: 80.0..145.0,
        drums: &[(KICK, ANY_KICK), (CLAP, FUNK_SNARE), (HAT, OFFBEATS), (SHAKER, ANY_LINE)],
        bass: (SUB, ANY_LINE),
        comping: &[
            (SYNTHS, Voicing::Block, ANY_LINE),
            (STRINGS, Voicing::Block, PADS),
            (KEYS, Voicing::Arpeggio, ANY_LINE),
        ],
        voices: (0.4, 0.25),
        ..HOUSE
    },
    Style {
        name: "trap",
        weight: 0.8,
        bpm: 62.0..82.0,
        swing: (0.1, 4.0),
        drums: &[(KICK, ANY_KICK), (CLAP, BACKBEAT), (&[42], &["XxxxXxxxXxxxXxxx", "XoxoXoxoXoxoXoxo"])],
        bass: (SUB, &["X--o--o-r-o--r--", "X-----o---o---r-"]),
        chord_bars: &[0.5, 1.0, 2.0],
        voices: (0.25, 0.6),
        ..HOUSE
    },
    Style {
        name: "dembow",
        weight: 0.9,
        bpm: 86.0..118.0,
        swing: (0.1, 4.0),
        drums: &[
            (KICK, &["X...X...X...X...", "X..x....X..x....", "X..x..o.X..x..o."]),
            (SNARE, &["...X..X....X..X.", "......X.......X.", "...x..X...ox..X."]),
            (HAT, EIGHTHS),
            (HAND, SCATTER),
        ],
        bass: (SUB, &["X--x--o-X--x--o-", "X---x---X---x---"]),
        comping: &[(KEYS, Voicing::Block, STABS), (GUITARS, Voicing::Arpeggio, ANY_LINE)],
        chord_bars: &[1.0, 0.5],
        voices: (0.5, 0.45),
        ..HOUSE
    },
    Style {
        name: "soul",
        weight: 1.5,
        bpm: 62.0..125.0,
        freedom: -0.2..0.25,
        drums: &[(KICK, ANY_KICK), (&[37, 38, 39], BACKBEAT), (HAT, EIGHTHS), (SHAKER, ANY_LINE)],
        bass: (&[33, 35, 38], ANY_LINE),
        riff: 0.4,
        comping: &[
            (KEYS, Voicing::Block, ANY_LINE),
            (GUITARS, Voicing::Arpeggio, ANY_LINE),
            (STRINGS, Voicing::Block, PADS),
        ],
        chord_bars: &[1.0, 1.0, 0.5, 2.0],
        ..FUNK
    },
    Style {
        name: "ambient",
        weight: 0.7,
        bpm: 70.0..135.0,
        drums: &[(SHAKER, SCATTER)],
        bass: (SUB, PADS),
        comping: &[
            (SYNTHS, Voicing::Arpeggio, RUNS),
            (STRINGS, Voicing::Block, PADS),
            (KEYS, Voicing::Arpeggio, ANY_LINE),
        ],
        ..HOUSE
    },
];
