//! Where a request runs: as a job, inline, or as part of what an outer layer has made of it.

use std::cell::RefCell;
use std::future::poll_fn;
use std::pin::Pin;
use std::task::Poll;
use std::time::Instant;

use http::request::Parts;

use super::failure::Failure;
use super::label::Label;
use super::pipe::Maker;
use super::tether::{Successor, Tether};
use super::trace::TraceContext;
use super::{JobFuture, TimeshareLayer, inline, kind};
use crate::runtime::{JobSettings, label_poll};
use crate::stats::Progress;
use crate::yield_now;

/// The extension of a request that a layer has taken on. A new request that its handler makes has none.
#[derive(Clone)]
struct Claimed;

/// What a layer has made of the request that is being polled, for a layer inside it to add to.
pub(super) struct Claim {
    /// The [identities](TimeshareLayer::identity) of the scheduler and the layer.
    by: (usize, usize),
    pub settings: JobSettings,
    deadline: Option<Instant>,
    /// Only a job has one.
    label: Option<Label>,
    /// An inner layer that has changed the two above, until the change is made.
    amended_by: Option<TimeshareLayer>,
}

tokio::task_local! {
    /// Boxed, because tokio moves the value in and out at each poll.
    static CLAIM: RefCell<Box<Claim>>;
}

impl Claim {
    #[inline]
    pub fn is_on(request: &Parts) -> bool {
        request.extensions.get::<Claimed>().is_some()
    }

    /// `deadline` is the client's own.
    #[inline]
    pub fn new(
        layer: &TimeshareLayer,
        request: &mut Parts,
        deadline: Option<Instant>,
    ) -> Result<Box<Self>, Failure> {
        let (settings, deadline) = layer.settings_for(request, None, deadline)?;
        request.extensions.insert(Claimed);
        Ok(Box::new(Self {
            by: layer.identity(),
            settings,
            deadline,
            label: None,
            amended_by: None,
        }))
    }

    /// Shows this claim to the layers that `work` reaches.
    pub fn around<F: Future>(self: Box<Self>, work: F) -> impl Future<Output = F::Output> {
        CLAIM.scope(self.into(), work)
    }
}

pub(super) enum Placement {
    Job(Box<Claim>),
    Inline(Box<Claim>),
    /// An outer layer has the request. It may be this very layer, whose settings then apply once.
    Nested {
        is_repeat: bool,
    },
}

impl Placement {
    pub fn of(
        layer: &TimeshareLayer,
        request: &mut Parts,
        deadline: Option<Instant>,
        is_inline: bool,
    ) -> Result<Self, Failure> {
        let by = layer.identity();
        let outer = Claim::is_on(request).then(|| {
            let copy = |claim: &Claim| (claim.by, claim.settings.clone(), claim.deadline);
            CLAIM.try_with(|claim| copy(&claim.borrow())).ok()
        });
        match outer.flatten() {
            Some((outer, ..)) if outer == by => Ok(Self::Nested { is_repeat: true }),
            Some((outer, settings, deadline)) if outer.0 == by.0 => {
                if layer.chooses_settings() {
                    let (settings, deadline) =
                        layer.settings_for(request, Some(settings), deadline)?;
                    let amended_by = Some(layer.clone());
                    CLAIM.with(|claim| {
                        let claim = &mut **claim.borrow_mut();
                        *claim = Claim { settings, deadline, amended_by, ..*claim };
                    });
                }
                Ok(Self::Nested { is_repeat: false })
            }
            _ if is_inline => Claim::new(layer, request, deadline).map(Self::Inline),
            _ => {
                let mut claim = Claim::new(layer, request, deadline)?;
                claim.settings.set_default_kind(|| kind::of(request));
                claim.label = Some(Label::of(request));
                Ok(Self::Job(claim))
            }
        }
    }

    pub fn maker(&self) -> Maker {
        if matches!(self, Self::Job(_)) { Maker::Job } else { Maker::Reader }
    }

    pub fn start(
        self,
        layer: TimeshareLayer,
        work: impl Future<Output = ()> + Send + 'static,
        trace: &TraceContext,
    ) -> Result<Tether, Failure> {
        Ok(match self {
            Self::Job(claim) => {
                let (job, deadline) =
                    (layer.job_with(&claim.settings, claim.deadline), claim.deadline);
                let work = match layer.wrapped(work) {
                    Ok(wrapped) => JobFuture::new(trace.clone().follow(wrapped)),
                    Err(bare) => JobFuture::new(trace.clone().follow(bare)),
                };
                let job = job.try_spawn(as_job(claim, work, None)).map_err(Failure::Rejected)?;
                Tether::to_job(job, deadline, layer)
            }
            Self::Inline(claim) => {
                let work = layer.wrapped(work).unwrap_or_else(JobFuture::new);
                let job = layer.scheduler().begin_inline(&claim.settings);
                Tether::here(claim.around(inline::finish(job, work)))
            }
            Self::Nested { is_repeat } => {
                let work = if is_repeat { Err(work) } else { layer.wrapped(work) };
                let work = work.unwrap_or_else(JobFuture::new);
                let is_amended = CLAIM.with(|claim| claim.borrow().amended_by.is_some());
                Tether::here(async move {
                    if is_amended {
                        // The outer layer makes the change between two polls.
                        yield_now().await;
                    }
                    work.await;
                    Ok(())
                })
            }
        })
    }
}

/// The claim with an inner layer's changes, if there are any new ones.
#[inline]
pub(super) fn take_amended() -> Option<(TimeshareLayer, Box<Claim>)> {
    let taken = CLAIM.try_with(|claim| {
        let mut claim = claim.borrow_mut();
        let layer = claim.amended_by.take()?;
        Some((
            layer,
            Box::new(Claim { settings: claim.settings.clone(), amended_by: None, ..**claim }),
        ))
    });
    taken.ok()?
}

/// A job's settings are fixed when it is spawned. So when an inner layer adds to them, the work moves
/// to a new job, and the two are recorded as one. `earlier` is what was done before such a move.
fn as_job(
    claim: Box<Claim>,
    work: JobFuture,
    earlier: Option<Progress>,
) -> impl Future<Output = Successor> + Send + 'static {
    let mut slot = Some(work);
    let run = poll_fn(move |cx| {
        let mut work = slot.take().expect("a job is not polled after its end");
        CLAIM.with(|claim| claim.borrow().label.iter().for_each(|own| label_poll(own.as_bytes())));
        if Pin::new(&mut work).poll(cx).is_ready() {
            drop(work);
            earlier.into_iter().for_each(Progress::add_to_this_job);
            return Poll::Ready(None);
        }
        let Some((layer, claim)) = take_amended() else {
            slot = Some(work);
            return Poll::Pending;
        };
        let (job, deadline) = (layer.job_with(&claim.settings, claim.deadline), claim.deadline);
        let job = job.succeed(earlier, |so_far| as_job(claim, work, Some(so_far)));
        Poll::Ready(Some(Box::new(Tether::to_job(job, deadline, layer))))
    });
    claim.around(run)
}
