# The rivals of compare_maps(). Each has a `map`, unless it must first be fitted, and a function to
# `refit` it to some events on some ground, unless it is fixed.

# A function of x and y is a map.
is_fitter <- function(x) {
  is.function(x) && is.null(attributes(x)[["on_grid"]]) && !inherits(
    x, c("funxy", "distfun", "linfun")
  ) &&
    !identical(names(formals(x))[2], "y") && !isTRUE(grepl("^lat", names(formals(x))[2]))
}

is_own_fit <- function(x) {
  inherits(x, c("intensity_model", "intensity_covariate", "pattern_explanation"))
}

# With `relative`, the scores have a baseline of their own, so a fit leaves its own out. A rival
# with a map for each period has their `periods`, and its `map` serves only to make the grid.
new_rival <- function(x, name, relative) {
  arg <- sprintf("maps[[\"%s\"]]", unbraced(name))
  if (inherits(x, "intensity_models")) fit_of(x, arg)
  if (is_fitter(x)) {
    called <- function(X, whole, ..., held) rival_map(x(held(X), X$window), arg, relative, whole)
    return(list(refit = called, users = TRUE))
  }
  if (is_own_fit(x)) {
    return(own_rival(judged_fit(x, arg), arg, relative))
  }
  if (!is.null(spatstat_model(x)) && !inherits(x, "lppm")) {
    trend <- model_trend(spatstat_model(x))
    refit <- function(X, whole, ...) {
      rival_map(do.call(stats::update, list(trend, spatstat.geom::unmark(X))), arg, relative, whole)
    }
    return(
      list(map = rival_map(trend, arg), refit = refit, events = spatstat.model::data.ppm(trend))
    )
  }
  if (inherits(x, "lppm")) x <- stats::predict(x)
  x <- with_series(opened_leaves(x, arg), arg)
  timed <- timed_maps(x, list(seen = stats::setNames(list(NULL), "")))
  if (is.null(timed)) {
    return(list(map = rival_map(x, arg)))
  }
  of_period <- function(k) rival_map(for_pattern(timed$maps, k), arg)
  list(
    map = of_period(1), periods = timed$labels, fixed = TRUE,
    refit = function(X, whole, period, ...) of_period(match(period, timed$labels))
  )
}

own_rival <- function(fit, arg, relative) {
  relative <- relative || isTRUE(fit[["shared_effort"]])
  holds <- has_baseline(fit$domain) && !relative
  if (!is.null(mean_pattern(fit))) {
    fit <- typical_fit(fit, arg)
    on_events <- function(X, ...) refitted_map(fit, X, relative)
    return(list(map = fit_map(fit, relative), refit = on_events, fit = fit, holds = holds))
  }
  periods <- fit$domain$patterns$names
  if (!is_one_ground(fit$domain$grid$blocks)) stop_own_maps(arg)
  first <- fit_of_pattern(fit, 1)
  first$domain$grid[c("crs", "source")] <- list(fit$domain$grid$crs, fit$domain$grid$source)
  first[c("X", "call")] <- list(laid_over(fit$X), fit[["call"]])
  refit <- function(X, whole, period, earlier, ...) {
    seen <- rep(periods %in% earlier, pattern_sizes(fit$domain))
    domain <- some_events(fit$domain, seen)
    check_enough_events(sum(seen))
    domain$patterns["times"] <- list(NULL)
    sites <- block_sites(domain$grid)[[match(period, periods)]]
    exposure <- if (!relative) domain$baseline$values[sites]
    site_map(first, refitted_rates(fit, domain)[sites] * (exposure %||% 1))
  }
  list(
    map = site_map(first, rep(1, length(first$per_pixel))), refit = refit, fit = first,
    periods = periods, holds = holds
  )
}

stop_own_maps <- function(arg) {
  stop_input(
    arg, "has its own covariates or map for each pattern, and so no one map.",
    "If those are periods, give such `folds`. Otherwise give the map that `predict()` makes.",
    refusal = "own_maps"
  )
}

