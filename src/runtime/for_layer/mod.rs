//! What only the tower layer asks of the runtime.

mod inline;
mod settings;

pub(crate) use inline::InlineJob;
pub(crate) use settings::JobSettings;

pub(crate) use super::threads::current::is_giving_way;
pub(crate) use super::threads::label_poll;
