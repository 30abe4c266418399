//! The styles of the charts, of jazz and of the concert hall, from which the others are derived.

use super::patterns::*;
use super::{Style, Swing, Voices, Voicing, bass, comping, lane};

pub const POP: Style = Style {
    name: "pop",
    weight: 3.0,
    bpm: 84.0..140.0,
    meters: &[4],
    steps: 4,
    swing: Swing::sixteenths(0.08),
    freedom: -0.2..0.2,
    drums: &[lane(KICK, ROCK_KICK), lane(CLAP, BACKBEAT), lane(HAT, EIGHTHS), lane(SHAKER, SCATTER)],
    bass: bass(&[33, 34, 38, 39], ROCK_BASS),
    riff: 0.15,
    comping: &[
        comping(KEYS, Voicing::Block, STRUMS),
        comping(STRINGS, Voicing::Block, PADS),
        comping(GUITARS, Voicing::Arpeggio, RUNS),
        comping(GUITARS, Voicing::Strum, STRUMS),
    ],
    chord_bars: &[1.0, 1.0, 1.0, 0.5, 2.0],
    sevenths: 0.2,
    leads: &[0, 27, 65, 80, 81, 73, 40],
    voices: Voices { singer: 0.85, rapper: 0.05 },
};
pub const ROCK: Style = Style {
    name: "rock",
    bpm: 84.0..175.0,
    swing: Swing::eighths(0.08),
    freedom: 0.0..0.3,
    drums: &[lane(KICK, ROCK_KICK), lane(SNARE, BACKBEAT), lane(HAT, EIGHTHS)],
    bass: bass(ELECTRIC, ROCK_BASS),
    riff: 0.4,
    comping: &[
        comping(DRIVEN, Voicing::Power, CHUGS),
        comping(GUITARS, Voicing::Strum, STRUMS),
        comping(KEYS, Voicing::Block, PADS),
    ],
    sevenths: 0.05,
    leads: &[29, 30, 27, 18, 22],
    voices: Voices { singer: 0.75, rapper: 0.03 },
    ..POP
};
pub const FUNK: Style = Style {
    name: "funk",
    weight: 1.5,
    bpm: 84.0..122.0,
    swing: Swing::sixteenths(0.35),
    freedom: 0.0..0.25,
    drums: &[lane(KICK, FUNK_KICK), lane(SNARE, FUNK_SNARE), lane(HAT, EIGHTHS), lane(HAND, SCATTER)],
    bass: bass(ELECTRIC, FUNK_BASS),
    riff: 0.8,
    comping: &[
        comping(&[27, 28, 7], Voicing::Strum, STABS),
        comping(KEYS, Voicing::Block, STABS),
        comping(HORNS, Voicing::Block, STABS),
    ],
    chord_bars: &[1.0, 2.0, 4.0, 8.0],
    sevenths: 0.9,
    leads: HORNS,
    ..POP
};
pub const HOUSE: Style = Style {
    name: "house",
    weight: 1.5,
    bpm: 116.0..145.0,
    swing: Swing::sixteenths(0.25),
    freedom: -1.0..0.0,
    drums: &[lane(KICK, FLOOR), lane(CLAP, BACKBEAT), lane(&[42, 46], OFFBEATS), lane(HAND, SCATTER)],
    bass: bass(
        &[38, 39, 87],
        &["..x-..x-..x-..x-", "X..x..x...x.o.o.", ".xxx.xxx.xxx.xxx", "X-.x-.x-o.x-.o-.", "X-x-x-x-x-x-x-x-"],
    ),
    riff: 0.5,
    comping: &[
        comping(SYNTHS, Voicing::Block, STABS),
        comping(STRINGS, Voicing::Block, PADS),
        comping(SYNTHS, Voicing::Arpeggio, RUNS),
    ],
    chord_bars: &[1.0, 2.0, 4.0],
    leads: SYNTHS,
    voices: Voices { singer: 0.4, rapper: 0.1 },
    ..POP
};
pub const REGGAE: Style = Style {
    name: "reggae",
    weight: 1.5,
    bpm: 64.0..100.0,
    swing: Swing::sixteenths(0.5),
    drums: &[
        lane(KICK, &["....X.......X...", "X...X...X...X...", "X.....o.X.......", "o...X...o...X..."]),
        lane(&[37, 37, 38], BACKBEAT),
        lane(&[42], EIGHTHS),
        lane(HAND, SCATTER),
    ],
    bass: bass(ELECTRIC, &["X-xxx-..o-xox-..", "X-.ox-x-..oxx-o.", "..xxX-o.x-.ox-..", "Xxx-o.x-X-o-...."]),
    riff: 0.7,
    comping: &[
        comping(&[27, 28, 0], Voicing::Block, &["..X...X...X...X.", "..Xo..Xo..Xo..Xo"]),
        comping(&[16, 17, 7], Voicing::Block, &[".xxx.xxx.xxx.xxx", ".x.x.x.x.x.x.x.x"]),
    ],
    chord_bars: &[0.5, 1.0, 1.0, 2.0],
    leads: HORNS,
    voices: Voices { singer: 0.75, rapper: 0.15 },
    ..POP
};
pub const JAZZ: Style = Style {
    name: "swing",
    weight: 2.0,
    bpm: 84.0..220.0,
    meters: &[4, 4, 4, 4, 4, 4, 3],
    swing: Swing::eighths(1.0),
    freedom: 0.1..0.35,
    drums: &[
        lane(&[51, 51, 59, 42], &["x...X.x.x...X.x.", "x...X.o.x.o.X.x."]),
        lane(&[44], &["....x.......x..."]),
        lane(&[38], &["..g.......g...g.", "......g.........", "................"]),
    ],
    bass: bass(&[32], &["X---x---x---x---", "X---x---x---x-o-", "X---x---x---x---", "X-------x-----o-"]),
    riff: 0.0,
    comping: &[comping(
        &[0, 0, 26, 11, 16],
        Voicing::Block,
        &["x---..x-........", "..x-....o-....x-", "x-..o-..x-..o-..", "......x-----..o-", "x-..X-..x-..X-.."],
    )],
    chord_bars: &[1.0, 1.0, 0.5, 2.0],
    sevenths: 1.0,
    leads: &[0, 0, 11, 26, 56, 59, 65, 66, 66, 71],
    voices: Voices { singer: 0.15, rapper: 0.0 },
    ..POP
};
pub const COUNTRY: Style = Style {
    name: "country",
    weight: 2.0,
    bpm: 76.0..190.0,
    meters: &[4, 4, 4, 4, 4, 3],
    swing: Swing::eighths(0.35),
    freedom: 0.05..0.3,
    drums: &[
        lane(KICK, &["X.......X.......", "X.....o.X......."]),
        lane(SNARE, &["....X.......X...", "g.g.X.g.g.g.X.g."]),
        lane(HAT, EIGHTHS),
    ],
    bass: bass(&[32, 33], TWO_BEAT),
    riff: 0.0,
    comping: &[
        comping(&[25], Voicing::Strum, &["....X-o-....X-o-", "x---X-x-x---X-x-"]),
        comping(&[105, 25, 27, 0], Voicing::Arpeggio, RUNS),
        comping(&[27, 48, 22], Voicing::Block, PADS),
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
    swing: Swing::eighths(0.0),
    freedom: 0.3..1.0,
    drums: &[],
    bass: bass(&[0], &["X---------------", "X-------x-------", "X---o---x---o---", "X-x-x-x-x-x-x-x-"]),
    riff: 0.0,
    comping: &[
        comping(&[0], Voicing::Arpeggio, RUNS),
        comping(&[0], Voicing::Block, &["....x---x---x---", "x-------o-------"]),
    ],
    leads: &[0, 0, 0, 40, 42, 73],
    voices: Voices { singer: 0.2, rapper: 0.0 },
    ..POP
};
pub const SHUFFLE: Style = Style {
    name: "shuffle",
    weight: 2.0,
    bpm: 76.0..165.0,
    steps: 3,
    swing: Swing::eighths(0.0),
    drums: &[
        lane(KICK, &["X....oX....o", "X..x..X..x.."]),
        lane(SNARE, &["...X.....X..", "..gX.g..gX.g"]),
        lane(HAT, &["X.xX.xX.xX.x", "x..X.xx..X.x"]),
    ],
    bass: bass(&[32, 33], &["X--x--x--x--", "X-xx-xx-xx-x", "X--o-xx--o-o"]),
    comping: &[
        comping(&[27, 25, 29, 0], Voicing::Power, &["X-xX-xX-xX-x", "X--x-ox--x-o"]),
        comping(KEYS, Voicing::Block, &["..x..x..x..x", "x----x......", "...x-....x-."]),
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
    drums: &[
        lane(KICK, &["X....oX....o", "X.o..xX.o..o"]),
        lane(SNARE, &["...X.....X.."]),
        lane(HAT, &["XxxXxxXxxXxx"]),
    ],
    riff: 0.1,
    comping: &[
        comping(&[0, 27, 25, 4], Voicing::Arpeggio, &["Xxxxxxxxxxxx"]),
        comping(KEYS, Voicing::Block, &["XxxXxxXxxXxx", "x-----------", "...x.....x.."]),
    ],
    chord_bars: &[1.0, 1.0, 0.5, 2.0],
    ..SHUFFLE
};
pub const METAL: Style = Style {
    name: "metal",
    weight: 1.1,
    bpm: 76.0..200.0,
    drums: &[
        lane(
            KICK,
            &["XxxxXxxxXxxxXxxx", "X.x.X.x.X.x.X.x.", "X.xx..x.X.xo..o.", "X.......X.x.....", "X.o...x.o.x...o."],
        ),
        lane(&[38, 40], BACKBEAT),
        lane(&[46, 51, 52, 57, 42], EIGHTHS),
    ],
    riff: 0.85,
    comping: &[comping(&[30], Voicing::Power, CHUGS), comping(&[29, 30], Voicing::Power, CHUGS)],
    chord_bars: &[1.0, 2.0, 4.0],
    voices: Voices { singer: 0.45, rapper: 0.25 },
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
    Style { name: "punk", weight: 0.7, bpm: 150.0..210.0, swing: Swing::eighths(0.0), ..ROCK },
    METAL,
    Style {
        name: "hardcore",
        weight: 0.9,
        bpm: 104.0..195.0,
        swing: Swing::eighths(0.0),
        drums: &[
            lane(KICK, &["X...X...X...X...", "X..oX...X..oX...", "X...Xx..X...Xx..", "XxxxXxxxXxxxXxxx"]),
            lane(&[38, 40], &["..X...X...X...X."]),
            lane(&[46, 51, 52, 42], EIGHTHS),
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
        drums: &[lane(KICK, FUNK_KICK), lane(CLAP, BACKBEAT), lane(&[42, 42, 70, 54], EIGHTHS), lane(HAND, SCATTER)],
        bass: bass(&[38, 39, 33, 32], FUNK_BASS),
        comping: &[
            comping(&[0, 4, 48, 45, 27, 55, 11], Voicing::Block, STABS),
            comping(SYNTHS, Voicing::Arpeggio, RUNS),
        ],
        leads: SYNTHS,
        voices: Voices { singer: 0.1, rapper: 0.85 },
        ..FUNK
    },
    Style {
        name: "disco",
        weight: 1.5,
        bpm: 104.0..136.0,
        swing: Swing::sixteenths(0.05),
        drums: &[
            lane(KICK, FLOOR),
            lane(CLAP, BACKBEAT),
            lane(&[42, 46], OFFBEATS),
            lane(HAND, SCATTER),
            lane(SHAKER, EIGHTHS),
        ],
        bass: bass(ELECTRIC, &["X-x-x-x-x-x-x-x-", "X-xxx-xxx-xxx-xx", "X--x..x-o.x-x-oo"]),
        comping: &[
            comping(&[27, 28, 7], Voicing::Strum, STABS),
            comping(&[48, 50], Voicing::Block, PADS),
            comping(KEYS, Voicing::Block, STABS),
        ],
        chord_bars: &[1.0, 1.0, 2.0],
        ..FUNK
    },
    Style {
        name: "drum-and-bass",
        weight: 0.7,
        bpm: 155.0..180.0,
        drums: &[
            lane(KICK, &["X.........x.....", "X.o.......xo....", "X.....o...x....."]),
            lane(SNARE, FUNK_SNARE),
            lane(HAT, EIGHTHS),
            lane(SHAKER, SCATTER),
        ],
        bass: bass(&[38, 39, 87], &["X---------x-----", "X-----x-----o---"]),
        ..HOUSE
    },
    Style {
        name: "ska",
        weight: 0.7,
        bpm: 116.0..165.0,
        swing: Swing::eighths(0.4),
        drums: &[
            lane(KICK, &["........X.......", "X.......X.......", "....X.......X..."]),
            lane(&[37], &["........X.......", "....X.......X..."]),
            lane(&[42], EIGHTHS),
        ],
        comping: &[comping(
            &[27, 0, 61],
            Voicing::Block,
            &["....X-......X-..", "..X...X...X...X.", "....X.o.....X.o."],
        )],
        chord_bars: &[1.0, 2.0],
        ..REGGAE
    },
    Style {
        name: "latin",
        weight: 1.3,
        bpm: 84.0..150.0,
        swing: Swing::eighths(0.0),
        drums: &[
            lane(KICK, &["X.....x.X.....x.", "X..xX..xX..xX..x", "X...X...X...X..."]),
            lane(&[37, 75, 38], &["x..x..x...x.x...", "...x..x....x..x.", "x..x..x...x..x.."]),
            lane(SHAKER, EIGHTHS),
            lane(HAND, SCATTER),
            lane(HAND, SCATTER),
        ],
        bass: bass(&[32, 33], &["X-----x-X-----x-", "X-----x-----x---", "X--x--x-X--x--x-"]),
        riff: 0.1,
        comping: &[
            comping(&[24, 0], Voicing::Block, STABS),
            comping(&[0, 24, 12], Voicing::Arpeggio, &["x-xx-x-x-x-x-x-x"]),
            comping(HORNS, Voicing::Block, STABS),
        ],
        chord_bars: &[1.0, 0.5, 2.0],
        ..FUNK
    },
    Style {
        name: "guitar",
        weight: 1.5,
        bpm: 66.0..160.0,
        meters: &[4, 4, 4, 4, 3],
        swing: Swing::eighths(0.3),
        freedom: 0.15..0.5,
        bass: bass(&[24, 25], TWO_BEAT),
        comping: &[comping(&[24, 25], Voicing::Strum, STRUMS), comping(&[24, 25], Voicing::Arpeggio, RUNS)],
        leads: &[24, 25, 22],
        voices: Voices { singer: 0.65, rapper: 0.0 },
        ..PIANO
    },
    Style {
        name: "strings",
        weight: 1.5,
        freedom: 0.25..0.8,
        bass: bass(
            &[42, 43, 45, 70],
            &["X-------x-------", "X-..x-..x-..x-..", "X.x.x.x.x.x.x.x.", "X---............"],
        ),
        comping: &[
            comping(ORCHESTRA, Voicing::Block, &["x-------o-------", "x.x.x.x.x.x.x.x.", "....x-..x-..x-.."]),
            comping(&[6, 40, 46, 48, 71], Voicing::Arpeggio, RUNS),
        ],
        leads: ORCHESTRA,
        voices: Voices { singer: 0.1, rapper: 0.0 },
        ..PIANO
    },
    Style {
        name: "choir",
        weight: 0.4,
        bpm: 50.0..110.0,
        bass: bass(&[52, 19], &["X---o---x---o---"]),
        comping: &[comping(&[52, 53, 19], Voicing::Block, &["x---o---x---o---", "x---x---x---x---"])],
        chord_bars: &[0.5, 1.0],
        leads: &[52, 53],
        voices: Voices { singer: 0.6, rapper: 0.0 },
        ..PIANO
    },
    Style {
        name: "jig",
        weight: 0.4,
        bpm: 90.0..135.0,
        meters: &[2, 2, 4, 3],
        drums: &[],
        leads: &[110, 73, 21, 0],
        voices: Voices { singer: 0.0, rapper: 0.0 },
        ..COMPOUND
    },
];
