//! The numbers of General MIDI, by name.

/// The channel of the drums, counted from 0.
pub const DRUM_CHANNEL: u8 = 9;

/// Keys of the drum channel.
pub mod drum {
    pub const LOW_KICK: i32 = 35;
    pub const KICK: i32 = 36;
    pub const SIDE_STICK: i32 = 37;
    pub const SNARE: i32 = 38;
    pub const CLAP: i32 = 39;
    pub const ELECTRIC_SNARE: i32 = 40;
    pub const LOW_FLOOR_TOM: i32 = 41;
    pub const CLOSED_HAT: i32 = 42;
    pub const FLOOR_TOM: i32 = 43;
    pub const PEDAL_HAT: i32 = 44;
    pub const LOW_TOM: i32 = 45;
    pub const OPEN_HAT: i32 = 46;
    pub const LOW_MID_TOM: i32 = 47;
    pub const HIGH_MID_TOM: i32 = 48;
    pub const CRASH: i32 = 49;
    pub const HIGH_TOM: i32 = 50;
    pub const RIDE: i32 = 51;
    pub const CHINA: i32 = 52;
    pub const RIDE_BELL: i32 = 53;
    pub const TAMBOURINE: i32 = 54;
    pub const SPLASH: i32 = 55;
    pub const COWBELL: i32 = 56;
    pub const SECOND_CRASH: i32 = 57;
    pub const SECOND_RIDE: i32 = 59;
    pub const CABASA: i32 = 69;
    pub const MARACAS: i32 = 70;
    pub const CLAVES: i32 = 75;
    pub const HIGH_WOOD_BLOCK: i32 = 76;
    pub const LOW_WOOD_BLOCK: i32 = 77;
    pub const SHAKER: i32 = 82;
}

/// Programs of the drum channel.
pub mod kit {
    pub const STANDARD: u8 = 0;
    pub const ROOM: u8 = 8;
    pub const POWER: u8 = 16;
    pub const ELECTRONIC: u8 = 24;
    pub const ANALOGUE: u8 = 25;
    pub const JAZZ: u8 = 32;
    pub const BRUSH: u8 = 40;
}

/// Programs of the other channels, counted from 0.
pub mod program {
    /// Programs come in families of eight: pianos, organs, guitars and so on.
    pub const FAMILY: u8 = 8;

    pub const PIANO: u8 = 0;
    pub const BRIGHT_PIANO: u8 = 1;
    pub const ELECTRIC_GRAND: u8 = 2;
    pub const TINE_PIANO: u8 = 4;
    pub const FM_PIANO: u8 = 5;
    pub const HARPSICHORD: u8 = 6;
    pub const CLAVINET: u8 = 7;
    pub const VIBRAPHONE: u8 = 11;
    pub const MARIMBA: u8 = 12;
    pub const XYLOPHONE: u8 = 13;
    pub const DULCIMER: u8 = 15;
    pub const PERCUSSIVE_ORGAN: u8 = 17;
    pub const HARMONICA: u8 = 22;
    pub const NYLON_GUITAR: u8 = 24;
    pub const STEEL_GUITAR: u8 = 25;
    pub const JAZZ_GUITAR: u8 = 26;
    pub const CLEAN_GUITAR: u8 = 27;
    pub const OVERDRIVEN_GUITAR: u8 = 29;
    pub const DISTORTED_GUITAR: u8 = 30;
    pub const UPRIGHT_BASS: u8 = 32;
    pub const FINGERED_BASS: u8 = 33;
    pub const PICKED_BASS: u8 = 34;
    pub const SECOND_SLAP_BASS: u8 = 37;
    pub const SYNTH_BASS: u8 = 38;
    pub const SECOND_SYNTH_BASS: u8 = 39;
    pub const VIOLIN: u8 = 40;
    pub const VIOLA: u8 = 41;
    pub const CELLO: u8 = 42;
    pub const PIZZICATO: u8 = 45;
    pub const HARP: u8 = 46;
    pub const STRINGS: u8 = 48;
    pub const SLOW_STRINGS: u8 = 49;
    pub const CHOIR: u8 = 52;
    pub const SYNTH_VOICE: u8 = 54;
    pub const TRUMPET: u8 = 56;
    pub const TROMBONE: u8 = 57;
    pub const MUTED_TRUMPET: u8 = 59;
    pub const FRENCH_HORN: u8 = 60;
    pub const ALTO_SAX: u8 = 65;
    pub const TENOR_SAX: u8 = 66;
    pub const OBOE: u8 = 68;
    pub const BASSOON: u8 = 70;
    pub const CLARINET: u8 = 71;
    pub const FLUTE: u8 = 73;
    pub const OCARINA: u8 = 79;
    pub const SQUARE_LEAD: u8 = 80;
    pub const FIRST_PAD: u8 = 88;
    pub const WARM_PAD: u8 = 89;
    pub const SWEEP_PAD: u8 = 95;
    pub const FIRST_EFFECT: u8 = 96;
    pub const SITAR: u8 = 104;
    pub const KOTO: u8 = 107;
}
