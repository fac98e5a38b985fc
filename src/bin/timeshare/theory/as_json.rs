//! The notes as JSON.

use serde::Serialize;

use crate::json::Point;

/// Each becomes a field of the result, named after its variant.
#[derive(Clone, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum NoteJson {
    BatchBounds {
        curve: Vec<BoundsAt>,
        greatest_excess: f64,
        initial_slowdown: Bounds,
    },
    ClosedForm {
        mean_sojourn: f64,
        curve: Vec<Point>,
        worst_error: f64,
    },
    Dps {
        classes: Vec<DpsClass>,
    },
    LinearApproximation {
        classes: Vec<LinearClass>,
    },
    InexactSizes(Option<Inexact>),
    Fit {
        sizes: String,
        tail_error: f64,
        second_moment_error: f64,
        closed_form_mean_sojourn: Option<f64>,
    },
    ConservationResidual(f64),
}

/// One object, with a field for each note.
#[derive(Clone)]
pub struct NotesJson(pub Vec<NoteJson>);

impl Serialize for NotesJson {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let objects = self.0.iter().flat_map(serde_json::to_value);
        serializer.collect_map(objects.flat_map(|one| one.as_object().cloned()).flatten())
    }
}

#[derive(Clone, Serialize)]
pub struct Bounds {
    pub lower: f64,
    pub upper: f64,
}

#[derive(Clone, Serialize)]
pub struct BoundsAt {
    pub size: f64,
    pub lower: f64,
    pub upper: f64,
}

#[derive(Clone, Serialize)]
pub struct DpsClass {
    pub name: String,
    pub asymptote: f64,
    pub mean_sojourn: Option<f64>,
}

#[derive(Clone, Serialize)]
pub struct LinearClass {
    pub name: String,
    pub slopes: Vec<f64>,
    pub mean_sojourn: f64,
    pub mean_error: f64,
    pub worst_error: f64,
    pub curve: Vec<LinearPoint>,
}

#[derive(Clone, Serialize)]
pub struct LinearPoint {
    pub size: f64,
    pub sojourn: f64,
    pub error: f64,
}

#[derive(Clone, Serialize)]
pub struct Inexact {
    pub sigma: f64,
    pub true_ps: f64,
    pub inexact_ps: Option<f64>,
    pub resampling: Option<f64>,
    pub resampling_simulated: Option<Simulated>,
}

#[derive(Clone, Serialize)]
pub struct Simulated {
    pub mean_sojourn: f64,
    pub margin: Option<f64>,
    pub jobs: u64,
}
