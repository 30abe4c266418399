//! The kinds of music that a series of clips can hold.

use ictus_data::Random;

/// Which music to render.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Repertoire {
    /// Many styles, all performed and recorded in the same way.
    #[default]
    General,
    /// The four genres below, each written, played and recorded in its own way.
    Idioms,
    Metal,
    Jazz,
    Classical,
    Blues,
    /// Odd and compound meters, single short or long bars, and metronomes.
    Meters,
    /// Produced songs with loud off-beats, in which the drums drop out and the beat goes on.
    Breaks,
    /// Talk, applause and other sounds without a beat: beside music, over it or alone.
    Pauses,
    /// Talk and clapping that keep to a pulse.
    Chants,
}

ictus_data::named!(
    Repertoire,
    "repertoire",
    [
        General = "general",
        Idioms = "idioms",
        Metal = "metal",
        Jazz = "jazz",
        Classical = "classical",
        Blues = "blues",
        Meters = "meters",
        Breaks = "breaks",
        Pauses = "pauses",
        Chants = "chants"
    ]
);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Genre {
    Metal,
    Jazz,
    Classical,
    Blues,
}

impl Repertoire {
    pub fn plays_midi(self) -> bool {
        matches!(self, Self::General | Self::Idioms | Self::Classical | Self::Pauses)
    }

    /// The genre of one clip, or `None` outside the four genres, where nothing is drawn.
    pub(crate) fn draw_genre(self, random: &mut Random) -> Option<Genre> {
        match self {
            Self::General | Self::Meters | Self::Breaks | Self::Pauses | Self::Chants => None,
            Self::Idioms => {
                let genres = [Genre::Metal, Genre::Jazz, Genre::Classical, Genre::Blues];
                Some(genres[random.weighted(&[0.25, 0.27, 0.28, 0.2])])
            }
            Self::Metal => Some(Genre::Metal),
            Self::Jazz => Some(Genre::Jazz),
            Self::Classical => Some(Genre::Classical),
            Self::Blues => Some(Genre::Blues),
        }
    }
}
