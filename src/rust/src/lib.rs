//! The R bindings: convert, call `ppgof_core`, convert back.
//!
//! Each function takes one typed request and returns `list(value = , unconverged = )`,
//! `list(argument = , cause = )` or `list(interrupted = )`. None raises an R error: that would
//! jump over Rust's destructors, and extendr passes the message to a format string.

use extendr_api::prelude::*;

#[macro_use]
mod door;

mod chance;
mod clustered;
mod estimators;
mod first_order;
mod host;
mod jobs;
mod parts;
mod patterns;
mod prediction;
mod problem;
mod replicated;
mod screen;
mod second_order;
mod sites;
mod sizes;

extendr_module! {
    mod ppgof;
    use chance;
    use clustered;
    use estimators;
    use first_order;
    use jobs;
    use patterns;
    use prediction;
    use replicated;
    use screen;
    use second_order;
    use sites;
    use sizes;
}
