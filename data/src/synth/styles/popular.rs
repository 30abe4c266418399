//! The styles of the charts, of jazz and of the concert hall, from which the others are derived.

use super::patterns::*;
use super::{Style, Voicing};

pub const POP: Style = Style {
    name: "pop",
    weight: 3.0,
    bpm: 84.0..140.0,
    meters: &[4],
    steps: 4,
    swing: (0.08, 4.0),
    freedom: -0.2..0.2,
    drums: &[(KICK, ROCK_KICK), (CLAP, BACKBEAT), (HAT, EIGHTHS), (SHAKER, SCATTER)],
    bass: (&[33, 34, 38, 39], ROCK_BASS),
    riff: 0.15,
    comping: &[
        (KEYS, Voicing::Block, STRUMS),
        (STRINGS, Voicing::Block, PADS),
        (GUITARS, Voicing::Arpeggio, RUNS),
        (GUITARS, Voicing::Strum, STRUMS),
    ],
    chord_bars: &[1.0, 1.0, 1.0, 0.5, 2.0],
    sevenths: 0.2,
    leads: &[0, 27, 65, 80, 81, 73, 40],
    voices: (0.85, 0.05),
};
pub const ROCK: Style = Style {
    name: "rock",
    bpm: 84.0..175.0,
    swing: (0.08, 2.0),
    freedom: 0.0..0.3,
    drums: &[(KICK, ROCK_KICK), (SNARE, BACKBEAT), (HAT, EIGHTHS)],
    bass: (ELECTRIC, ROCK_BASS),
    riff: 0.4,
    comping: &[(DRIVEN, Voicing::Power, CHUGS), (GUITARS, Voicing::Strum, STRUMS), (KEYS, Voicing::Block, PADS)],
    sevenths: 0.05,
    leads: &[29, 30, 27, 18, 22],
    voices: (0.75, 0.03),
    ..POP
};
pub const FUNK: Style = Style {
    name: "funk",
    weight: 1.5,
    bpm: 84.0..122.0,
    swing: (0.35, 4.0),
    freedom: 0.0..0.25,
    drums: &[(KICK, FUNK_KICK), (SNARE, FUNK_SNARE), (HAT, EIGHTHS), (HAND, SCATTER)],
    bass: (ELECTRIC, FUNK_BASS),
    riff: 0.8,
    comping: &[(&[27, 28, 7], Voicing::Strum, STABS), (KEYS, Voicing::Block, STABS), (HORNS, Voicing::Block, STABS)],
    chord_bars: &[1.0, 2.0, 4.0, 8.0],
    sevenths: 0.9,
    leads: HORNS,
    ..POP
};
pub const HOUSE: Style = Style {
    name: "house",
    weight: 1.5,
    bpm: 116.0..145.0,
    swing: (0.25, 4.0),
    freedom: -1.0..0.0,
    drums: &[(KICK, FLOOR), (CLAP, BACKBEAT), (&[42, 46], OFFBEATS), (HAND, SCATTER)],
    bass: (
        &[38, 39, 87],
        &["..x-..x-..x-..x-", "X..x..x...x.o.o.", ".xxx.xxx.xxx.xxx", "X-.x-.x-o.x-.o-.", "X-x-x-x-x-x-x-x-"],
    ),
    riff: 0.5,
    comping: &[(SYNTHS, Voicing::Block, STABS), (STRINGS, Voicing::Block, PADS), (SYNTHS, Voicing::Arpeggio, RUNS)],
    chord_bars: &[1.0, 2.0, 4.0],
    leads: SYNTHS,
    voices: (0.4, 0.1),
    ..POP
};
pub const REGGAE: Style = Style {
    name: "reggae",
    weight: 1.5,
    bpm: 64.0..100.0,
    swing: (0.5, 4.0),
    drums: &[
        (KICK, &["....X.......X...", "X...X...X...X...", "X.....o.X.......", "o...X...o...X..."]),
        (&[37, 37, 38], BACKBEAT),
        (&[42], EIGHTHS),
        (HAND, SCATTER),
    ],
    bass: (ELECTRIC, &["X-xxx-..o-xox-..", "X-.ox-x-..oxx-o.", "..xxX-o.x-.ox-..", "Xxx-o.x-X-o-...."]),
    riff: 0.7,
    comping: &[
        (&[27, 28, 0], Voicing::Block, &["..X...X...X...X.", "..Xo..Xo..Xo..Xo"]),
        (&[16, 17, 7], Voicing::Block, &[".xxx.xxx.xxx.xxx", ".x.x.x.x.x.x.x.x"]),
    ],
    chord_bars: &[0.5, 1.0, 1.0, 2.0],
    leads: HORNS,
    voices: (0.75, 0.15),
    ..POP
};
pub const JAZZ: Style = Style {
    name: "swing",
    weight: 2.0,
    bpm: 84.0..220.0,
    meters: &[4, 4, 4, 4, 4, 4, 3],
    swing: (1.0, 2.0),
    freedom: 0.1..0.35,
    drums: &[
        (&[51, 51, 59, 42], &["x...X.x.x...X.x.", "x...X.o.x.o.X.x."]),
        (&[44], &["....x.......x..."]),
        (&[38], &["..g.......g...g.", "......g.........", "................"]),
    ],
    bass: (&[32], &["X---x---x---x---", "X---x---x---x-o-", "X---x---x---x---", "X-------x-----o-"]),
    riff: 0.0,
    comping: &[(
        &[0, 0, 26, 11, 16],
        Voicing::Block,
        &["x---..x-........", "..x-....o-....x-", "x-..o-..x-..o-..", "......x-----..o-", "x-..X-..x-..X-.."],
    )],
    chord_bars: &[1.0, 1.0, 0.5, 2.0],
    sevenths: 1.0,
    leads: &[0, 0, 11, 26, 56, 59, 65, 66, 66, 71],
    voices: (0.15, 0.0),
    ..POP
};
pub const COUNTRY: Style = Style {
    name: "country",
    weight: 2.0,
    bpm: 76.0..190.0,
    meters: &[4, 4, 4, 4, 4, 3],
    swing: (0.35, 2.0),
    freedom: 0.05..0.3,
    drums: &[
        (KICK, &["X.......X.......", "X.....o.X......."]),
        (SNARE, &["....X.......X...", "g.g.X.g.g.g.X.g."]),
        (HAT, EIGHTHS),
    ],
    bass: (&[32, 33], TWO_BEAT),
    riff: 0.0,
    comping: &[
        (&[25], Voicing::Strum, &["....X-o-....X-o-", "x---X-x-x---X-x-"]),
        (&[105, 25, 27, 0], Voicing::Arpeggio, RUNS),
        (&[27, 48, 22], Voicing::Block, PADS),
    ],
    chord_bars: &[1.0, 2.0, 2.0],
    sevenths: 0.1,
    leads: &[110, 40, 27, 22, 25],
    ..POP
};
pub const PIANO: Style = Style {
    name: "piano",
    weight: 1.5,
    bpm: 50.0..160.0,
    meters: &[4, 4, 4, 3, 3, 2],
    swing: (0.0, 2.0),
    freedom: 0.3..1.0,
    drums: &[],
    bass: (&[0], &["X---------------", "X-------x-------", "X---o---x---o---", "X-x-x-x-x-x-x-x-"]),
    riff: 0.0,
    comping: &[(&[0], Voicing::Arpeggio, RUNS), (&[0], Voicing::Block, &["....x---x---x---", "x-------o-------"])],
    leads: &[0, 0, 0, 40, 42, 73],
    voices: (0.2, 0.0),
    ..POP
};
pub const SHUFFLE: Style = Style {
    name: "shuffle",
    weight: 2.0,
    bpm: 76.0..165.0,
    steps: 3,
    swing: (0.0, 2.0),
    drums: &[
        (KICK, &["X....oX....o", "X..x..X..x.."]),
        (SNARE, &["...X.....X..", "..gX.g..gX.g"]),
        (HAT, &["X.xX.xX.xX.x", "x..X.xx..X.x"]),
    ],
    bass: (&[32, 33], &["X--x--x--x--", "X-xx-xx-xx-x", "X--o-xx--o-o"]),
    comping: &[
        (&[27, 25, 29, 0], Voicing::Power, &["X-xX-xX-xX-x", "X--x-ox--x-o"]),
        (KEYS, Voicing::Block, &["..x..x..x..x", "x----x......", "...x-....x-."]),
    ],
    chord_bars: &[2.0, 1.0, 4.0, 2.0],
    sevenths: 0.9,
    leads: &[22, 27, 29, 0, 66, 25],
    ..ROCK
};
pub const COMPOUND: Style = Style {
    name: "twelve-eight",
    weight: 1.0,
    bpm: 42.0..80.0,
    meters: &[4, 4, 4, 2, 3],
    drums: &[(KICK, &["X....oX....o", "X.o..xX.o..o"]), (SNARE, &["...X.....X.."]), (HAT, &["XxxXxxXxxXxx"])],
    riff: 0.1,
    comping: &[
        (&[0, 27, 25, 4], Voicing::Arpeggio, &["Xxxxxxxxxxxx"]),
        (KEYS, Voicing::Block, &["XxxXxxXxxXxx", "x-----------", "...x.....x.."]),
    ],
    chord_bars: &[1.0, 1.0, 0.5, 2.0],
    ..SHUFFLE
};
pub const METAL: Style = Style {
    name: "metal",
    weight: 1.1,
    bpm: 76.0..200.0,
    drums: &[
        (KICK, &["XxxxXxxxXxxxXxxx", "X.x.X.x.X.x.X.x.", "X.xx..x.X.xo..o.", "X.......X.x.....", "X.o...x.o.x...o."]),
        (&[38, 40], BACKBEAT),
        (&[46, 51, 52, 57, 42], EIGHTHS),
    ],
    riff: 0.85,
    comping: &[(&[30], Voicing::Power, CHUGS), (&[29, 30], Voicing::Power, CHUGS)],
    chord_bars: &[1.0, 2.0, 4.0],
    voices: (0.45, 0.25),
    ..ROCK
};

