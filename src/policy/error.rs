//! Why a policy was refused.

use super::duration::excerpt;

/// A policy that cannot be built. The message names the value at fault and what to use instead.
///
/// ```
/// let error = "tlps:2".parse::<timeshare::Policy>().unwrap_err();
/// assert!(error.to_string().starts_with(r#"policy "tlps:2": "2" is not a duration"#));
/// ```
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("policy {policy:?}: {problem}")]
pub struct PolicyError {
    policy: String,
    problem: String,
}

impl PolicyError {
    pub(super) fn new(policy: &str, problem: impl Into<String>) -> Self {
        Self { policy: excerpt(policy), problem: problem.into() }
    }

    /// Names the whole text, where a constructor knew only the policy's name.
    pub(super) fn in_text(self, text: &str) -> Self {
        Self::new(text, self.problem)
    }
}
