//! The `reaction_system!` macro.
