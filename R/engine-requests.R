# The parts that many requests share. Each mirrors a type in src/rust/src/parts.rs, and has
# every field of it: one that does not apply is NULL.

# One of a choice's alternatives.
variant <- function(kind, ...) list(kind = kind, ...)

table_part <- function(table) {
  if (!is.null(table)) {
    list(
      values = table$values, levels = table$levels, weights = table$weights, periods = table$periods
    )
  }
}

events_part <- function(events) {
  c(events[c("sites", "x", "y")], list(ends = events$ends %||% length(events$sites)))
}

window_part <- function(geometry) list(sides = geometry$sides, overlap = geometry$overlap)

# The null hypothesis of a fit: its kernel estimator, its log-linear trend or its values.
model_part <- function(fit) {
  if (inherits(fit, "intensity_covariate")) {
    variant("kernel", smoothing = fit$model)
  } else if (!is.null(fit$trend)) {
    variant("loglinear", offset = fit$trend$offset, design = fit$trend$design)
  } else {
    variant("given", intensity = fit$per_pixel)
  }
}

# `family` is NULL for independent events.
process_part <- function(family, parameters) c(variant(family %||% "Poisson"), as.list(parameters))

# `by_pair` divides each pair by its own distance, and not by the distance wanted.
estimator_part <- function(cloud, lags, by_pair = TRUE) {
  list(
    window = window_part(cloud$geometry), kernel = lags$kernel, halfwidth = lags$halfwidth,
    lags = if (is.null(lags[["r"]])) {
      variant("vector", half = lags$half, step = lags$step)
    } else {
      variant("radial", r = lags$r, by_pair = by_pair)
    }
  )
}

# The integrated squared error against a second-order null `model`, whose curve is `g`.
error_part <- function(cloud, lags, model, g = model$g) {
  list(
    estimator = estimator_part(cloud, lags), null = g, quadrature = lags$quadrature,
    lambda = lags[["lambda"]], inflation = model$inflation %||% 1
  )
}

# What a fit supposes, for the tests that allow for any clustering. One that has been `tested` keeps
# its coefficients, and is not fitted again.
hypothesis_part <- function(fit) {
  known <- fit[["tested"]]$coefficients
  if (!is.null(fit$domain$table)) {
    variant("covariates", known = known)
  } else {
    variant("trend", intensity = fit$per_pixel, design = fit$trend$design, known = known)
  }
}

# A Poisson fit of `counts`, with a row of `columns` for each, and a constant for each stratum. With
# the `pool` of which they are the cases it is a logistic fit, and `exposure` multiplies the odds.
fit_columns <- function(counts, exposure, columns, strata = rep(1L, length(counts)),
                        penalty = diag(1e-9, ncol(columns)), pool = NULL) {
  rust(rs_fit_columns, list(
    counts = as.numeric(counts), pool = if (!is.null(pool)) as.numeric(pool), exposure = exposure,
    columns = columns, penalty = penalty, strata = strata
  ))
}

# `codes` has a row for each place, with the bin of each covariate.
model_values <- function(fit, codes, wanted = "rate", directions = NULL) {
  basis <- fit$basis
  wanted <- c(variant(wanted), switch(wanted,
    rate = basis[c("coefficients", "calibration")], error = basis[c("centre", "root")],
    columns = list(directions = directions)
  ))
  axes <- lapply(unname(fit$axes), `[`, c("waves", "place"))
  rust(rs_model_values, list(axes = axes, centres = basis$centres, codes = codes, wanted = wanted))
}
