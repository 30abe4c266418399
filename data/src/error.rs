//! The one error type of the workspace.

use std::fmt;
use std::path::{Path, PathBuf};

/// The result of anything that reads input or takes settings.
pub type Result<T> = std::result::Result<T, Error>;

/// What sort of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be opened, read or written.
    Io,
    /// The input is not what it claims to be.
    Malformed,
    /// The input is valid, but this build cannot handle it.
    Unsupported,
    /// The input is beyond a documented limit.
    Limit,
    /// A setting or argument makes no sense.
    Invalid,
    /// The caller asked the job to stop.
    Interrupted,
}

/// A failure, with the file and line that caused it where there is one.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    io_kind: Option<std::io::ErrorKind>,
    path: Option<PathBuf>,
    line: Option<usize>,
    cause: String,
}

impl Error {
    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The operating system's reason, for [`ErrorKind::Io`].
    pub fn io_kind(&self) -> Option<std::io::ErrorKind> {
        self.io_kind
    }

    /// The file at fault.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }
}

/// Constructors for the workspace's crates, outside the supported API.
#[doc(hidden)]
impl Error {
    pub fn new(kind: ErrorKind, cause: impl fmt::Display) -> Self {
        Self { kind, io_kind: None, path: None, line: None, cause: cause.to_string() }
    }

    pub fn io(path: &Path, source: std::io::Error) -> Self {
        Self::from(source).in_file(path)
    }

    pub fn malformed(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Malformed, cause)
    }

    pub fn unsupported(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Unsupported, cause)
    }

    pub fn limit(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Limit, cause)
    }

    pub fn invalid(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Invalid, cause)
    }

    /// Names the file, unless a deeper layer already named one.
    pub fn in_file(mut self, path: &Path) -> Self {
        self.path.get_or_insert_with(|| path.to_owned());
        self
    }

    /// Names the file, in place of a temporary one that stood for it.
    pub fn renamed(mut self, path: &Path) -> Self {
        self.path = Some(path.to_owned());
        self
    }

    pub fn at_line(mut self, line: usize) -> Self {
        self.line = Some(line);
        self
    }
}

impl From<std::io::Error> for Error {
    fn from(source: std::io::Error) -> Self {
        Self { io_kind: Some(source.kind()), ..Self::new(ErrorKind::Io, source) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.path, self.line) {
            (Some(path), Some(line)) => write!(f, "{}:{line}: ", path.display())?,
            (Some(path), None) => write!(f, "{}: ", path.display())?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Error {}
