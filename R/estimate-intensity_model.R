#' The best map from many covariates
#'
#' Fits the intensity as a smooth function of up to 100 covariates, for prediction. It keeps them
#' all and shrinks their effects, with interactions where the data support them, and needs no
#' tuning. To ask for which covariates there is evidence, use [explain_pattern()].
#'
#' @details
#' The log intensity is the sum of a curve for each covariate and a smooth function of all the
#' continuous ones together. The window is cut into about 36 squares, dealt into five folds. Models
#' with more and with less shrinkage are fitted without each fold, and averaged by how well they
#' predict it. So the map does not follow clusters that only one part of the window has.
#'
#' The average is then calibrated on those held-out squares, and scaled to the number of events. If
#' it predicts them no better than chance could, the map is nearly flat, though it still ranks
#' places. Beyond the range of a covariate that was seen, the prediction stays as at the end of that
#' range. The fit draws no random numbers. The method is our own; `vignette("methods")` has its
#' equations.
#'
#' @inheritParams explain_pattern
#' @return A list of class `intensity_model`, with
#'
#' * `gain`, with its 95 % interval `gain_interval`, and `auc`, both on the held-out squares. The
#'   gain is in bits per event, and one bit means that the model makes the events' places twice as
#'   likely as the baseline does. The same squares set the shrinkage, so both are a little
#'   optimistic;
#' * `covariates`, a data frame with each one's `name` and `importance`. That is its share of the
#'   mean squared change in the log intensity when one covariate at a time is shuffled. Correlated
#'   covariates share their importance, which is no evidence of a cause;
#' * the events `X`, the `call`, and whether the fit `converged`.
#'
#' See [predict.intensity_model()] for its methods. [gof_model()], [explained_share()] and
#' spatstat's `dclf.test()` and `mad.test()` take it.
#' @examples
#' library(spatstat)
#' fit <- intensity_model(unique(unmark(gorillas)), gorillas.extra, dimyx = 64)
#' fit
#' plot(fit)
#' explained_share(fit)
#' @export
intensity_model <- function(X, covariates, ..., baseline = NULL, window = NULL, crs = "equal-area",
                            dimyx = NULL, by = NULL, times = NULL) {
  check_dots(...)
  check_given("X", "covariates")
  labels <- c(label_of(substitute(X), "X"), label_of(substitute(covariates), "covariates"))
  area <- c(study_area(window, dimyx, baseline, crs, by, times), keep_empty = TRUE)
  domain <- candidate_domain(X, required(covariates, "covariates"), area, covariate_name(labels[2]))
  fitted <- rust(rs_intensity_model, list(screen = screen_part(domain)))
  with_call(new_intensity_model(domain, fitted, labels), match.call())
}

new_intensity_model <- function(domain, fitted, labels) {
  axes <- Map(c, Map(seen_values, domain$columns, column_periods(domain)), fitted$axes)
  events <- length(domain$events$sites)
  intensity <- site_intensity(domain, fitted$rates)
  fit <- list(
    X = domain$X, data.name = paste(labels, collapse = " and "),
    gain = fitted$gain$estimate, gain_interval = c(fitted$gain$lo, fitted$gain$hi),
    auc = site_auc(domain, fitted$held_out), converged = fitted$converged,
    squares = fitted$squares,
    domain = stored_domain(domain), per_pixel = intensity * events / sum(intensity),
    level = rate_level(domain, fitted$rates),
    held_out = fitted$held_out, axes = axes, basis = fitted$basis,
    codes = matrix(fitted$codes, ncol = length(axes))
  )
  if (has_few_squares(fit)) {
    warn_user(
      paste(
        "The events lie in too few places for any to be held out: in {fit$squares} of the window's",
        "squares. The model's scores, importances and bands mean little."
      ),
      "Give a `window` that holds only the region that was searched, or use finer rasters.",
      class = "ppgof_few_places"
    )
  }
  importance <- sort(model_importance(fit), decreasing = TRUE)
  fit$covariates <- data.frame(name = names(importance), importance, row.names = NULL)
  new_result(fit, "intensity_model")
}

# With fewer squares that hold events, some fold's fit has seen almost none of them.
fewest_squares <- 4

has_few_squares <- function(fit) isTRUE(fit[["squares"]] < fewest_squares)

# Does the model predict held-out events better than a flat map, beyond doubt?
has_skill <- function(fit) fit$gain_interval[1] > 0 && !has_few_squares(fit)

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

# The bin of each value. A rare or a new category has the last, which has no effect.
value_codes <- function(axis, values) {
  if (!is.null(axis$levels)) {
    known <- axis$levels[axis$kept]
    return(as.raw(match(levels(values), known, length(known) + 1)[values] - 1))
  }
  as.raw(findInterval(if (is.null(axis$period)) values else values %% axis$period, axis$edges))
}

