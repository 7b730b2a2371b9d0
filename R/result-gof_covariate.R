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
#' The plot is then headed by the verdict. Its last panels show the share explained, and the
#' p-value over a range of reaches.
#'
#' @param x,object The result of [gof_covariate()] or [gof_model()].
#' @param as A string: the class of the map. `"terra"` and `"stars"` carry the reference system.
#' @param pattern `NULL`, or the name or number of the pattern to show, if there are several. The
#'   default is the one that fits worst.
#' @param row.names,optional Ignored; required by the generic.
#' @param alpha A number: the family-wise significance level.
#' @param ... For `plot()`, arguments of [spatstat.geom::plot.im()] for the maps.
#'   For `residuals()`, must be empty.
#' @return `residuals()` returns an `im`, with the significance threshold as
#'   attribute `critical`; for several patterns, a list of them. `as.data.frame()` has a row for
#'   each pixel, with `x`, `y`, the `fitted` intensity and the `residual`.
#'   `plot()` returns `x`, invisibly.
#' @examples
#' library(spatstat)
#' set.seed(1)
#' result <- gof_covariate(bei, bei.extra$elev, clusters = "any", reach = 30)
#' plot(result)
#' excess <- residuals(result)
#' area(levelset(excess, attr(excess, "critical"), ">"))
#' @rdname plot.gof_covariate
#' @export
residuals.gof_covariate <- function(object, ..., alpha = 0.05, as = c("im", "terra", "stars")) {
  check_dots(...)
  object <- migrated(object)
  check_probability(alpha, "alpha")
  as <- choose_one(as, "as", c("im", "terra", "stars"))
  nsim <- if (length(object$replicates) == 0) 999 else min(length(object$replicates), 999)
  map <- residual_map(object, nsim)
  grid <- object$fit$domain$grid
  image <- grid_image(grid, map$image)
  # What recurs is one map for all the patterns.
  pooled <- object$choices$method == "recurrence" && !is.null(grid$blocks)
  if (pooled && is_one_ground(grid$blocks)) image <- image[[1]]
  as_map(structure(image, critical = critical_value(map$maxima, alpha)), as, "residual")
}

#' @rdname plot.gof_covariate
#' @export
residuals.gof_model <- residuals.gof_covariate

#' @rdname plot.gof_covariate
#' @export
plot.gof_covariate <- function(x, ..., alpha = 0.05, pattern = NULL) {
  check_graphics(...)
  view <- pattern_view(x, shown_fit(migrated(x)), pattern, alpha)
  fit <- view$fit
  local_panels(if (is.null(x[["verdict"]])) 4 else 6, heading = verdict_heading(x))
  maps <- fitted_maps(fit, x$varcov)
  source <- if (inherits(x, "gof_model")) "Fitted model" else "Estimate from covariates"
  titles <- paste0(c("Estimate from locations", source), view$suffix)
  shown <- if (is.null(x[["calibration"]])) 1:2 else 2
  draw_pair(maps[shown], titles[shown], ..., unit = intensity_unit(fit$domain$grid))
  if (length(shown) == 1) plot_calibration_curve(x)
  if (migrated(x)$choices$statistic == "matched") {
    draw_map(view$residual, "Standardised difference", signed = TRUE, ..., unit = "standard errors")
  } else {
    draw_difference(maps[[1]], maps[[2]], ..., unit = intensity_unit(fit$domain$grid))
  }
  draw_outlines(view$residual, view$critical)
  draw_events(view$events)
  if (!is.null(x[["verdict"]])) draw_shares(x$explained)
  draw_calibration(x)
  if (!is.null(x[["explained"]]$passing)) draw_parts(x$explained)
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
  fitted_envelope(Y$fit, fun, nsim, ..., simulate = simulate, name = name, caller = parent.frame())
}

# The `fit`, its `residual` and its `events` for the pattern that is plotted, with a `suffix` for
# titles and the map's `critical` value.
pattern_view <- function(test, fit, pattern, alpha = 0.05) {
  residual <- residuals(test, alpha = alpha)
  view <- list(
    fit = fit, residual = residual, critical = attr(residual, "critical"), events = fit$domain
  )
  grid <- fit$domain$grid
  if (is.null(grid$blocks)) {
    return(view)
  }
  worst <- which.max(abs(test[["by_pattern"]]$residual %||% pattern_sizes(fit$domain)))
  k <- pattern_number(pattern %||% worst, grid)
  view$suffix <- paste0(": ", names(grid$blocks)[k])
  view$fit <- fit_of_pattern(fit, k)
  view$pattern <- k
  if (spatstat.geom::is.im(residual)) {
    view$events$grid <- grid$blocks[[k]]
    view$events$events$x <- fit$domain$events$x - rep(grid$first, pattern_sizes(fit$domain))
  } else {
    view[c("residual", "events")] <- list(residual[[k]], view$fit$domain)
  }
  view
}

# The fit that was tested.
shown_fit <- function(test) {
  if (is_any_kind(test$choices$clusters)) as_tested(test$fit) else test$fit
}

# The estimate from the locations, and the fit.
fitted_maps <- function(fit, varcov) {
  list(spatial_image(fit$domain, varcov), predicted(visible_fit(fit, varcov), NULL, NULL, "im"))
}

# A log-linear fit with controls lies on them, and must be smoothed to be seen.
visible_fit <- function(fit, varcov = quiet_variance(fit$domain)) {
  if (!is.null(fit$domain$controls) && !inherits(fit, "intensity_covariate")) {
    level <- mean(fit$per_pixel)
    spiky <- list(grid = fit$domain$grid, exposure = fit$per_pixel / level)
    fit$per_pixel <- level * smoothed_baseline(spiky, varcov)
  }
  fit
}

quiet_variance <- function(domain) suppressWarnings(spatial_variance("plugin", domain))

#' @rdname plot.gof_covariate
#' @export
as.data.frame.gof_covariate <- function(x,
                                        row.names = NULL, # nolint: object_name_linter.
                                        optional = FALSE, ...) {
  x <- migrated(x)
  grid <- x$fit$domain$grid
  fitted <- shown_fit(x)$per_pixel / pixel_area(grid)
  site_frame(grid, list(fitted = fitted, residual = residual_map(x, 0)$image))
}

#' @rdname plot.gof_covariate
#' @export
as.data.frame.gof_model <- as.data.frame.gof_covariate
