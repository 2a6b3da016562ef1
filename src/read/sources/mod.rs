//! The kinds of file, each of which becomes text or typed cells.

pub(super) mod archive;
pub(super) mod bytes;
mod compound;
pub(super) mod document;
pub(super) mod parquet;
pub(super) mod sheets;
pub(super) mod text;
