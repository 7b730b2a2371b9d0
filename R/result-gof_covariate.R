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
#' @param which `NULL`, or the names or numbers of the panels to draw; see [plot_panels].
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
  pooled <- object$choices$method == "recurrence" && is_joined(grid)
  if (pooled && is_one_ground(grid$blocks)) image <- image[[1]]
  as_map(structure(image, critical = critical_value(map$maxima, alpha)), as, "residual")
}

#' @rdname plot.gof_covariate
#' @export
residuals.gof_model <- residuals.gof_covariate

#' @rdname plot.gof_covariate
#' @export
plot.gof_covariate <- function(x, ..., alpha = 0.05, pattern = NULL, which = NULL) {
  check_graphics(...)
  x <- migrated(x)
  view <- pattern_view(x, visible_fit(shown_fit(x)), pattern, alpha)
  grid <- view$fit$domain$grid
  unit <- intensity_unit(grid)
  maps <- fitted_maps(view$fit, x$varcov)
  source <- if (inherits(x, "gof_model")) "Fitted model" else "Estimate from covariates"
  titles <- paste0(c("Estimate from locations", source), view$suffix)
  names(titles) <- c("locations", "map")
  panels <- map_panels(
    grid, maps, titles, unit, function(k) if (k == 2) draw_events(view$fit$domain)
  )
  panels$residuals <- if (x$choices$statistic == "matched") {
    residual_panel(view, "Standardised difference")
  } else {
    residual_panel(
      view, draw = function(...) draw_difference(maps[[1]], maps[[2]], ..., unit = unit)
    )
  }
  if (!is.null(x[["calibration"]])) {
    panels$locations$spare <- TRUE
    panels$counts <- panel(function(...) draw_predicted_counts(x, ...))
  }
  if (!is.null(x[["verdict"]])) panels <- c(panels, share_panels(x$explained))
  draw_panels(
    c(panels, list(test = calibration_panel(x))), which, ..., heading = verdict_heading(x)
  )
  invisible(x)
}

# A view's residuals, or what is drawn in their place, with the significant regions outlined.
residual_panel <- function(view, title, draw = NULL) {
  standardised <- function(...) {
    draw_signed(view$residual, title, ..., unit = plain_unit("standard errors"))
  }
  map_panel(view$fit$domain$grid, function(...) {
    (draw %||% standardised)(...)
    draw_outlines(view$residual, view$critical)
    draw_events(view$events)
  })
}

#' @rdname plot.gof_covariate
#' @export
plot.gof_model <- plot.gof_covariate

# The `fit`, its `residual` and its `events` for the pattern that is plotted, with a `suffix` for
# titles and the map's `critical` value.
pattern_view <- function(test, fit, pattern, alpha = 0.05) {
  residual <- residuals(test, alpha = alpha)
  view <- list(
    fit = fit, residual = residual, critical = attr(residual, "critical"), events = fit$domain
  )
  grid <- fit$domain$grid
  if (!has_blocks(fit$domain)) {
    return(view)
  }
  worst <- which.max(abs(test[["by_pattern"]]$residual %||% pattern_sizes(fit$domain)))
  k <- pattern_number(pattern %||% worst, fit$domain)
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

# The estimate from the locations, and the fit.
fitted_maps <- function(fit, varcov) {
  list(spatial_image(fit$domain, varcov), grid_image(fit$domain$grid, fit_intensity(fit)))
}

#' @rdname plot.gof_covariate
#' @export
as.data.frame.gof_covariate <- function(x,
                                        row.names = NULL, # nolint: object_name_linter.
                                        optional = FALSE, ...) {
  x <- migrated(x)
  values <- list(fitted = fit_intensity(shown_fit(x)), residual = residual_map(x, 0)$image)
  site_frame(x$fit$domain$grid, values)
}

#' @rdname plot.gof_covariate
#' @export
as.data.frame.gof_model <- as.data.frame.gof_covariate
