//! Polynomial reaction terms, their tensors and their block hierarchy.
