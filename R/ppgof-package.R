#' ppgof: goodness-of-fit tests for point patterns
#'
#' Kernel estimators and simulation tests for a map of events and rasters of
#' covariates.
#'
#' @section The papers' methods:
#' These take the events as independent, and warn if they are not.
#'
#' | Question | Function |
#' |---|---|
#' | How does intensity vary with a covariate? | [intensity_covariate()] |
#' | Do these covariates explain where the events are? | [gof_covariate()] |
#' | Do two or more patterns differ? | [compare_patterns()] |
#' | Does a stationary model have the right clustering? | [gof_pcf()] |
#' | Are the events independent? | [check_poisson()] |
#' | How often would a test reject? | [rejection_rate()] |
#'
#' @section Real, clustered data:
#' These allow for clusters. `vignette("ppgof")` shows how, and defines our words.
#'
#' | Question | Function |
#' |---|---|
#' | What did ppgof make of my files? | [check_data()] |
#' | For which of many covariates is there evidence? | [explain_pattern()] |
#' | Does this map matter, given those, and by how much? | [compare_covariates()] |
#' | How much of the pattern do the covariates explain? | [explained_share()] |
#' | Do groups of plots or tissues differ? | [samples] |
#' | What if the events lie on roads or rivers? | [networks] |
#'
#' [as_pattern()], [as_covariate()] and [per_pattern()] describe the data that all functions take.
#'
#' @section Maps and prediction:
#' `vignette("species")` goes from a table of records to a projected range.
#'
#' | Question | Function |
#' |---|---|
#' | What is the best map, for one species or many? | [intensity_model()] |
#' | Would unrelated maps have done as well? | [check_chance()] |
#' | Does my fitted model, or my map, have the right intensity? | [gof_model()] |
#' | Which map predicts best? | [compare_maps()] |
#' | How would the range change? | [range_change()] |
#'
#' @eval clusters_section()
#' @eval refusals_section()
#' @section Threads and seeds:
#' Replicates run on `getOption("ppgof.threads")` threads, by default
#' [parallelly::availableCores()]. Each replicate has its own random stream, so
#' [set.seed()] fixes a result whatever the number of threads or workers. Long
#' runs show a progress bar, and an interrupt stops any call within a second.
#' `options(ppgof.simd = FALSE)` turns vector instructions off; results do not
#' change.
#'
#' @section Limits:
#' Past a limit, a function stops before it starts work and says what to change.
#'
#' | Quantity | Limit |
#' |---|---|
#' | Events | at least 5 for a test or a selector; at most 20 million |
#' | Pixels | 100 million, and 65,535 a side |
#' | Covariates | 100 layers; a kernel takes 6 continuous ones |
#' | Categories, over all factors | 10,000 |
#' | Files in a folder; layers of a NetCDF variable | 50,000 |
#' | Patterns compared on one map | 50 |
#' | Periods; samples | 10,000 |
#' | Segments of a network | 5 million |
#' | Replicates | 10 million; 1 billion over both stages of Algorithm 2 |
#' | Pairs of nearby events | 20 billion |
#'
#' The limit on pixels is on those in use, so a larger file can be read with `dimyx` or `window`.
#' A test needs from 20 bytes a pixel, with one covariate, to a few hundred. If the system refuses
#' that memory, the result is an error. Five or six covariates are practical up to a few hundred
#' thousand pixels.
#'
#' @section Conditions:
#' Errors have class `ppgof_error` and warnings `ppgof_warning`. The warning that events are
#' clustered, where a test assumes that they are not, also has class `ppgof_clustered`. That a fit
#' did not converge has `ppgof_unconverged`, and that periods may depend on each other
#' `ppgof_neighbours`.
#'
#' @section Stored results:
#' Results are plain lists, which [base::saveRDS()] keeps whole. Each records its
#' `format_version`, now 3, and opens in every later release.
#'
#' @useDynLib ppgof, .registration = TRUE
#' @importFrom rlang %||%
#' @importFrom spatstat.explore auc envelope roc
#' @importFrom spatstat.geom as.im intensity Window
#' @importFrom stats fitted getCall nobs predict residuals simulate update
"_PACKAGE"

# The advice that the help of every test opens with.
clusters_section <- function() {
  c(
    "@section Choosing `clusters`:",
    "Real events cluster. A test that takes them as independent then rejects, whatever the truth.",
    "",
    "* If the events come in six or more independent periods, such as years, give",
    "  `by = \"year\", clusters = \"within\"`; see [per_pattern()].",
    "* If they do not, give `clusters = \"any\"`.",
    "* Leave out `clusters` only for independent events, or to repeat a published test. A warning",
    "  says when the data contradict that.",
    "",
    "`vignette(\"which-test\")` measures how often each choice errs."
  )
}
