#' Does another covariate explain more?
#'
#' Tests whether `added` says anything about the intensity that `covariate` does
#' not. A small p-value says that it does.
#'
#' @details
#' Any of these tests also rejects when `added` is merely related to something else that matters.
#'
#' @eval clusters_section()
#' @section Clustered events:
#' With `clusters = "any"` the map is shifted across the events, which keeps their clustering and
#' its smoothness. The test asks whether the map fits better where it lies than at other shifts,
#' once smooth curves of `covariate` have explained what they can. It looks mostly for a steady rise
#' or fall, and also for a hump. The idea is that of Mrkvička et al. (2021); `vignette("methods")`
#' has our statistic.
#'
#' `focus` says what agreement is looked for. `"broad"` takes the residuals as they are. `"local"`
#' first takes out the events' hot spots, which would otherwise swamp the agreement in fine detail.
#' `"both"` takes the stronger of the two, and allows for having looked twice.
#' We recommend `"local"`, which [explain_pattern()] uses: on real patterns it is fooled less often.
#' `vignette("which-test")` compares them.
#'
#' This sees smooth effects of each added covariate, but not one that shows only in an
#' interaction. It supposes that the map looks much the same from place to place. A map with
#' fewer than 12 independent `patches` is too smooth to test, and gives a warning. If the map is
#' rougher or smoother where the events are commoner, a significant result is tested again with a
#' broad trend in the coordinates, and a warning says if it does not hold.
#'
#' @section Each year's own map:
#' With `clusters = "within"` and `added = per_pattern(maps)`, the question is whether this year's
#' weather matters, beyond where events usually are. Each place's mean and its trend in time are
#' taken out of the maps, and so is its yearly cycle if dated maps have one. What is left is scored
#' against the events, and is then dealt to other years, allowing for neighbouring years that are
#' alike. No map is too smooth for this test. The effect is that of weather above the usual,
#' between places within a year; a year that is hot everywhere only changes its own total. A map
#' that all patterns share gets the shift test. See [per_pattern()] and, for plots or tissues in
#' their own windows, [samples].
#'
#' @section Independent events:
#' Without `clusters`, the statistic is the squared distance between two fits of
#' [intensity_covariate()], with and without the added covariates \eqn{A}:
#' \deqn{T = \frac{1}{n^2} \int_W \{\hat\rho(Z(u), A(u)) - \hat\rho(Z(u))\}^2 \, du.}{T =
#'   integral over W of (rho(Z(u), A(u)) - rho(Z(u)))^2 / n^2.}
#' Both fits smooth \eqn{Z} alike, so they differ only through \eqn{A}. Replicates
#' move each event to a random place with nearly the same \eqn{Z}, as in
#' `gof_covariate(method = "conditional")`.
#'
#' @inheritParams intensity_covariate
#' @param covariate Covariates in any form that [as_covariate()] takes; or `NULL`, to ask
#'   whether `added` matters at all.
#' @param clusters `NULL` for independent events; the string `"any"`; or `"within"`, for independent
#'   patterns.
#' @param added One or more further covariates, in any form that `covariate` takes.
#' @param focus A string: with `clusters`, what agreement the shift test looks for.
#' @param nsim An integer: the number of replicates.
#' @param bw,bw_added The bandwidths of `covariate` and `added`, in any form that
#'   [intensity_covariate()] takes. The default rule suits two or more dimensions
#'   better than the selectors made for one.
#' @return An `htest` of class `covariate_comparison`, which also has `replicates`,
#'   `dispersion`, `bw` and `bw_added`, and the two kernel `fits`. With `clusters` those are
#'   computed when they are used, and need no more than six continuous covariates in all. `plot()`
#'   shows the fits, their difference, and the statistic among its replicates.
#'
#'   Its data frame `effects` gives the size of what was tested. Each added covariate, or category,
#'   is a linear term in a log-linear spline model of `covariate`. Its `ratio` is the factor by
#'   which the `change` multiplies the intensity, with a 95 % interval from `lo` to `hi`. For a
#'   number that change is a rise of one `unit`, which is about a standard deviation. The interval
#'   allows for clustering if the test does. A humped effect can be real and have a ratio near one.
#'   With controls it is an odds ratio, which does not depend on how many there are.
#' @references Mrkvička, T., Dvořák, J., González, J. A. and Mateu, J. (2021) Revisiting the
#'   random shift approach for testing in spatial statistics. *Spatial Statistics* 42.
#' @examples
#' library(spatstat)
#' gold <- lapply(murchison, rescale, 1000, "km")
#' set.seed(1)
#' result <- compare_covariates(gold$gold, distfun(gold$faults), gold$greenstone, clusters = "any")
#' result
#' plot(result)
#' @export
compare_covariates <- function(X, covariate, added, ..., nsim = 999, bw = "silverman",
                               bw_added = "silverman", window = NULL, dimyx = NULL,
                               clusters = NULL, baseline = NULL, crs = NULL, by = NULL,
                               times = NULL, focus = c("broad", "local", "both"), subject = NULL,
                               type = NULL) {
  check_dots(...)
  check_given("X", "covariate", "added")
  check_replicates(nsim)
  kernel <- is.null(check_clusters(clusters))
  check_unused(c(focus = !missing(focus) && kernel), "without `clusters`")
  focus <- choose_one(focus, "focus")
  labels <- c(
    label_of(substitute(X), "X"), label_of(substitute(covariate), "covariate"),
    label_of(substitute(added), "added")
  )
  area <- study_area(window, dimyx, baseline, crs, by, times, clusters)
  covariates <- list(covariate, required(added, "added"))
  names(covariates) <- lapply(labels[2:3], covariate_name)
  pooled <- unless_samples(
    X, covariates, area, list(subject = subject, type = type),
    function() read_domain(X, covariates, area)
  )
  call <- match.call()
  shown <- labels[c(1, 3, 2 * !is.null(covariate))]
  if (inherits(pooled, "sample_data")) {
    check_unused(among(c("bw", "bw_added", "focus"), names(call)), "to samples")
    return(with_call(added_in_samples(pooled, nsim, shown), call))
  }
  domains <- nested_domains(pooled, kernel)
  warn_if_location(domains$without)
  fits <- nested_fits(domains, bw, bw_added, labels)
  if (kernel) fits[1:2] <- list(completed(fits$without), blaming_added(completed(fits$with)))
  fits[1:2] <- lapply(fits[1:2], with_clusters, clusters, NULL)
  test <- added_test(domains, fits, clusters, focus, nsim, by)
  if (!kernel) fits$without$tested <- test$tested
  result <- new_covariate_comparison(test, fits, shown)
  result <- with_dispersion(result, test$tested$dispersion, if (kernel) {
    # Replicates can test only a map that differs between them.
    dealt <- has_blocks(domains$added) && is.null(mean_pattern(domains$added))
    clusters_step("compare_covariates", call, NULL, if (dealt) replicate_arguments(domains$added))
  })
  with_call(result, call)
}

