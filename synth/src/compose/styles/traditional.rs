//! Dances and folk music, where the loudest notes are often not the beat.

use super::patterns::*;
use super::popular::{COUNTRY, FUNK, JAZZ, PIANO, SHUFFLE};
use super::{Style, Swing, Voices, Voicing, bass, comping, lane};

pub const STYLES: &[Style] = &[
    Style {
        name: "polka",
        weight: 1.2,
        bpm: 88.0..165.0,
        meters: &[4, 4, 2],
        swing: Swing::sixteenths(0.3),
        drums: &[
            lane(KICK, &["X...x...X...x...", "................"]),
            lane(&[38, 42, 54], &["..X...X...X...X.", "g.Xgg.Xgg.Xgg.Xg", "................"]),
        ],
        bass: bass(&[32, 58, 0], &["X-..x-..X-..x-..", "X-..x-..X-..x-o-"]),
        comping: &[
            comping(
                &[25, 21, 105, 0, 60, 26],
                Voicing::Block,
                &["..X...X...X...X.", "..Xo..X...Xo..X.", "g.X.g.X.g.X.g.X."],
            ),
            comping(FOLK, Voicing::Arpeggio, RUNS),
        ],
        chord_bars: &[0.5, 1.0, 1.0],
        leads: FOLK,
        voices: Voices { singer: 0.45, rapper: 0.0 },
        ..COUNTRY
    },
    Style {
        name: "samba",
        weight: 0.8,
        bpm: 64.0..125.0,
        swing: Swing::sixteenths(0.15),
        drums: &[
            lane(LOW_HAND, &["g..oX..og..oX..o", "x..xX..xx..xX..x"]),
            lane(&[37, 67, 75], &["x.x.xx.x.x.x.xx.", "x..x..x...x..x.."]),
            lane(SHAKER, &["xggXxggXxggXxggX"]),
        ],
        bass: bass(&[32, 33, 24], &["x--oX--ox--oX--o"]),
        riff: 0.0,
        comping: &[comping(
            &[24, 24, 0],
            Voicing::Block,
            &["x-x-.x-x-x-.x-o-", "x-.x-.x-..x-.x-.", ".x-x-.x-x-.x-x-x"],
        )],
        chord_bars: &[0.5, 1.0],
        ..FUNK
    },
    Style {
        name: "salsa",
        weight: 0.6,
        bpm: 82.0..120.0,
        swing: Swing::sixteenths(0.0),
        drums: &[
            lane(&[75], &["x..x..x...x.x...", "..x.x...x..x..x."]),
            lane(&[62, 63, 64], &["ggXgggxxggXgggxx"]),
            lane(&[56, 67], &["X.xxX.xxX.xxX.xx", "x.x.xx.xx.xx.x.x"]),
        ],
        bass: bass(&[32, 33], &["o..x--x--.-x--x-", "X--x--x-X--x--x-"]),
        riff: 0.1,
        comping: &[comping(&[0, 25], Voicing::Arpeggio, &["x-xx-x-x-x-x-x-x"]), comping(HORNS, Voicing::Block, STABS)],
        chord_bars: &[0.5, 1.0],
        ..FUNK
    },
    Style {
        name: "drone",
        weight: 1.2,
        bpm: 72.0..150.0,
        meters: &[4, 4, 4, 4, 4, 3, 7],
        drums: &[
            lane(LOW_HAND, &["X.o.....X.......", "X.....o.X...r...", "X..x..o.X..x..o.", "X..r..o.r.o.r.r."]),
            lane(HAND, &["..x...x.....x.o.", "....x..o..o.x.oo", "goxogoxogoxogoxo"]),
            lane(SHAKER, EIGHTHS),
            lane(&[39, 80], BACKBEAT),
        ],
        bass: bass(&[32, 104, 109], PADS),
        riff: 0.7,
        comping: &[comping(FOLK, Voicing::Arpeggio, ANY_LINE), comping(STRINGS, Voicing::Block, PADS)],
        chord_bars: &[2.0, 4.0, 16.0],
        sevenths: 0.0,
        leads: FOLK,
        ..FUNK
    },
    Style {
        name: "bell",
        weight: 0.5,
        bpm: 90.0..140.0,
        drums: &[
            lane(&[56, 67, 75], &["x.x.xx.x.x.x"]),
            lane(LOW_HAND, &["X..x..X..x..", "X.rr.oX.ro.r"]),
            lane(HAND, &["ooooooooo.oo", ".xx.xx.xx.xx"]),
            lane(SHAKER, &["X.xX.xX.xX.x"]),
        ],
        riff: 0.8,
        comping: &[comping(FOLK, Voicing::Arpeggio, &["Xooxooxooxoo"])],
        leads: FOLK,
        ..SHUFFLE
    },
    Style {
        name: "blues",
        weight: 1.2,
        bpm: 66.0..170.0,
        freedom: 0.15..0.45,
        drums: &[lane(&[36, 44, 37], &["x..x..x..x..", "...x.....x..", "............"])],
        bass: bass(&[25, 27, 0, 32], &["X--x--x--x--", "X-xx-xx-xx-x", "X-ox-ox-ox-o"]),
        riff: 0.7,
        comping: &[
            comping(&[25, 27, 26, 0], Voicing::Strum, &["x-oX-ox-oX-o", "..x..x..x..x", "X-rr-oorro-o"]),
            comping(&[25, 27, 0], Voicing::Arpeggio, &["Xoooooxooooo"]),
        ],
        ..SHUFFLE
    },
    Style {
        name: "combo",
        weight: 1.0,
        bpm: 56.0..220.0,
        drums: &[lane(&[51, 38, 42], &["g...g.g.g...g.g.", "................"]), lane(&[44], &["....x.......x..."])],
        comping: &[comping(&[0, 0, 26], Voicing::Block, &["r-r-r-o-r-r-r-o-", "o-r.r.o-r.r.r.o-", "....X-......X-.."])],
        voices: Voices { singer: 0.35, rapper: 0.0 },
        ..JAZZ
    },
    Style {
        name: "baroque",
        weight: 0.9,
        bpm: 56.0..150.0,
        freedom: 0.15..0.5,
        bass: bass(&[42, 6, 70, 0], &["X-x-x-x-x-x-x-x-", "X---x---x---x-o-", "X-o-o-o-x-o-o-o-"]),
        comping: &[
            comping(&[6, 40, 48, 0, 73], Voicing::Arpeggio, RUNS),
            comping(ORCHESTRA, Voicing::Arpeggio, ANY_LINE),
        ],
        chord_bars: &[0.5, 0.5, 1.0],
        leads: ORCHESTRA,
        voices: Voices { singer: 0.1, rapper: 0.0 },
        ..PIANO
    },
];
