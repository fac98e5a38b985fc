//! Prints a section's figures, and its ratios beside their targets.

use crate::contenders::Contender;
use crate::run::Figure::{self, *};
use crate::run::Run;
use crate::sample::{Sample, verdict};
use crate::sections::{Load, Section, Target};

pub fn print(section: &Section, runs: &[(Contender, Vec<Run>)]) {
    let sample = |contender: Contender, figure: Figure| {
        let (_, rounds) = runs.iter().find(|(each, _)| *each == contender)?;
        Some(Sample(rounds.iter().map(|run| run.figure(figure)).collect()))
    };
    let mut figures = match section.load {
        Load::HalfBusy => vec![SmallP99, LargeMedian, PeakMemory, UsedCpu],
        Load::TwiceTheCapacity => vec![UsefulCpu, UsedCpu, SmallP99, PeakMemory],
    };
    // These are shown only if they happened.
    figures.extend([Throttled, SmallFailed, LargeFailed].into_iter().filter(|&figure| {
        runs.iter().flat_map(|(_, rounds)| rounds).any(|run| run.figure(figure) > 0.0)
    }));

    let headings: String =
        figures.iter().map(|figure| format!("{:22}", figure.heading())).collect();
    println!("{:15}{}", "", headings.trim_end());
    for &(contender, _) in runs {
        let cells = figures.iter().filter_map(|&figure| sample(contender, figure));
        let cells: String = cells.map(|cell| format!("{cell:21} ")).collect();
        println!("{contender:15}{}", cells.trim_end());
    }

    for &(contender, figure, target) in section.targets {
        let Some(ours) = sample(contender, figure) else { continue };
        let name = format!("{contender}: {}", figure.heading());
        match target {
            Target::AtMost(most, other) => {
                let Some(theirs) = sample(other, figure) else { continue };
                let (name, ratio) = (format!("{name}, over {other}'s"), ours.over(&theirs));
                println!(
                    "  {name:54}{ratio:22}at most {most:.2}: {}",
                    verdict(ratio.median() <= most)
                );
            }
            Target::AtLeast(least) => {
                println!(
                    "  {name:54}{ours:22}at least {least}: {}",
                    verdict(ours.median() >= least)
                );
            }
        }
    }
}
