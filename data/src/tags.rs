//! What a music file's tags say of it, and writing its tempo into them.

use crate::{Error, Result, files};
use lofty::config::{ParseOptions, ParsingMode, WriteOptions};
use lofty::file::FileType;
use lofty::id3::v2::{Frame, FrameId, Id3v2Tag, Id3v2Version, TextInformationFrame};
use lofty::mp4::{Atom, AtomData, AtomIdent, DataType, Ilst};
use lofty::ogg::tag::VorbisComments;
use lofty::prelude::*;
use lofty::probe::Probe;
use lofty::{TextEncoding, aac, flac, iff, mp4, mpeg, ogg};
use std::io::{BufReader, Cursor, Read, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

/// A file is held in memory while its tag is changed.
const LIMIT_MB: u64 = 2048;

/// A field is `None` where no tag has it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tags {
    pub artist: Option<String>,
    pub title: Option<String>,
    pub album: Option<String>,
    pub genre: Option<String>,
    pub bpm: Option<f64>,
}

impl Tags {
    /// Tags play no part in the sound, so damaged ones count as none. So do a pipe's, which can be read only once.
    pub fn of_file(path: &Path) -> Self {
        let file = path.is_file().then(|| std::fs::File::open(path).ok()).flatten();
        file.and_then(|file| Self::read(BufReader::new(file))).unwrap_or_default()
    }

    pub fn of_bytes(bytes: &[u8]) -> Self {
        Self::read(Cursor::new(bytes)).unwrap_or_default()
    }

    fn read(content: impl Read + Seek) -> Option<Self> {
        let options =
            ParseOptions::new().read_properties(false).read_cover_art(false).parsing_mode(ParsingMode::Relaxed);
        let parse = || Probe::new(content).options(options).guess_file_type().ok()?.read().ok();
        let file = catch_unwind(AssertUnwindSafe(parse)).ok()??;
        let field = |key: ItemKey| {
            let texts = file.primary_tag().into_iter().chain(file.tags()).filter_map(|tag| tag.get_string(key));
            texts.map(str::trim).find(|text| !text.is_empty()).map(str::to_owned)
        };
        let tempo =
            |key: ItemKey| field(key)?.replace(',', ".").parse().ok().filter(|&bpm: &f64| bpm.is_normal() && bpm > 0.0);
        Some(Self {
            artist: field(ItemKey::TrackArtist),
            title: field(ItemKey::TrackTitle),
            album: field(ItemKey::AlbumTitle),
            genre: field(ItemKey::Genre),
            bpm: tempo(ItemKey::Bpm).or_else(|| tempo(ItemKey::IntegerBpm)),
        })
    }
}

/// Sets the tempo tag, atomically. ID3 and MP4 hold a whole number. A file whose other tags would change is refused.
pub fn write_bpm(path: &Path, bpm: f64) -> Result<()> {
    let old = files::read_limited(path, LIMIT_MB)?;
    let new = catch_unwind(|| with_bpm(&old, bpm)).unwrap_or_else(|_| Err(unwritable("its tags are damaged")));
    let new = new.map_err(|error| error.in_file(path))?;
    if new == old { Ok(()) } else { files::write_atomic(path, &new) }
}

/// The one tag of a file that holds its tempo, in the file's own terms. lofty's general tag would lose what it has no
/// name for, such as a DJ program's cues.
#[derive(Clone, PartialEq)]
enum OwnTag {
    Id3(Id3v2Tag),
    Vorbis(VorbisComments),
    Mp4(Ilst),
}

