//! Noticing that a run has gone wrong, and telling why.

mod path;
mod suspect;
mod watch;

pub(crate) use watch::Watch;
