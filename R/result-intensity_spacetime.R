#' @export
print.intensity_spacetime <- function(x, ...) {
  check_format(x)
  formula <- c(joint = "rho(Z(u, t))", spatial = "rho(Z(u), t)", temporal = "rho(u, Z(t))")
  cat("Intensity in space and time: ", formula[[x$model]], "\n", sep = "")
  period <- time_labels(x, x$trange)
  cat(length(x$times), " events from ", period[1], " to ", period[2], "\n", sep = "")
  print_bandwidth("bandwidth", x$bw)
  print_bandwidth("bandwidth in time", x[["bwtime"]])
  print_bandwidth("spatial bandwidth", x[["varcov"]])
  invisible(x)
}

time_labels <- function(fit, times) {
  dated <- inherits(fit$time_class, c("Date", "POSIXct"))
  if (dated) attributes(times) <- attributes(unname(fit$time_class))
  if (dated) format(times) else as.character(signif(times, 6))
}

#' @rdname intensity_spacetime
#' @param object,x The result of `intensity_spacetime()`.
#' @param as A string: the class of the maps. `"terra"` and `"stars"` have a layer for each time.
#' @param locations `NULL`, or points in any form that [as_pattern()] takes, with one
#'   time for all or one for each.
#' @export
predict.intensity_spacetime <- function(object, times, locations = NULL, ...,
                                        as = c("im", "terra", "stars")) {
  check_dots(...)
  check_format(object)
  check_given("times")
  times <- as_times(times, "times")
  if (length(times) == 0 || any(times < object$trange[1] | times > object$trange[2])) {
    stop_input("times", "must lie in the period observed: {time_labels(object, object$trange)}.")
  }
  grid <- object$domain$grid
  at_time <- function(t) spacetime_per_pixel(object, t) / pixel_area(grid)
  if (is.null(locations)) {
    images <- lapply(times, function(t) grid_image(grid, at_time(t)))
    names(images) <- time_labels(object, times)
    images <- if (length(times) == 1) images[[1]] else spatstat.geom::as.solist(images)
    return(as_map(images, choose_one(as, "as"), "intensity"))
  }
  sites <- sites_at(locations, grid, object$domain$X$window)
  if (!length(times) %in% c(1, length(sites))) {
    stop_input("times", "must have one value, or one for each location.")
  }
  group <- rep_len(match(times, unique(times)), length(sites))
  unsplit(Map(function(t, sites) at_time(t)[sites], unique(times), split(sites, group)), group)
}

spacetime_per_pixel <- function(fit, t) {
  domain <- fit$domain
  rate <- if (fit$model == "joint") {
    fit$rho[, period_of(t, fit$breaks)]
  } else if (fit$model == "spatial") {
    weights <- fit$event_weights * stats::dnorm(t, fit$times, fit$bwtime)
    model <- smoothing(fit$variance, NULL)
    kernel_fit(domain$table, domain$events$sites, model, event_weights = weights)$rho
  } else {
    z <- fit$series[period_of(c(t, fit$times), fit$breaks)]
    weights <- fit$event_weights * stats::dnorm((z[-1] - z[1]) / fit$bw)
    spatial_fit(domain, fit$varcov, weights) / smoothed_baseline(domain, fit$varcov)
  }
  if (is.null(domain$exposure)) rate else replace(rate * domain$exposure, is.na(rate), 0)
}

#' @rdname intensity_spacetime
#' @export
plot.intensity_spacetime <- function(x, times = NULL, ...) {
  check_graphics(...)
  times <- shown_times(x, times)
  images <- lapply(times, function(t) predict(x, t))
  per <- if (inherits(x$time_class, "Date")) "day" else if (is_dates(x$time_class)) "second"
  unit <- paste(intensity_unit(x$domain$grid), "and", per %||% "unit of time")
  local_panels(length(times))
  draw_pair(images, paste("Intensity at", time_labels(x, times)), ..., unit = unit)
  invisible(x)
}

#' @export
as.data.frame.intensity_spacetime <- function(x,
                                              row.names = NULL, # nolint: object_name_linter.
                                              optional = FALSE, ..., times = NULL) {
  check_format(x)
  grid <- x$domain$grid
  at <- function(t) {
    site_frame(grid, list(time = t, intensity = spacetime_per_pixel(x, t) / pixel_area(grid)))
  }
  frame <- do.call(rbind, lapply(shown_times(x, times), at))
  attributes(frame$time) <- attributes(unname(x$time_class))
  frame
}

shown_times <- function(fit, times) {
  as_times(times %||% (fit$trange[1] + diff(fit$trange) * c(1, 3, 5, 7) / 8), "times")
}
