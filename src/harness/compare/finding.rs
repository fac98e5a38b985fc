//! The words that a comparison ends in.

use std::fmt;

/// Whether a live run did what the theory says.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// Every well-filled bin is within the tolerance.
    Agree,
    /// Some bin is outside it by more than noise can explain, or another setting fits better.
    Differ,
    /// The run was too short or too noisy to say.
    Inconclusive,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Agree => "agree",
            Self::Differ => "differ",
            Self::Inconclusive => "inconclusive",
        })
    }
}

/// What the comparisons say of one bin. `Display` gives a word or two for a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Finding {
    /// Every comparison that could be made is within the tolerance.
    Agrees,
    /// It has too few jobs to be judged.
    FewJobs,
    /// The live mean differs from the exact replay's.
    Differs,
    /// The model differs from the long simulation.
    ModelDiffers,
    /// The live run is off the replay, but hiccups or scatter could explain that.
    Noisy,
    /// The live run matches the replay, but its jobs or the long simulation are far from the
    /// steady state.
    Unsettled,
    /// The live mean is off the exact replay's, and the length of the quantum accounts for that.
    Quantum,
    /// The live mean matches the replay's, but the 99th percentile differs.
    P99Differs,
    /// Its jobs scatter too widely about the replay for the comparison to be made.
    NotCompared,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Agrees => "agrees",
            Self::FewJobs => "few jobs",
            Self::Differs => "differs",
            Self::ModelDiffers => "model differs",
            Self::Noisy => "noisy",
            Self::Unsettled => "unsettled",
            Self::Quantum => "quantum",
            Self::P99Differs => "p99 differs",
            Self::NotCompared => "not compared",
        })
    }
}

/// How one comparison of one bin came out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Check {
    /// The two sides are within the limit of each other.
    Holds,
    /// They are not.
    Fails,
    /// There was nothing to compare with, or the interval was too wide to test anything.
    NotMade,
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Holds => "holds",
            Self::Fails => "fails",
            Self::NotMade => "not made",
        })
    }
}
