#' What every fit can do
#'
#' `fitted()` maps the fitted intensity, and `residuals()` maps where the events depart from it.
#' `simulate()` draws patterns of independent events from it, and `update()` makes the result again
#' with changed arguments. They take every fit, and every test of one.
#'
#' @details
#' An intensity is that of one pattern, per unit of area. For several patterns `fitted()` gives a
#' list with a map of each, and each simulation is a list of patterns. With `clusters = "within"`
#' and maps that all the patterns share, both are for the mean pattern.
#'
#' A test gives the fit that it tested, and [compare_covariates()] the one with the added
#' covariates. The residuals of a kernel fit are those of [gof_covariate()] with the same
#' `clusters`. For [intensity_spacetime()] the maps are totals over the period observed, and
#' simulated events have their times as marks.
#'
#' @param object The result of [intensity_covariate()], [intensity_model()], [explain_pattern()],
#'   [intensity_spacetime()], [gof_covariate()], [gof_model()] or [compare_covariates()].
#' @param ... For `residuals()`, arguments of [residuals.gof_covariate()]. For `fitted()` of a fit,
#'   those of its `predict()`. Otherwise must be empty.
#' @inheritParams predict.intensity_covariate
#' @return `fitted()` and `residuals()` return an `im`, or a list of them. `simulate()` returns a
#'   list with `nsim` elements.
#' @examples
#' library(spatstat)
#' fit <- intensity_covariate(bei, bei.extra$elev)
#' plot(fitted(fit))
#' plot(residuals(fit))
#' update(fit, covariate = bei.extra$grad)
#' @name fit_methods
NULL

#' @rdname fit_methods
#' @export
fitted.intensity_covariate <- function(object, ...) {
  suppressMessages(predict(object, ...), "ppgof_message")
}

#' @rdname fit_methods
#' @export
fitted.pattern_explanation <- fitted.intensity_covariate

#' @rdname fit_methods
#' @export
fitted.ppgof_test <- function(object, ..., as = c("im", "terra", "stars"), pattern = NULL) {
  check_dots(...)
  predicted(visible_fit(shown_fit(migrated(object))), NULL, pattern, choose_one(as, "as"))
}

#' @rdname fit_methods
#' @export
residuals.intensity_covariate <- function(object, ...) {
  residuals(residual_test(completed(migrated(object))), ...)
}

#' @rdname fit_methods
#' @export
residuals.ppgof_test <- function(object, ...) {
  residuals(residual_test(fit_of(object, "object")), ...)
}

# As much of a test of a fit as its map of residuals needs.
residual_test <- function(fit) {
  check_mapped(fit$domain, "object")
  clusters <- fit[["clusters"]] %||% "none"
  method <- switch(clusters,
    any = "far pairs", within = "recurrence",
    none = if (needs_relabelling(fit$domain)) "conditional" else "bootstrap"
  )
  test <- list(fit = fit, choices = list(method = method, seed = 0))
  if (clusters == "none") test$varcov <- quiet_variance(fit$domain)
  if (clusters == "any") {
    far <- with_own_stream(
      far_pairs_test(fit$domain, hypothesis_part(fit), fit[["reach"]], 1, profile = FALSE)
    )
    test$reach <- far$fields$reach
    test$fit$tested <- far$tested
  }
  new_result(test, "gof_model")
}

#' @rdname fit_methods
#' @export
simulate.ppgof_test <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots(...)
  simulate_fit(visible_fit(shown_fit(migrated(object))), nsim, seed)
}

#' @rdname fit_methods
#' @export
simulate.pattern_explanation <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots(...)
  simulate_fit(fit_of(object, "object"), nsim, seed)
}

simulate_fit <- function(fit, nsim, seed) {
  check_mapped(fit$domain, "object")
  fit$per_pixel <- fit$per_pixel / fit$domain$patterns$copies
  draws <- lapply(block_fits(fit), function(own) {
    draw <- pattern_simulator(own)
    held <- pattern_holder(own$domain$grid, "object")
    function() held(draw())
  })
  several <- function() {
    spatstat.geom::as.solist(stats::setNames(lapply(draws, do.call, list()), names(fit$X)))
  }
  seeded_simulation(sum(fit$per_pixel), nsim, seed, on_patterns(fit$domain,
    one = as_simulations(run_in_r(nsim, draws[[1]])),
    shared = as_simulations(run_in_r(nsim, draws[[1]])), own = run_in_r(nsim, several)
  ))
}

as_simulations <- function(patterns) {
  spatstat.geom::as.solist(stats::setNames(patterns, paste("Simulation", seq_along(patterns))))
}

# Runs the `code` that draws `nsim` patterns of about this `size`, from the user's `seed`.
seeded_simulation <- function(size, nsim, seed, code) {
  check_replicates(nsim)
  check_limit(nsim * size / 10, "events", "nsim", "tens of events", "Use fewer.")
  if (!is.null(seed)) {
    check_count(seed, "seed", least = -.Machine$integer.max)
    state <- random_state()
    on.exit(set_random_state(state))
    set.seed(seed)
  }
  code
}

#' @export
getCall.ppgof_test <- function(x, ...) { # nolint: object_name_linter.
  x[["call"]] %||% stop_input(
    "object", "holds no call: it is part of another result, or an earlier release stored it.",
    "Call the function again."
  )
}

#' @export
getCall.intensity_covariate <- getCall.ppgof_test # nolint: object_name_linter.

#' @export
getCall.intensity_spacetime <- getCall.ppgof_test # nolint: object_name_linter.

#' @export
getCall.pattern_explanation <- getCall.ppgof_test # nolint: object_name_linter.

#' @export
getCall.intensity_model <- getCall.ppgof_test # nolint: object_name_linter.
