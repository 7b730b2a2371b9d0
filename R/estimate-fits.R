# The fit in each kind of result. A fit has its events `X`, its `domain`, and the events that it
# expects at each site, `per_pixel`.

# The fit that a result is about. `arg` is the argument that held the result.
fit_of <- function(x, arg, mapped = TRUE) {
  if (!is.null(spatstat_model(x))) {
    return(read_model(x, NULL, study_area()))
  }
  if (is.list(x) && "format_version" %in% names(x)) x <- migrated(x)
  fit <- switch(class(x)[1],
    intensity_covariate = ,
    intensity_model = x,
    gof_covariate = ,
    gof_model = ,
    response_comparison = x$fit,
    covariate_comparison = x$fits$with,
    pattern_explanation = x$test$fit,
    pattern_comparison = if (!is.null(x$domain$table)) list(domain = ungrouped(x$domain))
  )
  if (inherits(x, "intensity_models")) {
    stop_input(arg, "holds a model for each type.", "Take one, as with `[[\"{names(x)[1]}\"]]`.")
  }
  if (inherits(x, c("sample_test", "sample_response"))) {
    stop_input(
      arg, "is about samples, which share no ground and so have no one fitted map.",
      "Fit one sample at a time, with `clusters = \"any\"`.", refusal = "separate_ground"
    )
  }
  if (mapped) check_mapped(fit$domain, arg)
  fit %||% stop_input(
    arg, "must hold a fitted intensity, which this {.cls {class(x)[1]}} does not.",
    "Give a result with covariates, or `gof_model(map, X = events)` for a map."
  )
}

# The fit that a test tested. Where it allows for any clusters, that is a log-linear one.
shown_fit <- function(test, fit = fit_of(test, "object")) {
  if (identical(class(test)[1], "pattern_comparison")) {
    stop_input("object", "compares patterns, and holds no one fit.", "Use `intensity_covariate()`.")
  }
  if (is_any_kind(test[["choices"]]$clusters %||% fit[["clusters"]])) {
    return(as_tested(fit))
  }
  on_pool <- has_controls(fit$domain) && !inherits(fit, "intensity_covariate")
  replace(completed(fit), "on_pool", on_pool)
}

# A fit that lies on a pool of cases and controls is seen as its odds times the controls' density.
visible_fit <- function(fit) {
  if (!isTRUE(fit[["on_pool"]])) {
    return(fit)
  }
  domain <- fit$domain
  odds <- fit[["odds"]] %||% if (is.null(domain$table)) {
    # An earlier release did not keep a model's odds.
    smoothed <- smoothed_sites(domain, quiet_variance(domain), fit$per_pixel)
    smoothed / (site_exposure(domain) / site_shares(domain$grid))
  } else {
    rust(rs_case_odds, list(domain = domain_part(domain, NULL), table = table_part(domain$table)))
  }
  replace(fit, c("per_pixel", "on_pool"), list(site_intensity(domain, pmax(odds, 0)), FALSE))
}

quiet_variance <- function(domain) suppressWarnings(spatial_variance("plugin", domain))

# One pattern's part of a fit to several.
fit_of_pattern <- function(fit, k) {
  domain <- fit$domain
  share_of_sites <- function() {
    rows <- group_rows(domain$events)[[k]]
    part <- length(rows) / length(domain$events$sites)
    domain[c("events", "patterns")] <- list(subset_groups(domain$events, k), new_patterns("one"))
    list(X = fit$X[rows], domain = domain, per_pixel = fit$per_pixel * part)
  }
  own_block <- function() {
    sites <- block_sites(domain$grid)[[k]]
    list(X = fit$X[[k]], domain = block_alone(domain, k), per_pixel = fit$per_pixel[sites])
  }
  on_patterns(domain, one = fit, shared = share_of_sites(), own = own_block())
}

# The fit on each block of sites.
block_fits <- function(fit) {
  if (has_blocks(fit$domain)) lapply(seq_along(fit$X), fit_of_pattern, fit = fit) else list(fit)
}

# The fit for the mean pattern; NULL if the patterns have their own covariates.
mean_pattern <- function(fit) {
  if (!has_blocks(fit$domain)) {
    return(fit)
  }
  count <- length(fit$X)
  by_block <- function(values) matrix(values, ncol = count)
  same <- function(column) all(by_block(column) == by_block(column)[, 1])
  shared <- function(values) is.null(values) || all(apply(as.matrix(values), 2, same))
  grid <- fit$domain$grid
  table <- fit$domain$table
  alike <- length(unique(lengths(block_sites(grid)))) == 1 && is_one_ground(grid$blocks) &&
    all(vapply(list(fit[["codes"]], fit[["map"]], table$values, table$levels), shared, NA))
  if (alike) replace(fit_of_pattern(fit, 1), "per_pixel", list(rowMeans(by_block(fit$per_pixel))))
}

stop_without_layers <- function() {
  stop_input(
    "result", "holds no covariates: it has none, or an earlier release did not keep them.",
    "If it has some, fit it again."
  )
}

# The covariates of any fit, as `columns` at its sites, with the `periods` of those that are angles.
fit_layers <- function(fit) {
  table <- fit$domain$table
  layers <- if (!is.null(fit[["codes"]])) {
    coded_layers(fit)
  } else if (length(table$names) > 0) {
    periods <- stats::setNames(
      rep_len(table$periods %||% 0, length(table$continuous)), table$continuous
    )
    list(columns = as.list(table_frame(table, table$values, table$levels)), periods = periods)
  } else {
    list(columns = fit[["layers"]] %||% list(map = fit[["map"]]))
  }
  layers$columns <- Filter(function(z) length(z) > 0 && !is_constant(z), layers$columns)
  if (length(layers$columns) == 0) stop_without_layers()
  layers
}

# A model keeps only the bin of each value. The bins are in order, and those of an angle are equal.
coded_layers <- function(fit) {
  column <- function(axis, k) {
    bins <- as.integer(fit$codes[, k])
    if (is.null(axis$levels)) bins + 0.5 else factor(bins)
  }
  periods <- vapply(fit$axes, function(axis) length(axis$period) * (length(axis$edges) + 1), 1)
  list(columns = Map(column, fit$axes, seq_along(fit$axes)), periods = periods)
}
