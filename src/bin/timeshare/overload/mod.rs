//! Results with limits or tenants, as `simulate` and `run` both show them.

mod as_json;
mod as_report;
mod as_text;
mod by_load;
mod result;

pub use self::by_load::ByLoad;
pub use self::result::Overload;
