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
  check_limit(513 * nsim, "pixels", "nsim", "stored values", "Use fewer simulations.")
  if (!is.null(rmax)) check_positive(rmax, "rmax")
  check_format(fit)
  geometry <- planar_geometry(fit$X$window)
  r <- k_distances(geometry, fit$X$n, rmax)
  k_function <- function(X) inhomogeneous_k(X, refit_at_events(fit, X), r, geometry)
  draw <- pattern_simulator(fit)
  K <- do.call(cbind, c(list(k_function(fit$X)), run_in_r(nsim, function() k_function(draw()))))
  curves <- list(K = K, L = sqrt(K / pi))
  # Each curve is compared with the mean of the others, as in spatstat.
  gaps <- lapply(curves, function(f) abs(f - rowMeans(f)) * (nsim + 1) / nsim)
  statistics <- unname(c(
    lapply(gaps, function(gap) max(r) * colMeans(gap^2)), lapply(gaps, apply, 2, max)
  ))
  table <- data.frame(
    test = rep(c("dclf", "mad"), each = 2), summary = c("K", "L"),
    statistic = vapply(statistics, `[`, numeric(1), 1),
    p.value = vapply(statistics, function(s) upper_p_value(s[1], s[-1]), numeric(1))
  )
  envelopes <- lapply(curves, function(f) {
    data.frame(r = r, obs = f[, 1], lo = apply(f[, -1], 1, min), hi = apply(f[, -1], 1, max))
  })
  structure(
    table,
    envelopes = envelopes, nsim = nsim, format_version = format_version,
    class = c("poisson_check", "data.frame")
  )
}

#' @export
print.poisson_check <- function(x, ...) {
  cat("Tests of the inhomogeneous Poisson assumption,", attr(x, "nsim"), "simulations\n\n")
  print(as.data.frame(x), row.names = FALSE, digits = 3)
  invisible(x)
}

#' @export
plot.poisson_check <- function(x, ...) {
  check_graphics(...)
  check_format(attributes(x))
  local_panels(2)
  graphics::par(mar = c(3.5, 3.5, 2, 1))
  for (name in c("K", "L")) {
    curves <- attr(x, "envelopes")[[name]]
    defaults <- list(
      x = range(curves$r), y = range(curves$lo, curves$hi, curves$obs), type = "n",
      xlab = "Distance", ylab = paste("Inhomogeneous", name)
    )
    draw_with(plot, defaults, ...)
    draw_band(curves$r, curves$lo, curves$hi, colours$band)
    graphics::lines(curves$r, curves$obs, lwd = 2)
    graphics::legend(
      "topleft", c("data", "simulations"),
      lwd = c(2, 8), col = c("black", colours$band), bty = "n"
    )
  }
  invisible(x)
}
