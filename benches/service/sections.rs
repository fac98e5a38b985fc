//! What is measured, and the targets.

use std::fmt;

use crate::contenders::Contender::{self, *};
use crate::run::Figure::{self, *};
use Target::{AtLeast, AtMost};

pub struct Section {
    pub name: &'static str,
    /// In cores.
    pub quota: Option<f64>,
    pub large: Large,
    pub load: Load,
    pub contenders: &'static [Contender],
    pub targets: &'static [(Contender, Figure, Target)],
}

#[derive(Clone, Copy, PartialEq)]
pub enum Large {
    ToldByLength,
    LikeSmall,
    WithCheckpoints,
}

#[derive(Clone, Copy)]
pub enum Load {
    HalfBusy,
    TwiceTheCapacity,
}

#[derive(Clone, Copy)]
pub enum Target {
    /// So many times another contender's figure in the same round.
    AtMost(f64, Contender),
    AtLeast(f64),
}

const HALF_BUSY: Section = Section {
    name: "",
    quota: None,
    large: Large::ToldByLength,
    load: Load::HalfBusy,
    contenders: &[Plain, Pool, Layer, Paced],
    targets: &[],
};
const OVERLOAD: Section =
    Section { load: Load::TwiceTheCapacity, contenders: &[Advised], ..HALF_BUSY };
const POOLS: &[Contender] = &[HeavyPool, HeavyClosures, Pool, Closures];

pub const SECTIONS: &[Section] = &[
    Section {
        name: "no-quota",
        contenders: &[Plain, Pool, Layer, Demote],
        targets: &[
            (Layer, SmallP99, AtMost(0.7, Pool)),
            (Demote, SmallP99, AtMost(0.4, Pool)),
            (Layer, LargeMedian, AtMost(1.25, Plain)),
            (Layer, PeakMemory, AtMost(2.0, Plain)),
        ],
        ..HALF_BUSY
    },
    Section { name: "no-quota-pools", contenders: POOLS, ..HALF_BUSY },
    Section { name: "overload", targets: &[(Advised, UsefulCpu, AtLeast(70.0))], ..OVERLOAD },
    Section {
        name: "overload-alike",
        large: Large::LikeSmall,
        targets: &[(Advised, UsefulCpu, AtLeast(40.0))],
        ..OVERLOAD
    },
    Section {
        name: "one-core",
        quota: Some(1.0),
        contenders: &[Plain, Pool, Layer, Paced, PacedDemote],
        targets: &[
            (Layer, SmallP99, AtMost(1.0 / 3.0, Pool)),
            (Layer, LargeMedian, AtMost(1.3, Plain)),
            (Paced, SmallP99, AtMost(0.1, Pool)),
            (Paced, LargeMedian, AtMost(1.3, Plain)),
        ],
        ..HALF_BUSY
    },
    Section {
        name: "one-core-pools",
        quota: Some(1.0),
        contenders: POOLS,
        targets: &[
            (HeavyClosures, SmallP99, AtMost(1.0 / 3.0, HeavyPool)),
            (HeavyClosures, PeakMemory, AtMost(0.5, HeavyPool)),
            (HeavyClosures, LargeMedian, AtMost(1.0, HeavyPool)),
            (Closures, SmallP99, AtMost(1.0 / 3.0, Pool)),
            (Closures, PeakMemory, AtMost(0.5, Pool)),
            (Closures, LargeMedian, AtMost(1.0, Pool)),
        ],
        ..HALF_BUSY
    },
    Section {
        name: "one-core-alike",
        quota: Some(1.0),
        targets: &[(Paced, SmallP99, AtMost(0.25, Pool)), (Paced, LargeMedian, AtMost(1.6, Pool))],
        large: Large::LikeSmall,
        ..HALF_BUSY
    },
    Section {
        name: "one-core-checkpoints",
        quota: Some(1.0),
        large: Large::WithCheckpoints,
        ..HALF_BUSY
    },
    Section {
        name: "one-core-overload",
        quota: Some(1.0),
        contenders: &[Advised, AdvisedPaced],
        targets: &[(AdvisedPaced, UsedCpu, AtLeast(85.0))],
        ..OVERLOAD
    },
    Section { name: "half-core", quota: Some(0.5), ..HALF_BUSY },
    Section { name: "half-core-alike", quota: Some(0.5), large: Large::LikeSmall, ..HALF_BUSY },
    Section {
        name: "half-core-checkpoints",
        quota: Some(0.5),
        large: Large::WithCheckpoints,
        ..HALF_BUSY
    },
];

impl fmt::Display for Section {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.quota {
            Some(cores) => write!(f, "a quota of {cores} CPU")?,
            None => f.write_str("no quota")?,
        }
        f.write_str(match self.load {
            Load::HalfBusy => ", a little over half busy",
            Load::TwiceTheCapacity => ", at twice the capacity",
        })?;
        f.write_str(match self.large {
            Large::ToldByLength => "; large requests can be told by their length",
            Large::LikeSmall => "; large requests look like small ones",
            Large::WithCheckpoints => "; handlers have checkpoints",
        })
    }
}
