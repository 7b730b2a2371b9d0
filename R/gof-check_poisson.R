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
#' @param object The result of [gof_covariate()] or [intensity_covariate()].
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
  fit <- if (inherits(object, "gof_covariate")) object$fit else object
  if (!inherits(fit, "intensity_covariate")) {
    stop_input("object", "must be the result of `gof_covariate()` or `intensity_covariate()`.")
  }
  check_replicates(nsim, least = 2)
  check_limit(curve_points * nsim, "pixels", "nsim", "stored values", "Use fewer simulations.")
  if (!is.null(rmax)) check_positive(rmax, "rmax")
  check_format(fit)
  check_one_pattern(fit, "object")
  geometry <- planar_geometry(fit$X$window)
  r <- k_distances(geometry, fit$X$n, rmax)
  k_function <- function(X) inhomogeneous_k(X, refit_at_events(fit, X), r, geometry)
  draw <- pattern_simulator(fit)
  K <- do.call(cbind, c(list(k_function(fit$X)), run_in_r(nsim, function() k_function(draw()))))
  new_poisson_check(r, list(K = K, L = sqrt(K / pi)))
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
