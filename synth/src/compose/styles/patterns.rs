//! Drum keys, instruments and patterns that several styles share.

use super::Patterns;

pub const KICK: &[i32] = &[35, 36];
pub const SNARE: &[i32] = &[38, 40, 38, 40, 37];
pub const CLAP: &[i32] = &[38, 39, 40];
pub const HAT: &[i32] = &[42, 42, 42, 51, 46, 44];
pub const SHAKER: &[i32] = &[54, 69, 70, 82];
pub const HAND: &[i32] = &[60, 61, 62, 63, 64, 56, 75, 76];
pub const BACKBEAT: Patterns =
    &["....X.......X...", "....X.......X...", "....X..g....X..o", "....X.....o.X...", "....X.o.....X..."];
pub const FUNK_SNARE: Patterns =
    &["....X..g.g..X..g", "....X..o.o..X...", "....X.......X...", "....X....g....X.", ".g..X..g.gg.X.o."];
pub const ROCK_KICK: Patterns = &[
    "X.......X.o.....",
    "X.....o.X.....o.",
    "X.o...x.o.x.....",
    "X...x...X...x...",
    "X..o....X.xo....",
    "X.....x...x...o.",
];
pub const FUNK_KICK: Patterns = &[
    "X.o...o...x..o..",
    "X..x..o.o.x.....",
    "X......xo.x....o",
    "Xo.....o..xo..o.",
    "X..o....xo......",
    "X.x.......xx....",
];
pub const FLOOR: Patterns = &["X...X...X...X..."];
pub const EIGHTHS: Patterns =
    &["X.x.X.x.X.x.X.x.", "x.x.x.x.x.x.x.x.", "X...X...X...X...", "XgxgXgxgXgxgXgxg", "x.xox.xox.xox.xo"];
pub const OFFBEATS: Patterns = &["..X...X...X...X.", "g.X.g.X.g.X.g.X.", "ggXgggXgggXgggXg", "g.Xog.Xog.Xog.Xo"];
pub const SCATTER: Patterns =
    &["o..o..o...o.o...", "..oo..o...oo..oo", "o.oo.oo.o.o.o.oo", "................", "................"];
pub const PADS: Patterns = &["x---------------", "x-------o-------", "x-----o-----o---"];
pub const STRUMS: Patterns =
    &["X---x-o---x-x-o-", "X-x-X-x-X-x-X-x-", "X---x-xox-o-x-xo", "X--x--x-o-x-x-o-", "x---X-o-x-o-X-o-"];
pub const STABS: Patterns = &[
    "x-.o..x-..o.o...",
    "..x...x...x...x.",
    "....x-.o..o.x-..",
    "x..x..x..o..x.o.",
    ".o.xX.o..x.oX..o",
    "x-----x-----....",
];
pub const RUNS: Patterns =
    &["X-x-x-x-x-x-x-x-", "Xxxxxxxxxxxxxxxx", "X-x-x-x---x-o-x-", "X-xox-xox-xox-o-", "X---x---x---x---"];
pub const ROCK_BASS: Patterns = &[
    "X-x-x-x-x-x-x-x-",
    "X-----x-X-----o-",
    "X---o-x---x-o-o-",
    "X--x--x-o---x-o-",
    "X---x---x---x-o-",
    "X-------o-------",
];
pub const FUNK_BASS: Patterns =
    &["X-.o..x-..xo.o.o", "X--x..o.o-x-..oo", "X-o...ox.ox-o...", "X-----.x-.o-x-..", "X.ox.ox.o.ox.oo."];
pub const TWO_BEAT: Patterns = &["X---....x---....", "X-----..x---o-..", "X---....x---o---"];
pub const CHUGS: Patterns = &[
    "X.x.x.x.X.x.x.x.",
    "X.xxX.xxX.xxX.xx",
    "X-----x---x-o-o-",
    "Xxoxx-oxX-oxx-oo",
    "X--x--x--x--x-o-",
    "X-o-..x-x-..o-x-",
    "X-------x-----o-",
];
pub const KEYS: &[u8] = &[0, 0, 1, 2, 4, 5, 16, 17, 18];
pub const GUITARS: &[u8] = &[24, 25, 25, 26, 27, 27];
pub const DRIVEN: &[u8] = &[29, 30, 30, 27];
pub const STRINGS: &[u8] = &[48, 49, 50, 52, 53, 89, 91, 19, 16];
pub const SYNTHS: &[u8] = &[80, 81, 90, 62, 87, 4, 0, 11];
pub const HORNS: &[u8] = &[56, 57, 59, 61, 64, 65, 66, 71];
pub const ELECTRIC: &[u8] = &[33, 34, 35, 33, 36];
pub const ORCHESTRA: &[u8] = &[40, 41, 42, 48, 48, 49, 60, 68, 70, 71, 73];
pub const FOLK: &[u8] = &[21, 22, 23, 24, 25, 71, 73, 75, 104, 105, 106, 107, 108, 109, 110, 111, 15, 12];
pub const LOW_HAND: &[i32] = &[41, 43, 45, 64, 87, 36];
/// Patterns that are mostly left to chance.
pub const ANY_KICK: Patterns = &["X.rro.orr.orr.or", "X..rr.o.o.r.o.rr", "Xrrrxrrrxrrrxrrr"];
pub const ANY_LINE: Patterns =
    &["X-oro-oro-oro-or", "X-rorrorrrororor", "r.o.r.orr.oro.or", "X-r-r-o-r-o-r-o-", "oooooooooooooooo"];