pub const STYLES: &[Style] = &[
    POP,
    ROCK,
    FUNK,
    HOUSE,
    REGGAE,
    JAZZ,
    COUNTRY,
    PIANO,
    SHUFFLE,
    COMPOUND,
    Style {
        name: "ballad",
        weight: 1.5,
        bpm: 56.0..88.0,
        freedom: -0.1..0.35,
        meters: &[4, 4, 4, 4, 4, 3],
        chord_bars: &[1.0, 0.5],
        ..POP
    },
    Style { name: "odd", weight: 0.7, bpm: 100.0..190.0, meters: &[5, 7, 6, 3, 5, 7], chord_bars: &[1.0], ..ROCK },
    Style { name: "punk", weight: 0.7, bpm: 150.0..210.0, swing: (0.0, 2.0), ..ROCK },
    METAL,
    Style {
        name: "hardcore",
        weight: 0.9,
        bpm: 104.0..195.0,
        swing: (0.0, 2.0),
        drums: &[
            (KICK, &["X...X...X...X...", "X..oX...X..oX...", "X...Xx..X...Xx..", "XxxxXxxxXxxxXxxx"]),
            (&[38, 40], &["..X...X...X...X."]),
            (&[46, 51, 52, 42], EIGHTHS),
        ],
        riff: 0.6,
        chord_bars: &[0.5, 1.0, 1.0],
        ..METAL
    },
    Style {
        name: "hiphop",
        weight: 2.5,
        bpm: 72.0..114.0,
        freedom: -1.0..0.05,
        drums: &[(KICK, FUNK_KICK), (CLAP, BACKBEAT), (&[42, 42, 70, 54], EIGHTHS), (HAND, SCATTER)],
        bass: (&[38, 39, 33, 32], FUNK_BASS),
        comping: &[(&[0, 4, 48, 45, 27, 55, 11], Voicing::Block, STABS), (SYNTHS, Voicing::Arpeggio, RUNS)],
        leads: SYNTHS,
        voices: (0.1, 0.85),
        ..FUNK
    },
    Style {
        name: "disco",
        weight: 1.5,
        bpm: 104.0..136.0,
        swing: (0.05, 4.0),
        drums: &[(KICK, FLOOR), (CLAP, BACKBEAT), (&[42, 46], OFFBEATS), (HAND, SCATTER), (SHAKER, EIGHTHS)],
        bass: (ELECTRIC, &["X-x-x-x-x-x-x-x-", "X-xxx-xxx-xxx-xx", "X--x..x-o.x-x-oo"]),
        comping: &[
            (&[27, 28, 7], Voicing::Strum, STABS),
            (&[48, 50], Voicing::Block, PADS),
            (KEYS, Voicing::Block, STABS),
        ],
        chord_bars: &[1.0, 1.0, 2.0],
        ..FUNK
    },
    Style {
        name: "drum-and-bass",
        weight: 0.7,
        bpm: 155.0..180.0,
        drums: &[
            (KICK, &["X.........x.....", "X.o.......xo....", "X.....o...x....."]),
            (SNARE, FUNK_SNARE),
            (HAT, EIGHTHS),
            (SHAKER, SCATTER),
        ],
        bass: (&[38, 39, 87], &["X---------x-----", "X-----x-----o---"]),
        ..HOUSE
    },
    Style {
        name: "ska",
        weight: 0.7,
        bpm: 116.0..165.0,
        swing: (0.4, 2.0),
        drums: &[
            (KICK, &["........X.......", "X.......X.......", "....X.......X..."]),
            (&[37], &["........X.......", "....X.......X..."]),
            (&[42], EIGHTHS),
        ],
        comping: &[(&[27, 0, 61], Voicing::Block, &["....X-......X-..", "..X...X...X...X.", "....X.o.....X.o."])],
        chord_bars: &[1.0, 2.0],
        ..REGGAE
    },
    Style {
        name: "latin",
        weight: 1.3,
        bpm: 84.0..150.0,
        swing: (0.0, 2.0),
        drums: &[
            (KICK, &["X.....x.X.....x.", "X..xX..xX..xX..x", "X...X...X...X..."]),
            (&[37, 75, 38], &["x..x..x...x.x...", "...x..x....x..x.", "x..x..x...x..x.."]),
            (SHAKER, EIGHTHS),
            (HAND, SCATTER),
            (HAND, SCATTER),
        ],
        bass: (&[32, 33], &["X-----x-X-----x-", "X-----x-----x---", "X--x--x-X--x--x-"]),
        riff: 0.1,
        comping: &[
            (&[24, 0], Voicing::Block, STABS),
            (&[0, 24, 12], Voicing::Arpeggio, &["x-xx-x-x-x-x-x-x"]),
            (HORNS, Voicing::Block, STABS),
        ],
        chord_bars: &[1.0, 0.5, 2.0],
        ..FUNK
    },
    Style {
        name: "guitar",
        weight: 1.5,
        bpm: 66.0..160.0,
        meters: &[4, 4, 4, 4, 3],
        swing: (0.3, 2.0),
        freedom: 0.15..0.5,
        bass: (&[24, 25], TWO_BEAT),
        comping: &[(&[24, 25], Voicing::Strum, STRUMS), (&[24, 25], Voicing::Arpeggio, RUNS)],
        leads: &[24, 25, 22],
        voices: (0.65, 0.0),
        ..PIANO
    },
    Style {
        name: "strings",
        weight: 1.5,
        freedom: 0.25..0.8,
        bass: (&[42, 43, 45, 70], &["X-------x-------", "X-..x-..x-..x-..", "X.x.x.x.x.x.x.x.", "X---............"]),
        comping: &[
            (ORCHESTRA, Voicing::Block, &["x-------o-------", "x.x.x.x.x.x.x.x.", "....x-..x-..x-.."]),
            (&[6, 40, 46, 48, 71], Voicing::Arpeggio, RUNS),
        ],
        leads: ORCHESTRA,
        voices: (0.1, 0.0),
        ..PIANO
    },
    Style {
        name: "choir",
        weight: 0.4,
        bpm: 50.0..110.0,
        bass: (&[52, 19], &["X---o---x---o---"]),
        comping: &[(&[52, 53, 19], Voicing::Block, &["x---o---x---o---", "x---x---x---x---"])],
        chord_bars: &[0.5, 1.0],
        leads: &[52, 53],
        voices: (0.6, 0.0),
        ..PIANO
    },
    Style {
        name: "jig",
        weight: 0.4,
        bpm: 90.0..135.0,
        meters: &[2, 2, 4, 3],
        drums: &[],
        leads: &[110, 73, 21, 0],
        voices: (0.0, 0.0),
        ..COMPOUND
    },
];
