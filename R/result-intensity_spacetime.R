#' @export
print.intensity_spacetime <- function(x, ...) {
  print_spacetime(migrated(x))
  print_step(new_step("plot() maps it at some times, and predict() at any"))
  invisible(x)
}

print_spacetime <- function(x) {
  formula <- c(joint = "rho(Z(u, t))", spatial = "rho(Z(u), t)", temporal = "rho(u, Z(t))")
  period <- time_labels(x, x$trange)
  bandwidths <- c(
    if (!is.null(x$bw)) paste0(bandwidth_text(x$bw), if (!is.matrix(x$bw)) " in the covariate"),
    if (!is.null(x[["bwtime"]])) {
      paste(c(bandwidth_text(x$bwtime), sprintf("%ss", time_unit(x)), "in time"), collapse = " ")
    },
    bandwidth_text(x[["varcov"]], c("x", "y"))
  )
  print_answer(
    "How does the intensity vary in space and time?",
    paste(count_of(length(x$times), "event"), "from", period[1], "to", period[2]),
    list(Model = formula[[x$model]], Bandwidth = toString(bandwidths))
  )
}

#' @export
summary.intensity_spacetime <- function(object, ...) {
  check_dots(...)
  object <- migrated(object)
  methods <- c(data_methods(object$domain), Cite = citation_text("intensity_covariate"))
  structure(list(fit = object, methods = methods), class = "summary.intensity_spacetime")
}

#' @export
print.summary.intensity_spacetime <- function(x, ...) {
  print_spacetime(x$fit)
  print_record(x$fit[["data"]])
  print_methods(x$methods)
  invisible(x)
}

# NULL if the times are plain numbers.
time_unit <- function(fit) {
  if (inherits(fit$time_class, "Date")) "day" else if (is_dates(fit$time_class)) "second"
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
  object <- migrated(object)
  check_given("times")
  times <- observed_times(object, times)
  grid <- object$domain$grid
  at_time <- function(t) spacetime_per_pixel(object, t) / site_unit(object$domain)
  if (is.null(locations)) {
    images <- spacetime_images(object, times)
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
    spatial_fit(domain, fit$varcov, weights) / smoothed_baseline(domain, fit$varcov) /
      site_shares(domain$grid)
  }
  rate[is.na(rate)] <- 0
  per_pixel <- rate * site_exposure(domain)
  if (!has_controls(domain) || fit$model == "temporal") {
    return(per_pixel)
  }
  per_pixel * sum(rate * true_exposure(domain)) / max(sum(per_pixel), 1e-300)
}

#' @rdname intensity_spacetime
#' @param which `NULL`, or the names or numbers of the panels to draw; see [plot_panels].
#' @export
plot.intensity_spacetime <- function(x, times = NULL, ..., which = NULL) {
  check_graphics(...)
  x <- migrated(x)
  times <- shown_times(x, times)
  images <- spacetime_images(x, times)
  grid <- x$domain$grid
  unit <- intensity_unit(grid, after = paste("and", time_unit(x) %||% "unit of time"))
  labels <- time_labels(x, times)
  titles <- stats::setNames(paste("Intensity at", labels), labels)
  # Each map has the events of the eighth of the period on either side of it.
  near <- function(k) {
    events <- lapply(
      x$domain$events[c("x", "y")], `[`, abs(x$times - times[k]) <= diff(x$trange) / 8
    )
    draw_events(list(grid = grid, events = events))
  }
  draw_panels(map_panels(grid, images, titles, unit, near), which, ...)
  invisible(x)
}

#' @export
as.data.frame.intensity_spacetime <- function(x,
                                              row.names = NULL, # nolint: object_name_linter.
                                              optional = FALSE, ..., times = NULL) {
  x <- migrated(x)
  grid <- x$domain$grid
  at <- function(t) {
    site_frame(grid, list(time = t, intensity = spacetime_per_pixel(x, t) / site_unit(x$domain)))
  }
  frame <- do.call(rbind, lapply(shown_times(x, times), at))
  attributes(frame$time) <- attributes(unname(x$time_class))
  frame
}

observed_times <- function(fit, times) {
  times <- as_times(times, "times")
  if (length(times) == 0 || any(times < fit$trange[1] | times > fit$trange[2])) {
    stop_input("times", "must lie in the period observed: {time_labels(fit, fit$trange)}.")
  }
  times
}

spacetime_images <- function(fit, times) {
  lapply(
    times,
    function(t) grid_image(fit$domain$grid, spacetime_per_pixel(fit, t) / site_unit(fit$domain))
  )
}

shown_times <- function(fit, times) {
  observed_times(fit, times %||% (fit$trange[1] + diff(fit$trange) * c(1, 3, 5, 7) / 8))
}

# The bounds of the periods within which the intensity is taken as constant.
time_steps <- function(fit) {
  if (fit$model == "joint") fit$breaks else seq(fit$trange[1], fit$trange[2], length.out = 129)
}

# The fit of the events between two times.
period_fit <- function(fit, ends) {
  per_pixel <- spacetime_per_pixel(fit, mean(ends)) * diff(ends)
  list(X = fit$domain$X, domain = fit$domain, per_pixel = per_pixel)
}

whole_period_fit <- function(fit) {
  steps <- time_steps(fit)
  add <- function(total, k) {
    own <- period_fit(fit, steps[k + 0:1])
    replace(own, "per_pixel", list(own$per_pixel + total$per_pixel))
  }
  Reduce(add, seq_along(steps[-1]), list(per_pixel = 0))
}

#' @rdname fit_methods
#' @export
fitted.intensity_spacetime <- function(object, ..., as = c("im", "terra", "stars")) {
  check_dots(...)
  predicted(whole_period_fit(migrated(object)), NULL, NULL, choose_one(as, "as"))
}

#' @rdname fit_methods
#' @export
residuals.intensity_spacetime <- function(object, ...) {
  fit <- whole_period_fit(migrated(object))
  if (has_controls(fit$domain)) {
    odds <- fit$per_pixel / site_exposure(fit$domain)
    fit$per_pixel <- case_chances(fit$domain, odds) * pool_counts(fit$domain)
  }
  residuals(residual_test(fit), ...)
}

#' @rdname fit_methods
#' @export
simulate.intensity_spacetime <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots(...)
  object <- migrated(object)
  steps <- time_steps(object)
  in_period <- function(k) {
    draw <- pattern_simulator(period_fit(object, steps[k + 0:1]))
    replicate(nsim, draw(), simplify = FALSE)
  }
  dated <- function(...) {
    step <- rep(seq_along(steps[-1]), vapply(list(...), `[[`, integer(1), "n"))
    times <- stats::runif(length(step), steps[step], steps[step + 1])
    attributes(times) <- attributes(unname(object$time_class))
    spatstat.geom::setmarks(laid_over(list(...)), times)
  }
  seeded_simulation(length(object$times), nsim, seed, as_simulations(
    do.call(Map, c(list(dated), lapply(seq_along(steps[-1]), in_period)))
  ))
}