# The `intensity` where the baseline is average and, if wanted, the `se` of its logarithm.
model_prediction <- function(fit, columns, se) {
  columns <- columns[names(fit$axes)]
  known <- stats::complete.cases(columns)
  code <- function(axis, values) {
    value_codes(axis, if (is.null(axis$levels)) only(values, known) else as.factor(values)[known])
  }
  codes <- do.call(cbind, unname(Map(code, fit$axes, columns)))
  values <- list(intensity = fit$level * model_values(fit, codes))
  if (se) values$se <- model_errors(fit, codes)
  lapply(values, function(own) replace(rep(NA_real_, length(known)), known, own))
}

# A map that calibration has flattened is no surer for that. One that it has steepened has more
# noise
# but less bias, which about cancel.
model_errors <- function(fit, codes) model_values(fit, codes, "error")

# The codes of `count` events, spread over the window.
event_codes <- function(fit, count) {
  sites <- sort(fit$domain$events$sites)
  fit$codes[sites[unique(round(seq(1, length(sites), length.out = count)))], , drop = FALSE]
}

model_importance <- function(fit) {
  golden <- function(count) (seq_len(count) * (sqrt(5) - 1) / 2) %% 1
  codes <- rbind(
    event_codes(fit, 150), fit$codes[1 + golden(150) * nrow(fit$codes), , drop = FALSE]
  )
  shuffled <- function(k) {
    replace(codes, cbind(seq_len(nrow(codes)), k), codes[order(golden(nrow(codes))), k])
  }
  all <- do.call(rbind, c(list(codes), lapply(seq_along(fit$axes), shuffled)))
  odds <- matrix(model_values(fit, all, "columns", cbind(fit$basis$coefficients)), nrow(codes))
  changes <- colMeans((odds[, -1, drop = FALSE] - odds[, 1])^2)
  stats::setNames(changes / max(sum(changes), 1e-300), names(fit$axes))
}

# How a covariate multiplies the intensity, on average over the others' values at the events.
model_curve <- function(name, fit) {
  axis <- fit$axes[[name]]
  bins <- if (is.null(axis$levels)) length(axis$edges) + 1 else length(axis$kept)
  bins <- if (is.null(axis$levels)) unique(round(seq(1, bins, length.out = 52))) else seq_len(bins)
  events <- event_codes(fit, 40)
  codes <- events[rep(seq_len(nrow(events)), length(bins) + 1), , drop = FALSE]
  codes[-seq_len(nrow(events)), match(name, names(fit$axes))] <- rep(
    as.raw(bins - 1), each = nrow(events)
  )
  changes <- function(values) {
    means <- rowsum(values, rep(0:length(bins), each = nrow(events))) / nrow(events)
    sweep(means[-1, , drop = FALSE], 2, means[1, ])
  }
  effect <- c(changes(log(model_values(fit, codes))))
  spread <- changes(model_values(fit, codes, "columns", t(fit$basis$root)))
  # Calibration suits the map as a whole, and may have bent this one curve.
  bend <- effect - c(changes(model_values(fit, codes, "columns", cbind(fit$basis$coefficients))))
  variance <- max(fit$basis$calibration[1], 1)^2 * rowSums(spread^2) + bend^2
  curve <- c(axis, list(effect = effect, se = sqrt(variance)))
  curve$levels <- axis$levels[axis$kept]
  curve_table(curve, name, bins)
}

# A curve's factor on the intensity in some of its `bins`, with a 95 % band.
curve_table <- function(curve, name, bins = TRUE) {
  margin <- stats::qnorm(0.975) * curve$se
  data.frame(
    covariate = name, value = if (is.null(curve$levels)) bin_middles(curve)[bins] else NA_real_,
    category = curve$levels %||% NA_character_, factor = exp(curve$effect),
    lo = exp(curve$effect - margin), hi = exp(curve$effect + margin), row.names = NULL
  )
}

bin_middles <- function(axis) {
  ends <- if (is.null(axis$period)) axis$range else c(0, axis$period)
  (c(ends[1], axis$edges) + c(axis$edges, ends[2])) / 2
}

# The model as a test sees it. The directions that its prior leaves mostly free are fitted again.
model_as_trend <- function(fit) {
  design <- orthonormal(cbind(1, model_values(fit, fit$codes, "columns", fit$basis$free)))
  rates <- model_values(fit, fit$codes) * fit$level * rate_unit(fit$domain)
  trend <- with_baseline(
    list(domain = fit$domain, trend = list(offset = log(rates), design = design))
  )
  c(trend, fit[c("X", "held_out", "codes", "axes")])
}
