//! Verdicts on runs that are made up in virtual time, so that no test depends on the machine.

mod logs;
mod power;
mod support;
mod tolerance;
mod verdicts;
