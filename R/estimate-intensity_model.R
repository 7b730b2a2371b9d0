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
#' @section Many types:
#' With `types` there is a model for each species, cause or other type; see [intensity_models]. The
#' inputs are read once, and the types are spread over the workers of a [future::plan()]. `by` is
#' different: its patterns share one response.
#'
#' Records of one species mostly show where people looked. `effort = "shared"` takes that out, by
#' setting each type against the records of all the others (Phillips et al., 2009). It also
#' learns from all the types along which directions they tend to respond, which helps the rare ones.
#' The scores are then those of telling a type from the others, and are lower.
#'
#' Use it for many types that the same people recorded in the same way, and fit groups such as birds
#' and plants apart. **It is wrong where effort was even**, as in a mapped plot or a register of
#' fires, and where the types crowd into the same habitat: whatever they have in common is taken for
#' effort, and left out of every map. `vignette("which-test")` measures both.
#'
#' @section Values at points:
#' `covariates` may name columns that both `X` and the table given as `baseline` have. That table
#' holds background points, spread over the region as effort was. Both need coordinates, from which
#' the held-out squares are made. Give columns of categories as factors or text. Rows with a missing
#' value are dropped, with a count. `by` does not apply.
#'
#' Such a model predicts `newdata`, be that a table or rasters. Its intensity is per unit of
#' the `window`'s area or, with none, of the area that the points seem to cover, and its plot
#' averages nearby rows. It has no map of its own, so it cannot be simulated or tested.
#'
#' @inheritParams explain_pattern
#' @param covariates Up to 100 covariates, in any form that [as_covariate()] takes; or a character
#'   vector naming columns of `X` and of `baseline`.
#' @param types `NULL`; a string naming the column or mark that gives each event's type; or `TRUE`,
#'   for a multitype pattern's own marks. There may be 2,000 types.
#' @param effort A string. `"even"` supposes nothing but the `baseline`, and `"shared"` that all the
#'   `types` were recorded with the same effort.
#' @references Phillips, S. J., Dudík, M., Elith, J., Graham, C. H., Lehmann, A., Leathwick, J. and
#'   Ferrier, S. (2009). Sample selection bias and presence-only distribution models. *Ecological
#'   Applications* 19, 181-197.
#' @return With `types`, an [intensity_models]. Otherwise a list of class `intensity_model`, with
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
                            dimyx = NULL, by = NULL, times = NULL, types = NULL,
                            effort = c("even", "shared")) {
  check_dots(...)
  check_given("X", "covariates")
  effort <- choose_one(effort, "effort")
  check_unused(c(effort = effort == "shared" && is.null(types)), "without `types`")
  labels <- c(label_of(substitute(X), "X"), label_of(substitute(covariates), "covariates"))
  area <- study_area(window, dimyx, baseline, crs, by, times)
  area <- c(area, list(keep_empty = TRUE, rows = TRUE, types = types))
  domain <- candidate_domain(X, required(covariates, "covariates"), area, covariate_name(labels[2]))
  if (!is.null(types)) {
    return(type_models(domain, effort, labels, match.call()))
  }
  fitted <- rust(rs_intensity_model, list(screen = screen_part(domain)))
  with_call(new_intensity_model(domain, fitted, labels), match.call())
}

new_intensity_model <- function(domain, fitted, labels) {
  seen <- Map(seen_values, domain$columns, column_periods(domain))
  fit <- c(
    list(X = domain$X, data.name = paste(labels, collapse = " and ")),
    described_model(domain, fitted, seen),
    list(per_pixel = expected_events(domain, fitted$model$rates))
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
  new_result(fit, "intensity_model")
}

# `fitted` has the core's `model` and its `sites`, and `seen` what each covariate was like.
described_model <- function(domain, fitted, seen) {
  model <- fitted$model
  fit <- list(
    gain = model$gain$estimate, gain_interval = c(model$gain$lo, model$gain$hi),
    auc = site_auc(domain, model$held_out), converged = model$converged, squares = model$squares,
    domain = stored_domain(domain), level = rate_level(domain, model$rates),
    held_out = model$held_out, axes = Map(c, seen, model$axes), basis = model$basis,
    codes = matrix(fitted$sites$codes, ncol = length(seen)), folds = fitted$sites$folds
  )
  importance <- sort(model_importance(fit), decreasing = TRUE)
  fit$covariates <- data.frame(name = names(importance), importance, row.names = NULL)
  fit
}

# With fewer squares that hold events, some fold's fit has seen almost none of them.
fewest_squares <- 4

has_few_squares <- function(fit) isTRUE(fit[["squares"]] < fewest_squares)

# Does the model predict held-out events better than a flat map, beyond doubt?
has_skill <- function(fit) fit$gain_interval[1] > 0 && !has_few_squares(fit)

# The bin of each value. A rare or a new category has the last, which has no effect.
value_codes <- function(axis, values) {
  if (!is.null(axis$levels)) {
    known <- axis$levels[axis$kept]
    return(as.raw(match(levels(values), known, length(known) + 1)[values] - 1))
  }
  as.raw(findInterval(if (is.null(axis$period)) values else values %% axis$period, axis$edges))
}

# The `codes` of the places whose covariates are all known, and a function that gives values there
# their places among all.
coded_places <- function(fit, columns) {
  columns <- columns[names(fit$axes)]
  known <- stats::complete.cases(columns)
  code <- function(axis, values) {
    value_codes(axis, if (is.null(axis$levels)) only(values, known) else as.factor(values)[known])
  }
  list(
    codes = do.call(cbind, unname(Map(code, fit$axes, columns))),
    placed = function(values) replace(rep(NA_real_, length(known)), known, values)
  )
}

# A function from the model's rates to the `type` of value that is wanted: the intensity where the
# baseline is average, or the suitability.
rate_scale <- function(fit, type) {
  level <- fit$level
  if (type == "intensity") {
    return(function(rates) level * rates)
  }
  rates <- model_values(fit, fit$codes)
  area <- if (has_rows(fit$domain) && !isTRUE(fit[["shared_effort"]])) {
    site_background(fit$domain)
  } else {
    site_shares(fit$domain$grid)
  }
  typical <- exp(stats::weighted.mean(log(rates), rates * area))
  function(rates) -expm1(-rates / typical)
}

# Does `newdata` only hold some of the covariates fixed, and leave the others as they were?
is_only_fixed <- function(newdata, model) {
  is_collection(newdata) && length(newdata) > 0 &&
    length(fixed_layers(newdata, model)) == length(newdata) &&
    !has_rows(model$domain)
}

with_fixed_codes <- function(fit, fixed) {
  seen <- fit$axes[names(fixed)]
  values <- lapply(fixed, function(layer) {
    if (is.character(attr(layer, "fixed"))) factor(attr(layer, "fixed")) else attr(layer, "fixed")
  })
  notice_extrapolation(with_places(NULL, beyond_amounts(seen, values), values, 1), seen)
  for (name in names(fixed)) {
    fit$codes[, match(name, names(fit$axes))] <- value_codes(seen[[name]], values[[name]])
  }
  fit
}

# The model with its map at the mean baseline, unless the `baseline` is wanted in it. By default it
# is, but for an effort that the types gave.
with_wanted_baseline <- function(fit, baseline) {
  if (!is.null(baseline)) check_flag(baseline, "baseline")
  if (!(baseline %||% !isTRUE(fit[["shared_effort"]]))) {
    fit$per_pixel <- fit$level * model_values(fit, fit$codes) * site_unit(fit$domain)
  }
  fit
}

# A map that calibration has flattened is no surer for that. One that it has steepened has more
# noise but less bias, which about cancel.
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
