#' Envelopes and deviation tests for a fitted intensity
#'
#' Simulates Poisson patterns from the fit, and compares a summary function of the
#' data with theirs. Through this method spatstat's `dclf.test()` and
#' `mad.test()` work on a fit or a test result.
#'
#' @details
#' The intensity is fitted again to every simulated pattern, with the bandwidths
#' of the original fit, and passed to `fun` as `lambda`: its values at the events.
#' Without that the data, which the fit follows, would be treated differently
#' from the simulations.
#'
#' Do not use `bits.test()` or `dg.test()` on these objects: their second stage
#' would test complete spatial randomness instead.
#'
#' @param Y The result of [intensity_covariate()] or [gof_covariate()].
#' @param fun `NULL`, or a summary function such as `Kinhom` or `pcfinhom`. The
#'   default is a faster equivalent of `Linhom` with translation edge correction.
#' @param nsim An integer: the number of simulations.
#' @param ... Arguments of [spatstat.explore::envelope()] and of `fun`.
#' @param simulate `NULL`, or another source of patterns, in any form that
#'   [spatstat.explore::envelope()] takes.
#' @param Yname `NULL`, or a string: the data's name in the output.
#' @return An `envelope`.
#' @seealso [check_poisson()]
#' @examples
#' library(spatstat)
#' set.seed(1)
#' fit <- intensity_covariate(bei, bei.extra$elev)
#' plot(envelope(fit, nsim = 19, verbose = FALSE))
#' dclf.test(fit, nsim = 19, verbose = FALSE)
#' @export
envelope.intensity_covariate <- function(Y, fun = NULL, nsim = 99, ..., simulate = NULL,
                                         Yname = NULL) { # nolint: object_name_linter.
  check_format(Y)
  check_replicates(nsim)
  if (!is.null(fun)) fun <- blaming("fun", "must be a function", match.fun(fun))
  summary <- fun %||% default_summary(Y, ...names())
  accepted <- names(formals(summary))
  refitted <- function(X, ...) {
    arguments <- c(list(lambda = refit_at_events(Y, X)), list(...))
    if (!"..." %in% accepted) arguments <- arguments[names(arguments) %in% accepted]
    do.call(summary, c(list(quote(X)), arguments))
  }
  spatstat.explore::envelope(
    Y$X, refitted, nsim, ...,
    simulate = simulate %||% pattern_simulator(Y), Yname = Yname %||% label_of(substitute(Y), "fit")
  )
}

#' @rdname envelope.intensity_covariate
#' @export
envelope.gof_covariate <- function(Y, fun = NULL, nsim = 99, ..., simulate = NULL,
                                   Yname = NULL) { # nolint: object_name_linter.
  name <- Yname %||% label_of(substitute(Y), "result")
  envelope(Y$fit, fun, nsim, ..., simulate = simulate, Yname = name)
}

# Ours, unless an argument asks for something that only spatstat's can do.
default_summary <- function(fit, given) {
  special <- setdiff(names(formals(spatstat.explore::Kinhom)), c("r", "rmax", "lambda"))
  general <- names(formals(spatstat.explore::envelope.ppp))
  check_names(given, c(general, special, "r", "rmax", "internal", "silent"))
  if (any(given %in% special)) spatstat.explore::Linhom else fast_l_function(fit$X)
}

refit_at_events <- function(fit, X) {
  events <- locate(fit$domain$grid, X$x, X$y)["sites"]
  if (anyNA(events$sites)) stop_input("simulate", "gave events outside the fit's pixels.")
  rust(rs_fit_covariate, fit_spec(fit, events = events))$rho[events$sites] /
    pixel_area(fit$domain$grid)
}

# The inhomogeneous L function for patterns in the window of `data`.
fast_l_function <- function(data) {
  geometry <- planar_geometry(data$window)
  function(X, lambda, ..., r = NULL, rmax = NULL) {
    r <- r %||% k_distances(geometry, data$n, rmax)
    spatstat.explore::fv(
      data.frame(r = r, theo = r, trans = sqrt(inhomogeneous_k(X, lambda, r, geometry) / pi)),
      ylab = quote(L[inhom](r)), valu = "trans", fmla = . ~ r, alim = range(r),
      labl = c("r", "{%s[%s]^{pois}}(r)", "{hat(%s)[%s]^{trans}}(r)"),
      desc = c("distance argument r", "theoretical Poisson %s", "translation-corrected %s"),
      unitname = spatstat.geom::unitname(X), fname = c("L", "inhom")
    )
  }
}

# spatstat's default: a quarter of the shorter side, or about 1,000 neighbours.
k_distances <- function(geometry, count, rmax) {
  rmax <- rmax %||% min(min(geometry$sides) / 4, sqrt(1000 * geometry$volume / (pi * count)))
  seq(0, rmax, length.out = 513)
}

# At the evenly spaced distances `r`, which start at zero. It is renormalised, as
# in spatstat, so that the reciprocal intensities add up to the area.
inhomogeneous_k <- function(X, lambda, r, geometry) {
  if (length(r) < 2 || !isTRUE(all.equal(r, seq(0, max(r), length.out = length(r))))) {
    stop_input("r", "must be evenly spaced distances, starting at zero.")
  }
  if (X$n < 2) {
    return(numeric(length(r)))
  }
  settings <- list(
    points = cbind(X$x - geometry$corner[1], X$y - geometry$corner[2]),
    weights = 1 / lambda, step = r[2], count = length(r)
  )
  rust(rs_k_function, geometry, settings) * geometry$volume / sum(1 / lambda)
}