added_test <- function(domains, fits, clusters, focus, nsim, by) {
  within <- identical(clusters, "within")
  test <- if (within) dealt_test(domains$without, domains$added$table, nsim)
  if (!is.null(test)) {
    return(test)
  }
  test <- if (is.null(clusters)) {
    distance_between_fits(fits, nsim)
  } else {
    shift_test(domains$without, domains$added$table, focus, nsim)
  }
  if (within && !grepl("between squares", test$about)) {
    fixed <-
      "all the patterns share this map, so replicates cannot test it. It was shifted instead."
    tell_user("{capitalised(fixed)}")
    brief <- "The map is fixed, so it was shifted"
    alike <- neighbours_caution(domains$without, by)
    test$cautions <- c(test$cautions, remark(brief, fixed), alike)
  }
  without <- list(domain = domains$without, tested = test$tested)
  test$fields$effects <- added_effects(without, domains$added$table, !is.null(clusters))
  test
}

# Domains on one grid: `without` the added covariates, with the `added` alone, and `with` both.
nested_domains <- function(pooled, kernel) {
  own <- pooled$from == "covariate"
  part <- function(which, arg) with_table(pooled, which, arg, TRUE, kernel)
  list(without = part(own, "covariate"), added = part(!own, "added"), with = part(TRUE, "added"))
}

nested_fits <- function(domains, bw, bw_added, labels) {
  if (!kernel_takes(domains$with)) {
    return(lapply(domains[c("without", "with")], plain_fit))
  }
  variances <- list(
    covariate_variance(bw, domains$without, "bw"),
    blaming_added(covariate_variance(bw_added, domains$added, "bw_added"))
  )
  continuous <- lengths(lapply(domains[c("without", "added")], function(d) d$table$continuous)) > 0
  fit <- function(domain, variance, labels) {
    planned_fit(domain, smoothing(variance, NULL), "reweight", labels)
  }
  list(
    without = fit(domains$without, variances[[1]], labels[1:2]),
    with = fit(domains$with, joint_variance(variances[continuous]), labels),
    bw_added = user_bandwidth(variances[[2]], domains$added)
  )
}

# The core knows only `covariate` and `bw`. In this `code`, a fault is that of the added ones.
blaming_added <- function(code) {
  withCallingHandlers(code, ppgof_error = function(e) {
    e$message[1] <- gsub("`covariate`", "`added`", gsub("`bw`", "`bw_added`", e$message[1]))
    e$argument <- switch(e$argument %||% "", covariate = "added", bw = "bw_added", e$argument)
    stop(e)
  })
}

distance_between_fits <- function(fits, nsim) {
  outcome <- rust(rs_added_covariate_test, list(
    domain = domain_part(fits$without$domain), model = model_part(fits$without),
    larger_table = table_part(fits$with$domain$table), larger_smoothing = fits$with$model,
    calibration = variant("conditional", seed = draw_seed())
  ))
  outcome$area <- pixel_area(fits$with$domain$grid)
  list(
    fields = distance_fields(calibrated(outcome, run_job(outcome$job, nsim))),
    tested = list(dispersion = fit_dispersion(fits$with)),
    about = "distance between fits; conditional simulation"
  )
}

# `labels` are those of the events, the added covariates and any others.
added_description <- function(about, labels) {
  alone <- length(labels) == 2
  list(
    method = paste0("Test of an added covariate (", about, ")"),
    alternative = paste0("the intensity ", if (!alone) "also ", "depends on the added covariate"),
    data.name = paste0(labels[1], ", adding ", labels[2], if (!alone) paste(" to", labels[3]))
  )
}

new_covariate_comparison <- function(test, fits, labels) {
  fields <- c(added_description(test$about, labels), list(
    bw = fits$without$bw, bw_added = fits$bw_added, fits = fits[c("without", "with")]
  ))
  result <- new_test(c(test$fields, fields), "covariate_comparison", test$cautions)
  if (has_blocks(fits$with$domain)) {
    if (!is.null(fits$with[["clusters"]])) result$fits$with$tested <- tested_fit(fits$with)
    shown <- lapply(compared_fits(result), fit_intensity)
    result$by_pattern <- pattern_peaks(fits$with$domain, shown$with - shown$without)
  }
  result
}

# The fits with and without the added covariates, of the kind that the test used.
compared_fits <- function(test) lapply(test$fits, shown_fit, test = test)
