# The rivals of compare_maps(). Each has a `map`, unless it must first be fitted, and a function to
# `refit` it to some events on some ground, unless it is fixed.

is_fitter <- function(x) is.function(x) && any(c("X", "window") %in% names(formals(x)))

is_own_fit <- function(x) {
  inherits(x, c("intensity_model", "intensity_covariate", "pattern_explanation"))
}

# With `relative`, the scores have a baseline of their own, so a fit leaves its own out.
new_rival <- function(x, name, relative) {
  arg <- sprintf("maps[[\"%s\"]]", unbraced(name))
  if (inherits(x, "intensity_models")) fit_of(x, arg)
  if (is_fitter(x)) {
    return(list(refit = function(X, window, whole) rival_map(x(X, window), arg, relative, whole)))
  }
  if (is_own_fit(x)) {
    fit <- typical_fit(x, arg)
    refit <- function(X, window, whole) refitted_map(fit, X, window, relative)
    return(list(map = fit_map(fit, relative), refit = refit, fit = fit))
  }
  if (!is.null(spatstat_model(x))) {
    trend <- model_trend(spatstat_model(x))
    refit <- function(X, window, whole) {
      rival_map(do.call(stats::update, list(trend, spatstat.geom::unmark(X))), arg, relative, whole)
    }
    return(
      list(map = rival_map(trend, arg), refit = refit, events = spatstat.model::data.ppm(trend))
    )
  }
  list(map = rival_map(x, arg))
}

# A model of spatstat's is predicted over the `whole` window.
rival_map <- function(x, arg, relative = FALSE, whole = NULL) {
  if (is_own_fit(x)) {
    return(fit_map(typical_fit(x, arg), relative))
  }
  if (!is.null(spatstat_model(x))) {
    x <- stats::predict(model_trend(spatstat_model(x)), window = whole)
  }
  if (is.null(x)) stop_input(arg, "is NULL, and no map.")
  layers <- read_covariates(x, arg)
  # A prediction of ours has its errors and flags after it.
  if (length(layers) > 1 && !names(layers)[1] %in% c("intensity", "suitability")) {
    stop_input(arg, "must have one layer.")
  }
  structure(layers[[1]], period = NA, declared = TRUE, when = NULL)
}

# The fit to one typical pattern. An explanation stands for its model of all the covariates.
typical_fit <- function(x, arg) {
  fit <- migrated(x)
  if (inherits(fit, "pattern_explanation")) fit <- fit[["model"]] %||% stop_without_layers()
  check_mapped(fit$domain, arg, "Give the map that `predict()` makes from rasters.")
  fit <- completed(fit)
  typical <- mean_pattern(fit) %||% stop_input(
    arg, "is a fit to patterns with their own covariates, so it has no one map.",
    "Give the map that `predict()` makes from the covariates of the new events.",
    refusal = "own_maps"
  )
  if (!has_blocks(fit$domain)) {
    return(fit)
  }
  sites <- seq_along(typical$per_pixel)
  table <- fit$domain$table
  if (!is.null(table)) {
    typical$domain$table <- replace(
      table, c("values", "levels"), list(table$values[sites, , drop = FALSE], table$levels[sites])
    )
  }
  if (!is.null(fit[["codes"]])) fit$codes <- fit$codes[sites, , drop = FALSE]
  typical$X <- laid_over(fit$X)
  replace(fit, names(typical), typical)
}

fit_map <- function(fit, relative) {
  rates <- if (!relative) {
    fit_intensity(fit)
  } else if (inherits(fit, "intensity_model")) {
    model_values(fit, fit$codes)
  } else {
    refit(fit, sites = events_of(fit$domain, fit$X)$sites)
  }
  bordered_map(fit, rates)
}

# A new event may lie in the window, but in a pixel whose centre does not. Such pixels take the
# value of a neighbour.
bordered_map <- function(fit, rates) {
  image <- grid_image(fit$domain$grid, rates)
  grid <- uncut(fit$domain$grid)
  if (fit$X$window$type != "mask") {
    bare <- setdiff(seq_along(image$v), grid$pixels)
    at <- site_centres(replace(grid, "pixels", list(bare)))
    image$v[bare] <- image$v[grid$pixels[locate_pixels(grid, at$x, at$y)$sites]]
  }
  rival_map(image, "maps")
}

# The same model of the events `X` in `window`, as a map of all its ground. Sites beyond that window
# have no exposure, and its controls there are left out.
refitted_map <- function(fit, X, window, relative) {
  domain <- fit$domain
  grid <- domain$grid
  xy <- project(cbind(X$x, X$y), crs_of(window), grid$crs, "X")
  events <- events_of(domain, list(x = xy[, 1], y = xy[, 2]))
  ground <- seq_along(grid$pixels) %in% c(
    sites_in(grid, window, crs_of(window), "folds"), events$sites
  )
  check_enough_events(length(events$sites))
  domain$events <- c(events, list(ends = length(events$sites)))
  domain$patterns <- new_patterns("one")
  exposure <- domain$baseline$values %||% 1
  kept_controls <- function() {
    controls <- domain$baseline$controls
    controls <- lapply(controls[c("sites", "x", "y")], `[`, ground[controls$sites])
    new_baseline(exposure, c(controls, list(ends = length(controls$sites))))
  }
  domain$baseline <- on_baseline(domain,
    flat = new_baseline(ground * 1), map = new_baseline(ground * exposure),
    controls = kept_controls()
  )
  rates <- if (inherits(fit, "intensity_model")) {
    domain[c("columns", "periods")] <- coded_layers(fit)
    rust(rs_intensity_model, list(screen = screen_part(domain)))$model$rates
  } else {
    domain$table$weights <- site_weights(domain)
    pmax(refit(replace(fit, "domain", list(domain))), 0, na.rm = TRUE)
  }
  bordered_map(fit, if (relative) rates else rates * exposure)
}

# The widths of kernel that a map of past events chooses from, as shares of the window's side; and
# the share of it that is spread evenly, so that no place is impossible.
history_widths <- 0.005 * 2^(0:5)
history_floor <- 0.02

# The density of some past `events` at the sites. The kernel is that with which each half of them
# best predicts the other. The halves are alternate `periods`, if there are several.
history_rates <- function(domain, events, periods = NULL) {
  grid <- domain$grid
  density <- function(rows, width) {
    spread <- pmax(width * window_side(grid) / grid$step, 0.5)^2
    values <- kernel_sum(
      grid, lapply(events[c("x", "y")], `[`, rows), diag(spread)
    ) / site_shares(grid)
    (1 - history_floor) * values / window_mean(values, grid) + history_floor
  }
  turns <- if (length(unique(periods)) > 1) as.integer(factor(periods)) else seq_along(events$x)
  first <- turns %% 2 == 1
  skill <- function(width) {
    sum(
      log(density(first, width)[events$sites[!first]]),
      log(density(!first, width)[events$sites[first]])
    )
  }
  rates <- density(TRUE, history_widths[which.max(vapply(history_widths, skill, 1))])
  rates / pmax(domain$baseline$values %||% 1, 1e-3)
}
