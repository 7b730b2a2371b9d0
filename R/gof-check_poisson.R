#' Are the events independent?
#'
#' [gof_covariate()] assumes a Poisson process: given the intensity, events
#' neither attract nor repel each other. This checks that assumption with the
#' Diggle-Cressie-Loosmore-Ford test and the maximum absolute deviation test, each
#' on the inhomogeneous K and L functions, from one set of simulations.
#'
#' @details
#' The intensity is refitted on each simulation, as in
#' [envelope.intensity_covariate()]. Small p-values mean clustering, regularity or
#' a missing covariate, which no single pattern can tell apart. `plot()` shows the
#' distances at which the data leave the envelopes. For clustering, see the
#' argument `clusters` of [gof_covariate()].
#'
#' Patterns are drawn from the fitted intensity, as a Poisson process or, if the result has a fitted
#' family of `clusters`, as that. With controls the label of a case is instead drawn again among the
#' cases and controls together, so clusters that they share do not count. Several patterns on one
#' ground are laid over each other. On a network the K function is spatstat's `linearKinhom()`, and
#' L is its square root.
#'
#' @param object The result of [gof_covariate()], [intensity_covariate()], [intensity_model()],
#'   [explain_pattern()], [gof_model()] or [compare_covariates()].
#' @param ... Must be empty.
#' @param nsim An integer: the number of simulations.
#' @param rmax `NULL`, or a number: the greatest distance. The default is that of
#'   spatstat's `Kinhom()`.
#' @return A data frame of class `poisson_check`, with the columns `test`,
#'   `summary`, `statistic` and `p.value`. Its attribute `envelopes` has, for `K`
#'   and `L`, the observed curve and the range of the simulated ones.
#' @references Loosmore, N. B. and Ford, E. D. (2006) Statistical inference using
#'   the G or K point pattern spatial statistics. *Ecology* 87, 1925–1931.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' check <- check_poisson(intensity_covariate(bei, bei.extra$elev), nsim = 19)
#' check
#' plot(check)
#' @export
check_poisson <- function(object, ..., nsim = 99, rmax = NULL) {
  check_dots(...)
  check_given("object")
  label <- label_of(substitute(object), "object")
  process <- fitted_process(object, "object")
  check_replicates(nsim, least = 2)
  check_limit(curve_points * nsim, "pixels", "nsim", "stored values", "Use fewer simulations.")
  if (!is.null(rmax)) check_positive(rmax, "rmax")
  network <- inherits(process$X, "lpp")
  estimator <- if (network) network_k(process$X, rmax) else planar_k(process$X, rmax)
  k_function <- function(X) estimator$K(X, process$lambda(X))
  K <- cbind(k_function(process$X), do.call(cbind, run_in_r(nsim, function() {
    k_function(process$draw())
  })))
  check <- new_poisson_check(estimator$r, list(K = K, L = sqrt(K / if (network) 1 else pi)))
  structure(
    check, simulated = process$simulated, step = step_after_check(object, label),
    units = if (!network) process$X$window$units
  )
}

# What to do with a result, which the user calls `label`, if its events turn out to be clustered.
# NULL if it does not say.
step_after_check <- function(object, label) {
  if (inherits(object, "intensity_model")) {
    periods <- replicate_arguments(migrated(object)$domain)
    return(clusters_step("gof_model", call("gof_model", model = str2lang(label)), NULL, periods))
  }
  test <- if (inherits(object, "pattern_explanation")) object$test else object
  if (!inherits(test, "ppgof_test")) {
    return(NULL)
  }
  steps <- lapply(migrated(test)$cautions, `[[`, "step")
  allowed <- assumption_of(test) %in% c("any", "within")
  Find(function(step) length(step$call) > 0, steps) %||%
    if (allowed) new_step("keep the result that was checked, which allows for clusters already")
}

# Each of the `curves` has the data's first, then the simulations'. spatstat makes the tests.
new_poisson_check <- function(r, curves) {
  envelopes <- lapply(curves, simulation_envelope, r = r)
  tests <- unname(c(
    lapply(envelopes, spatstat.explore::dclf.test, use.theory = FALSE, verbose = FALSE),
    lapply(envelopes, spatstat.explore::mad.test, use.theory = FALSE, verbose = FALSE)
  ))
  table <- data.frame(
    test = rep(c("dclf", "mad"), each = 2), summary = c("K", "L"),
    statistic = vapply(tests, function(test) as.numeric(test$statistic[[1]]), numeric(1)),
    p.value = vapply(tests, `[[`, numeric(1), "p.value")
  )
  structure(
    table,
    envelopes = lapply(envelopes, function(e) as.data.frame(e)[c("r", "obs", "lo", "hi")]),
    nsim = ncol(curves$K) - 1, format_version = format_version,
    class = c("poisson_check", "data.frame")
  )
}

simulation_envelope <- function(curves, r) {
  observed <- spatstat.explore::fv(data.frame(r = r, obs = curves[, 1]), valu = "obs", fname = "f")
  spatstat.explore::envelope.matrix(
    curves[, -1],
    rvals = r, observed = curves[, 1], funX = observed, savefuns = TRUE, verbose = FALSE
  )
}