# A model of spatstat's is predicted over the `whole` window.
rival_map <- function(x, arg, relative = FALSE, whole = NULL) {
  if (is_own_fit(x)) {
    fit <- typical_fit(judged_fit(x, arg), arg)
    return(fit_map(fit, relative || isTRUE(fit[["shared_effort"]])))
  }
  if (inherits(x, "lppm")) x <- stats::predict(x)
  if (!is.null(spatstat_model(x))) {
    x <- stats::predict(model_trend(spatstat_model(x)), window = whole)
  }
  if (is.null(x)) stop_input(arg, "is NULL, and no map.")
  layers <- read_covariates(x, arg, field = predicted_field(x, arg))
  # A prediction of ours has its errors and flags after it.
  if (length(layers) > 1 && !names(layers)[1] %in% c("intensity", "suitability")) {
    stop_input(arg, "must have one layer.")
  }
  structure(layers[[1]], period = NA, declared = TRUE, when = NULL)
}

# An explanation stands for its model of all the covariates.
judged_fit <- function(x, arg) {
  fit <- migrated(x)
  if (inherits(fit, "pattern_explanation")) fit <- fit[["model"]] %||% stop_without_layers()
  check_mapped(fit$domain, arg, "Give the map that `predict()` makes from rasters.")
  completed(fit)
}

# The fit to one typical pattern.
typical_fit <- function(fit, arg) {
  typical <- mean_pattern(fit) %||% stop_own_maps(arg)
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
  site_map(fit, rates)
}

# A fit's `rates` as a map that loses none of their detail. Rasters that the fit projected get them
# back in their own cells, and a map of pieces carries each one's rate.
site_map <- function(fit, rates) {
  if (is_projected(fit$domain$grid)) {
    return(rival_map(own_image(fit$domain, rates), "maps"))
  }
  image <- grid_image(fit$domain$grid, rates)
  grid <- uncut(fit$domain$grid)
  # A new event may lie in the window, but in a pixel whose centre does not.
  if (fit$X$window$type != "mask") {
    bare <- setdiff(seq_along(image$v), grid$pixels)
    at <- site_centres(replace(grid, "pixels", list(bare)))
    image$v[bare] <- image$v[grid$pixels[locate_pixels(grid, at$x, at$y)$sites]]
  }
  structure(rival_map(image, "maps"), rates = if (is_cut(fit$domain$grid)) rates)
}

is_projected <- function(grid) {
  !is_cut(grid) && !is.null(grid[["own"]]) && is_foreign(frame_source(grid$own), grid)
}

# Layers that make another grid be cut as a fit's was.
cutting_layers <- function(grid) {
  lapply(grid$pieces$outlines, function(outlines) {
    moved <- function(other) {
      rapply(
        outlines, function(ring) (grid$origin + ring * grid$step - other$origin) / other$step,
        how = "replace"
      )
    }
    structure(
      function(x, y) 0 * x, outlines = moved,
      on_grid = function(other, classes) as.numeric(classes),
      period = NA, declared = TRUE
    )
  })
}

# The piece of a fit's `grid` that each site of the `other` lies in. `classes` are the values there
# of its cutting layers.
fitted_pieces <- function(grid, other, classes) {
  centres <- site_centres(other)
  in_pieces(
    locate_pixels(grid, centres$x, centres$y), grid, kinds_of(grid, do.call(cbind, classes))
  )$sites
}

# The same model of the events `X` in their window, as a map of all its ground. Sites beyond that
# window have no exposure, and its controls there are left out.
refitted_map <- function(fit, X, relative) {
  domain <- fit$domain
  grid <- domain$grid
  window <- X$window
  xy <- project(cbind(X$x, X$y), crs_of(window), grid$crs, "X")
  events <- locate(grid, xy[, 1], xy[, 2])
  if (is_projected(grid)) {
    sites <- own_image(domain, seq_along(grid$pixels))
    read <- sites$v[cell_numbers(sites, xy, grid)]
    events$sites[!is.na(read)] <- as.integer(read[!is.na(read)])
  }
  events <- lapply(events, `[`, !is.na(events$sites))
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
  site_map(fit, refitted_rates(fit, domain) * if (relative) 1 else exposure)
}

# The rates at all its sites, without the baseline, of a fit to the events of another `domain`.
refitted_rates <- function(fit, domain) {
  if (inherits(fit, "intensity_model")) {
    domain[c("columns", "periods")] <- coded_layers(fit)
    return(rust(rs_intensity_model, list(screen = screen_part(domain)))$model$rates)
  }
  domain$table$weights <- site_weights(domain)
  pmax(refit(replace(fit, "domain", list(balanced(domain, fit$model$bw)))), 0, na.rm = TRUE)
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
