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
#' @param locations `NULL`, or points in any form that [as_pattern()] takes, with one
#'   time for all or one for each.
#' @export
predict.intensity_spacetime <- function(object, times, locations = NULL, ...) {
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
    return(if (length(times) == 1) images[[1]] else spatstat.geom::as.solist(images))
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
  if (fit$model == "joint") {
    fit$rho[, period_of(t, fit$breaks)]
  } else if (fit$model == "spatial") {
    weights <- fit$event_weights * stats::dnorm(t, fit$times, fit$bwtime)
    model <- smoothing(fit$variance, NULL)
    kernel_fit(domain$table, domain$events$sites, model, event_weights = weights)$rho
  } else {
    z <- fit$series[period_of(c(t, fit$times), fit$breaks)]
    spatial_fit(domain, fit$varcov, fit$event_weights * stats::dnorm((z[-1] - z[1]) / fit$bw))
  }
}

#' @rdname intensity_spacetime
#' @export
plot.intensity_spacetime <- function(x, times = NULL, ...) {
  check_graphics(...)
  times <- as_times(times %||% (x$trange[1] + diff(x$trange) * c(1, 3, 5, 7) / 8), "times")
  images <- lapply(times, function(t) predict(x, t))
  local_panels(length(times))
  draw_pair(images, paste("Intensity at", time_labels(x, times)), ...)
  invisible(x)
}