fn with_bpm(bytes: &[u8], bpm: f64) -> Result<Vec<u8>> {
    let old = OwnTag::read(bytes)?;
    let mut tag = old.clone();
    let mut content = Cursor::new(bytes.to_owned());
    let mut options = WriteOptions::new();
    let saved = match &mut tag {
        OwnTag::Id3(tag) => {
            let frame =
                TextInformationFrame::new(FrameId::Valid("TBPM".into()), TextEncoding::Latin1, format!("{bpm:.0}"));
            tag.insert(Frame::Text(frame));
            tag.save_to(&mut content, options.use_id3v23(tag.original_version() != Id3v2Version::V4))
        }
        OwnTag::Vorbis(tag) => {
            tag.insert("BPM".to_owned(), ((bpm * 100.0).round() / 100.0).to_string());
            tag.save_to(&mut content, options)
        }
        OwnTag::Mp4(tag) => {
            let number =
                AtomData::Unknown { code: DataType::BeSignedInteger, data: (bpm.round() as u16).to_be_bytes().into() };
            tag.replace_atom(Atom::new(MP4_TEMPO, number));
            tag.save_to(&mut content, options)
        }
    };
    saved.map_err(unwritable)?;
    if OwnTag::read(content.get_ref())?.without_tempo() != old.without_tempo() {
        return Err(unwritable("its other tags would change"));
    }
    Ok(content.into_inner())
}

const MP4_TEMPO: AtomIdent<'static> = AtomIdent::Fourcc(*b"tmpo");

impl OwnTag {
    fn read(bytes: &[u8]) -> Result<Self> {
        fn parsed<F: AudioFile>(bytes: &[u8]) -> Result<F> {
            let mut options = ParseOptions::new().read_properties(false).implicit_conversions(false);
            F::read_from(&mut Cursor::new(bytes), options.parsing_mode(ParsingMode::Strict)).map_err(unwritable)
        }
        let id3 = |tag: Option<&Id3v2Tag>| Self::Id3(tag.cloned().unwrap_or_default());
        Ok(match Probe::new(Cursor::new(bytes)).guess_file_type()?.file_type() {
            Some(FileType::Mpeg) => id3(parsed::<mpeg::MpegFile>(bytes)?.id3v2()),
            Some(FileType::Aac) => id3(parsed::<aac::AacFile>(bytes)?.id3v2()),
            Some(FileType::Wav) => id3(parsed::<iff::wav::WavFile>(bytes)?.id3v2()),
            Some(FileType::Aiff) => id3(parsed::<iff::aiff::AiffFile>(bytes)?.id3v2()),
            Some(FileType::Mp4) => Self::Mp4(parsed::<mp4::Mp4File>(bytes)?.ilst().cloned().unwrap_or_default()),
            Some(FileType::Vorbis) => Self::Vorbis(parsed::<ogg::VorbisFile>(bytes)?.vorbis_comments().clone()),
            Some(FileType::Opus) => Self::Vorbis(parsed::<ogg::OpusFile>(bytes)?.vorbis_comments().clone()),
            Some(FileType::Flac) => {
                // FLAC keeps its pictures beside the comments, and saving the comments replaces both.
                use ogg::OggPictureStorage;
                let file = parsed::<flac::FlacFile>(bytes)?;
                let mut comments = file.vorbis_comments().cloned().unwrap_or_default();
                for (picture, information) in file.pictures() {
                    comments.insert_picture(picture.clone(), Some(*information)).map_err(unwritable)?;
                }
                Self::Vorbis(comments)
            }
            _ => return Err(unwritable("it is not MP3, AAC, MP4, FLAC, Ogg, WAV or AIFF")),
        })
    }

    /// The other fields, in a form that can be compared.
    fn without_tempo(self) -> Self {
        match self {
            Self::Id3(tag) => {
                let mut frames: Vec<Frame<'static>> =
                    tag.into_iter().filter(|frame| frame.id_str() != "TBPM").collect();
                frames.sort_by(|one, other| one.id_str().cmp(other.id_str()));
                let mut others = Id3v2Tag::new();
                frames.into_iter().for_each(|frame| drop(others.insert(frame)));
                Self::Id3(others)
            }
            Self::Vorbis(mut tag) => {
                // Removing it would change the order of the others.
                tag.insert("BPM".to_owned(), String::new());
                tag.set_vendor(String::new());
                Self::Vorbis(tag)
            }
            Self::Mp4(mut tag) => {
                tag.retain(|atom| *atom.ident() != MP4_TEMPO);
                Self::Mp4(tag)
            }
        }
    }
}

fn unwritable(cause: impl std::fmt::Display) -> Error {
    Error::unsupported(format!("the tempo tag cannot be written, and the file is left as it is: {cause}"))
}
