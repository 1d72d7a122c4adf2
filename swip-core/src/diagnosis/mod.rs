//! Noticing that a run has gone wrong, and telling why.

mod domain;
mod path;
mod poles;
mod suspect;
mod transport;
mod watch;

pub(crate) use domain::{DomainWatch, blame_term, watched_species};
pub(crate) use transport::{inspect_transport, watch_aggregation, watch_fluxes};
pub(crate) use watch::Watch;
