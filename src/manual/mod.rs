//! The manual's pages on using the crate in a program. Start with the [`tutorial`].
//!
//! The other pages, on the `timeshare` command, the models and performance, are in the package's
//! `docs` folder.

/// Makes a module of each page. Its Rust runs as a test if the features that it may need are on.
macro_rules! pages {
    ($($module:ident: $file:literal,)*) => {
        pages!(@each [$($file)*] $($module $file)*);
    };
    (@each $all:tt $($module:ident $file:literal)*) => {$(
        #[cfg_attr(
            any(not(doctest), all(feature = "cli", feature = "tower")),
            doc = include_str!(concat!("../../docs/", $file)),
            doc = pages!(@script $all)
        )]
        pub mod $module {}
    )*};
    (@script [$($file:literal)*]) => {
        concat!(
            "\n<script data-pages=\"", $($file, " ",)* "\">\n",
            include_str!("links.js"),
            "</script>"
        )
    };
}

// Each module is named as its file is, with `_` for `-`.
pages! {
    concepts: "concepts.md",
    embedding: "embedding.md",
    layer: "layer.md",
    long_calls: "long-calls.md",
    observing: "observing.md",
    overload: "overload.md",
    tutorial: "tutorial.md",
}

/// The Rust in the other pages is tested too.
#[cfg(all(doctest, feature = "cli", feature = "tower"))]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../CONTRIBUTING.md")]
#[doc = include_str!("../../docs/architecture.md")]
#[doc = include_str!("../../docs/command.md")]
#[doc = include_str!("../../docs/compare.md")]
#[doc = include_str!("../../docs/models.md")]
#[doc = include_str!("../../docs/performance.md")]
#[doc = include_str!("../../docs/planning.md")]
mod other_pages {}
