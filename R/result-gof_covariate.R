#' Where does the model fail?
#'
#' `residuals()` maps the standardised difference between the events and the
#' fitted intensity. `plot()` shows the two estimates, their difference, and the
#' statistic among its replicates. It outlines the regions with significantly
#' too many events in dark red, and too few in dark blue.
#'
#' @details
#' The events and the fitted intensity are both smoothed with the test's spatial
#' kernel, so no smoothing bias remains, and scaled to local counts \eqn{O} and
#' \eqn{E}. The residual is \eqn{2 (\sqrt{O + 3/8} - \sqrt{E + 3/8})}, which is
#' roughly standard normal for a Poisson process. The third panel shows it for
#' the matched statistic, and the plain difference for the direct one.
#'
#' A region is significant where the absolute residual exceeds what its maximum
#' over the window reaches in a share `alpha` of the replicates. So if the model
#' is right, the chance that anything is outlined is `alpha`. The test's own
#' replicates, up to 999 of them, are drawn again for this; an asymptotic test
#' uses Algorithm 1. Too many events in one place raise the fit at other places
#' with the same covariate values, which may then show too few.
#'
#' With `clusters = "any"` the residual is the smoothed difference over its standard
#' deviation, allowing for clustering within the reach, and the replicates are the test's.
#' The last panel then shows the p-value over a range of reaches.
#'
#' @param x,object The result of [gof_covariate()] or [gof_model()].
#' @param alpha A number: the family-wise significance level.
#' @param ... For `plot()`, arguments of [spatstat.geom::plot.im()] for the maps.
#'   For `residuals()`, must be empty.
#' @return `residuals()` returns an `im`, with the significance threshold as
#'   attribute `critical`. `plot()` returns `x`, invisibly.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' result <- gof_covariate(bei, bei.extra$elev, clusters = "any", reach = 30)
#' plot(result)
#' excess <- residuals(result)
#' area(levelset(excess, attr(excess, "critical"), ">"))
#' @rdname plot.gof_covariate
#' @export
residuals.gof_covariate <- function(object, ..., alpha = 0.05) {
  check_dots(...)
  object <- migrated(object)
  check_probability(alpha, "alpha")
  fit <- object$fit
  nsim <- if (length(object$replicates) == 0) 999 else min(length(object$replicates), 999)
  map <- if (object$choices$method == "far pairs") {
    far_pairs_map(fit$domain, hypothesis_part(fit), object$reach, object$choices$seed, nsim)
  } else {
    distance_map(object, nsim)
  }
  structure(grid_image(fit$domain$grid, map$image), critical = critical_value(map$maxima, alpha))
}

#' @rdname plot.gof_covariate
#' @export
residuals.gof_model <- residuals.gof_covariate

#' @rdname plot.gof_covariate
#' @export
plot.gof_covariate <- function(x, ..., alpha = 0.05) {
  check_graphics(...)
  residual <- residuals(x, alpha = alpha)
  domain <- x$fit$domain
  spatial <- spatial_image(domain, x$varcov)
  fitted <- grid_image(domain$grid, x$fit$per_pixel / pixel_area(domain$grid))
  source <- if (inherits(x, "gof_model")) "Fitted model" else "Estimate from covariates"
  local_panels(4)
  draw_pair(list(spatial, fitted), c("Estimate from locations", source), ...)
  if (migrated(x)$choices$statistic == "matched") {
    draw_map(residual, "Standardised difference", signed = TRUE, ...)
  } else {
    draw_difference(spatial, fitted, ...)
  }
  draw_outlines(residual, attr(residual, "critical"))
  draw_calibration(x)
  invisible(x)
}

#' @rdname plot.gof_covariate
#' @export
plot.gof_model <- plot.gof_covariate

#' @rdname envelope.intensity_covariate
#' @export
envelope.gof_covariate <- function(Y, fun = NULL, nsim = 99, ..., simulate = NULL,
                                   Yname = NULL) { # nolint: object_name_linter.
  name <- Yname %||% label_of(substitute(Y), "result")
  envelope(Y$fit, fun, nsim, ..., simulate = simulate, Yname = name)
}
