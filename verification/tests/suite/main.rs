//! The verification suite. `docs/verification.md` maps the paper's claims to these tests.

mod adaptive;
mod boundaries;
mod common;
mod convergence;
mod determinism;
mod domains;
mod exactness;
mod failures;
mod families;
mod form;
mod general;
mod invariance;
mod limiter;
mod paper;
mod reference;
mod stability;
mod time_order;
