# What the test of crossed options asks, and what it checks. A check takes a result and its `trial`,
# which holds the truth, and calls `demand()`. A claim returns TRUE, but may fail by chance.
#
# To add a function or an option, add a question at the end, and name it in a `test-crossed-*.R`.

# Estimates are compared with the truth on the log scale, within this many standard errors.
error_limit <- 5

# What smoothing and shrinkage may take from a contrast, and what pixels may do to a total.
smoothing_loss <- 0.15
pixel_slack <- 0.05

demand_near <- function(found, truth, se, what, slack = pixel_slack) {
  close <- abs(log(found / truth)) <= error_limit * se + slack
  demand(close, "%s is %s, and the truth %s", what, found, truth)
}

# The truth --------------------------------------------------------------------------------------

# The largest pattern is the one whose maps are probed.
largest <- function(trial) unname(which.max(trial$counts))

# The factor c_k of each pattern, with its baseline scaled to a mean of one.
pattern_factors <- function(trial) {
  unlist(Map(function(own, count) {
    areas <- ground_areas(own, trial$place)
    count / sum(areas * own$rate * own$baseline) * stats::weighted.mean(own$baseline, areas)
  }, trial$maps, trial$counts))
}

# The truth of pattern `k` at some points. A point is `high` if its rate is above the mean.
truth_at <- function(trial, at, k = largest(trial)) {
  own <- trial$maps[[k]]
  areas <- ground_areas(own, trial$place)
  rho <- trial$kind$rho(own$Z(at))
  list(
    at = at, Z = own$Z(at), rho = rho, high = rho > mean(own$rate), area = areas[pixel_of(at)],
    baseline = own$baseline[pixel_of(at)] / stats::weighted.mean(own$baseline, areas)
  )
}

# At most 2,000 points, spread over the ground of the largest pattern.
probes <- function(trial) {
  at <- data.frame(lattice(trial$kind$detail))
  at <- at[truth_at(trial, at)$area > 0, ]
  truth_at(trial, at[sort(sample(nrow(at), min(nrow(at), 2000))), ])
}

high_over_low <- function(values, high) mean(values[high]) / mean(values[!high])

# The standard error of the log of a contrast between high and low, from the counts in each.
contrast_error <- function(trial) {
  variance <- function(sets) {
    high <- unlist(Map(function(at, k) truth_at(trial, at, k)$high, sets, seq_along(sets)))
    if (length(high) > 0) 1 / sum(high) + 1 / sum(!high) else 0
  }
  sqrt(variance(trial$events) + variance(trial$controls))
}

# Controls give a map only their smoothed density, so its contrast lies between that of the rate and
# that of the whole intensity.
demand_contrast <- function(found, truth, trial, what, se = 0, loss = smoothing_loss) {
  whole <- high_over_low(truth$rho * truth$baseline, truth$high)
  ends <- c(whole, if (draws_controls(trial$cell)) high_over_low(truth$rho, truth$high))
  margin <- error_limit * sqrt(contrast_error(trial)^2 + se^2)
  demand(
    log(found) >= (1 - loss) * log(min(ends)) - margin && log(found) <= log(max(ends)) + margin,
    "%s is %s times as high where the rate is high, and the truth %s", what, found, whole
  )
}

# The standard errors of the effects' logs, from the spread of the terms among events and controls.
effect_errors <- function(trial) {
  variances <- function(sets) {
    terms <- Map(function(at, own) trial$kind$terms(own$Z(at)), sets, trial$maps[seq_along(sets)])
    terms <- do.call(rbind, terms)
    if (is.null(terms)) 0 else diag(solve(stats::var(terms))) / nrow(terms)
  }
  sqrt(variances(trial$events) + variances(trial$controls))
}

# Maps and their scale ---------------------------------------------------------------------------

# What a result's maps may be of: "each" pattern, or the "mean" one. Patterns that share covariates
# but not their controls or their fit are free to give either under "within".
map_shapes <- function(trial) {
  cell <- trial$cell
  if (length(trial$counts) == 1) {
    "mean"
  } else if (cell$clusters != "within" || has_own_covariates(cell)) {
    "each"
  } else if (cell$baseline == "own_controls" || cell$question == "model_own_events") {
    c("each", "mean")
  } else {
    "mean"
  }
}

# The maps or patterns in `value`, as a list, with the events that each should hold.
with_sizes <- function(value, class, trial) {
  single <- inherits(value, class)
  parts <- if (single) list(value) else value
  sizes <- if (single) mean(trial$counts) else trial$counts
  demand(
    (if (single) "mean" else "each") %in% map_shapes(trial) && length(parts) == length(sizes) &&
      all(vapply(parts, inherits, NA, class)),
    "gave a %s of length %s, and not one %s for %s pattern of %s",
    class(value)[1], length(parts), class, map_shapes(trial)[1], length(trial$counts)
  )
  list(parts = parts, sizes = sizes, probed = parts[[if (single) 1 else largest(trial)]])
}

map_total <- function(map) sum(map$v, na.rm = TRUE) * map$xstep * map$ystep

demand_totals <- function(maps, sizes) {
  totals <- vapply(maps, map_total, 1)
  close <- abs(totals - sizes) <= 2 * pixel_slack * sizes + 1e-6
  demand(close, "the maps hold %s events, and the patterns %s", totals, sizes)
}

# A map has the right total, and is high in the pixels where the truth is.
demand_maps <- function(value, trial) {
  maps <- with_sizes(value, "im", trial)
  demand_totals(maps$parts, maps$sizes)
  pixels <- as.data.frame(maps$probed)
  index <- pixel_of(trial$place$unit(pixels$x, pixels$y, attr(maps$probed, "crs")))
  own <- trial$maps[[largest(trial)]]
  truth <- list(
    rho = own$rate[index], baseline = own$baseline[index], high = own$rate[index] > mean(own$rate)
  )
  found <- high_over_low(pixels$value, truth$high)
  demand_contrast(found, truth, trial, "the map", loss = resampling_loss(trial))
}

# The pixels of a projected map straddle those of the truth.
resampling_loss <- function(trial) smoothing_loss + if (trial$cell$crs == "lonlat") 0.2 else 0

check_fitted <- function(result, trial) demand_maps(fitted(result), trial)

check_predict <- function(result, trial) demand_maps(predict(result), trial)

check_pattern <- function(result, trial) {
  if (has_several(trial$cell)) {
    # The largest by its number, and the smallest by its name.
    picks <- list(largest(trial), names(which.min(trial$counts)))
    maps <- lapply(picks, function(k) predict(result, pattern = k))
    demand_totals(maps, c(max(trial$counts), min(trial$counts)))
  }
}

# `locations` name their pattern only if the patterns have their own covariates or ground.
check_locations <- function(result, trial) {
  truth <- probes(trial)
  k <- if (has_own_covariates(trial$cell) || trial$cell$patterns == "apart") largest(trial)
  found <- predict(result, locations = trial$place$table(truth$at), pattern = k)
  factors <- pattern_factors(trial)
  demand_at_probes(found, if (is.null(k)) mean(factors) else factors[k], truth, trial)
}

demand_at_probes <- function(found, factor, truth, trial, se = 0) {
  demand(length(found) == length(truth$rho), "gave %s values", length(found))
  known <- is.finite(found)
  # A projected window can lose a few pixels at its edge.
  demand(mean(known) >= if (trial$cell$crs == "lonlat") 0.95 else 1, "%s are NA", sum(!known))
  expected <- factor * truth$rho * truth$baseline
  error <- contrast_error(trial) / 2 + se
  demand_near(mean(found[known]), mean(expected[known]), error, "the mean intensity")
  truth <- lapply(truth[c("rho", "baseline", "high")], `[`, known)
  demand_contrast(high_over_low(found[known], truth$high), truth, trial, "the intensity", se)
}

# New values get the intensity of the mean pattern, at the mean baseline.
check_newdata <- function(result, trial) {
  truth <- probes(trial)
  truth$baseline <- rep(1, length(truth$rho))
  found <- predict(result, newdata = data.frame(Z = truth$Z, placebo = 0))
  demand_at_probes(c(found), mean(pattern_factors(trial)), truth, trial)
}

check_simulate <- function(result, trial) {
  draws <- simulate(result, nsim = 2)
  demand(length(draws) == 2, "gave %s simulations for 2", length(draws))
  patterns <- with_sizes(draws[[1]], "ppp", trial)
  counts <- vapply(patterns$parts, spatstat.geom::npoints, 1)
  sizes <- patterns$sizes
  close <- abs(counts - sizes) <= error_limit * sqrt(sizes) + 2 * pixel_slack * sizes
  demand(close, "drew %s events for patterns of %s", counts, sizes)
  X <- patterns$probed
  crs <- attr(X, "crs") %||% attr(with_sizes(fitted(result), "im", trial)$probed, "crs")
  high <- truth_at(trial, trial$place$unit(X$x, X$y, crs))$high
  truth <- probes(trial)
  # A map of pixels cannot say where in a pixel a belt lies.
  if (trial$cell$question != "true_map" || trial$kind$detail == 1) {
    demand_contrast(
      sum(high) / sum(!high) * sum(!truth$high) / sum(truth$high), truth, trial,
      "the density of simulated events", sqrt(1 / sum(high) + 1 / sum(!high)),
      if (trial$kind$detail == 1) resampling_loss(trial) else smoothing_loss
    )
  }
}

# Methods ----------------------------------------------------------------------------------------

demand_text <- function(object) {
  text <- utils::capture.output(print(object))
  demand(length(text) > 1, "printed %s lines", length(text))
  broken <- grep("\\bNaN\\b|character\\(0\\)", text, value = TRUE)
  demand(length(broken) == 0, "printed %s", broken)
}

check_print <- function(result, trial) demand_text(result)

check_summary <- function(result, trial) demand_text(summary(result))

check_plot <- function(result, trial, ...) {
  grDevices::dev.control("enable")
  graphics::plot.new()
  blank <- length(grDevices::recordPlot()[[1]])
  plot(result, ...)
  demand(length(grDevices::recordPlot()[[1]]) > blank, "drew nothing")
}

demand_table <- function(table) {
  demand(is.data.frame(table) && nrow(table) > 0, "gave a %s with no rows", class(table)[1])
}

check_frame <- function(result, trial) demand_table(as.data.frame(result))

check_tidy <- function(result, trial) {
  if (rlang::is_installed("broom")) {
    table <- broom::tidy(result)
    demand_table(table)
    if (inherits(result, "htest")) demand(table$p.value == result$p.value, "has another p-value")
  }
}

# The fits are right, so their standardised residuals are small. The scores of a comparison may be
# as few as the categories, and then their median is as uncertain as any one.
check_residuals <- function(result, trial) {
  maps <- residuals(result)
  if (spatstat.geom::is.im(maps)) maps <- list(maps)
  if (is.data.frame(maps)) maps <- maps[-1]
  values <- unlist(lapply(maps, function(map) if (spatstat.geom::is.im(map)) map$v else map))
  demand(is.numeric(values) && any(is.finite(values)), "gave no numbers")
  demand(!is.infinite(values), "has infinite values")
  typical <- stats::median(abs(values), na.rm = TRUE)
  limit <- if (inherits(result, "pattern_comparison")) error_limit else 2
  demand(typical < limit, "has a median size of %s", typical)
}

updated <- function(result, trial) eval(quote(update(result)), list(result = result), trial$given)

check_update <- function(result, trial) {
  again <- updated(result, trial)
  demand(identical(class(again), class(result)), "gave a %s", class(again)[1])
  same <- all.equal(again$statistic %||% again$bw, result$statistic %||% result$bw)
  demand(isTRUE(same), "gave another result: %s", same)
  if (!inherits(result, "intensity_spacetime")) check_fitted(again, trial)
}

check_envelope <- function(result, trial) {
  bands <- spatstat.explore::envelope(result, nsim = 3, verbose = FALSE)
  demand(inherits(bands, "envelope"), "gave a %s", class(bands)[1])
  # Whatever the scale of the intensity, L(r) is near r only if it is that of the patterns.
  last <- as.data.frame(bands)[nrow(bands), ]
  demand_near(c(last$obs, last$lo, last$hi), last$r, 0, "L at the greatest distance", slack = 0.3)
}

demand_p_values <- function(p) demand(p > 0 & p <= 1, "has the p-values %s", p)

check_dclf <- function(result, trial) {
  demand_p_values(spatstat.explore::dclf.test(result, nsim = 3, verbose = FALSE)$p.value)
}

check_independence <- function(result, trial) {
  demand_p_values(check_poisson(result, nsim = 3)$p.value)
}

# The fits are right and nothing clusters, so a share cannot be known to be small. It is NA where
# there is nothing to explain.
check_share <- function(result, trial) {
  shares <- explained_share(result)
  demand_table(shares)
  demand(!any(shares$hi < 0.3, na.rm = TRUE), "explains at most %s", shares$hi)
}

# The curve has the scale of the predictions, and lies in its band.
check_curve <- function(result, trial) {
  curve <- as.data.frame(result, nsim = 39)
  demand_table(curve)
  predicted <- c(predict(result, newdata = curve["Z"]))
  gap <- max(abs(curve$rho - predicted), na.rm = TRUE) / max(predicted, na.rm = TRUE)
  demand(gap < 0.01, "differs from predict() by %s of its height", gap)
  inside <- mean(curve$lo <= curve$rho & curve$rho <= curve$hi, na.rm = TRUE)
  demand(inside > 0.8, "lies in its band at a share %s of the values", inside)
}

shown_methods <- list(print = check_print, plot = check_plot, as.data.frame = check_frame)

fit_methods <- list(
  fitted = check_fitted, simulate = check_simulate, residuals = check_residuals,
  update = check_update, explained_share = check_share, check_poisson = check_independence
)

envelope_methods <- list(envelope = check_envelope, dclf.test = check_dclf)

predictions <- list(
  predict = check_predict, pattern = check_pattern, locations = check_locations,
  newdata = check_newdata
)

# Effects and p-values ---------------------------------------------------------------------------

# The rows of `effects` that have a true ratio, as logs for a change of one.
log_effects <- function(result, ratios) {
  rows <- result$effects[match(names(ratios), result$effects$term), ]
  demand(!is.na(rows$term), "has the terms %s", result$effects$term)
  c(log(rows[c("ratio", "lo", "hi")]) / rows$unit, list(truth = log(unname(ratios))))
}

# An interval may be wider than that of independent events, since "within" uses only a part of the
# maps' variation, and few patterns. It must not be so wide that it says nothing.
demand_effects <- function(effects, se, widest = 8) {
  stated <- (effects$hi - effects$lo) / 4
  demand_near(exp(effects$ratio), exp(effects$truth), pmin(pmax(se, stated), 2 * se), "the ratio")
  widths <- stated / se
  demand(widths > 1 / 8 & widths < widest, "has an interval %s times as wide as expected", widths)
}

check_effects <- function(result, trial) {
  # A plot of 72 pixels has so few shifts that the effect itself is much of their variance.
  widest <- if (trial$cell$patterns == "apart") 12 else 8
  demand_effects(log_effects(result, trial$kind$ratios), effect_errors(trial), widest)
  empty <- result$effects$ratio[result$effects$term == "Z: lake"]
  demand(!any(empty > 0.25, na.rm = TRUE), "a class without events has the ratio %s", empty)
}

check_no_effect <- function(result, trial) {
  controls <- if (draws_controls(trial$cell)) sum(vapply(trial$controls, nrow, 1))
  se <- sqrt(sum(1 / c(sum(trial$counts), controls)))
  demand_effects(log_effects(result, c(placebo = 1)), se)
}

covers <- function(effects) effects$lo[1] <= effects$truth[1] && effects$truth[1] <= effects$hi[1]

accepts <- list(`a true hypothesis stands` = function(result, trial) result$p.value > 0.05)

# Eight patterns in two groups cannot give a p-value much under 0.03.
rejects <- list(`a false hypothesis falls` = function(result, trial) result$p.value <= 0.1)

# Fits that are not of a covariate alone -----------------------------------------------------------

check_bandwidth <- function(result, trial) {
  spread <- stats::sd(trial$maps[[1]]$Z(lattice(1)))
  demand(result > spread / 50 & result < spread, "is %s, for a spread of %s", c(result), spread)
}

# The estimate is relative to the baseline, so with that it holds the events.
check_relative_rate <- function(result, trial) {
  pixels <- as.data.frame(result)
  truth <- truth_at(trial, trial$place$unit(pixels$x, pixels$y, attr(result, "crs")))
  total <- sum(pixels$value * truth$baseline) * result$xstep * result$ystep
  demand_near(total, trial$counts, contrast_error(trial) / 2, "the total")
  # A rate that still had the baseline in it would follow the placebo.
  placebo <- trial$maps[[1]]$placebo[pixel_of(truth$at)]
  slope <- stats::coef(stats::lm(pixels$value / mean(pixels$value) ~ placebo + truth$rho))
  demand(slope[3] > 0 && abs(slope[2]) < 0.25, "has the slopes %s", slope[-1])
}

check_spatial_bandwidth <- function(result, trial) {
  shares <- sqrt(diag(result) / sum(trial$place$areas))
  demand(shares > 0.01 & shares < 0.2, "is %s of the window's side", shares)
}

# The times are uniform over ten units. Only some of the events inform one time.
check_spacetime <- function(result, trial) {
  truth <- probes(trial)
  found <- predict(result, 5, locations = trial$place$table(truth$at))
  se <- 2 * contrast_error(trial)
  demand_at_probes(found, pattern_factors(trial) / 10, truth, trial, se)
  demand_near(map_total(predict(result, 5)), trial$counts / 10, se / 2, "the total")
}

check_spacetime_methods <- function(result, trial) {
  demand(length(fitted(result)) > 0, "fitted() gave nothing")
  demand(length(residuals(result)) > 0, "residuals() gave nothing")
  X <- simulate(result, nsim = 1)[[1]]
  demand_near(nrow(as.data.frame(X)), trial$counts, sqrt(1 / trial$counts), "the simulated count")
}

check_importance <- function(result, trial) {
  importance <- stats::setNames(result$covariates$importance, result$covariates$name)
  demand(importance[["Z"]] > 0.8, "the covariate has the importance %s", importance[["Z"]])
  demand(result$gain > 0, "the gain is %s", result$gain)
}

is_selected <- function(result, name) result$covariates$selected[result$covariates$name == name]

# The model in an explanation has its scale, and keeps it when it is fitted again.
check_inner_model <- function(result, trial) {
  check_newdata(result$model, trial)
  check_newdata(updated(result$model, trial), trial)
}

# Every result says what it read, and that it dropped none of these events.
check_record <- function(result, trial) {
  record <- if (inherits(result, "data_record")) result else result[["data"]]
  demand(inherits(record, "data_record"), "holds no record")
  inputs <- c("window", "Z"[!grepl("map|model_", trial$cell$question)])
  demand(inputs %in% record$facts$input, "describes only %s", unique(record$facts$input))
  # A projected window can lose a few pixels at its edge.
  lost <- nrow(record$dropped) / sum(trial$counts)
  demand(lost <= 0.05 * (trial$cell$crs == "lonlat"), "dropped a share %s of the events", lost)
}

check_picture <- function(result, trial) {
  picture <- result$picture
  at <- trial$place$unit(picture$events[, 1], picture$events[, 2], picture_crs(trial))
  demand(abs(unlist(at) - 0.5) < 0.501, "draws events beyond the window")
  demand(identical(names(picture$layers)[1], "Z"), "draws %s", names(picture$layers))
}

picture_crs <- function(trial) {
  fit <- eval(crossed_questions$intensity_covariate$call, trial$given)
  fit$domain$grid$crs
}

# The questions ----------------------------------------------------------------------------------

# `call` may use the names of `world_arguments()`, and gets those `options` that it does not set.
# `checks` and `claims` run in every cell, and the slower `methods` in at least one of each of the
# `strata`. `clusters` and `applies` say which cells there are, and `world` simulates one. Further
# flags are `projected`, for `default_cells()`, and `new_events`, for `expected_refusals()`.
question <- function(call, checks = NULL, claims = NULL, methods = NULL,
                     clusters = c("none", "any", "within"), applies = function(cells) TRUE,
                     world = simulate_world, strata = c("patterns", "baseline", "clusters"),
                     options = c("baseline", "clusters", "crs", "by", "window", "nsim"), ...) {
  call <- substitute(call)
  fun <- as.character(call[[1]])
  options <- setdiff(intersect(options, names(formals(fun))), names(call))
  call[options] <- lapply(options, as.name)
  if (!"clusters" %in% options) clusters <- "none"
  list(
    call = call, fun = fun, checks = checks, claims = claims, methods = methods,
    clusters = clusters, applies = applies, world = world, strata = strata, ...
  )
}

# These functions have no `by`.
is_listed <- function(cells) cells$form == "list"

is_main <- function(cells) !cells$patterns %in% c("few", "apart") & cells$baseline != "mixed"

# A trend that no covariate has: the west keeps a tenth of its events.
trend_world <- function(cell) {
  simulate_world(cell, twist = function(at, z, late) ifelse(at$u < 0.5, 0.1, 1))
}

# One pattern needs a second to be compared with.
compared_world <- function(cell, twist = untwisted) {
  maps <- true_maps(cell)
  if (length(maps) == 1) maps <- rep(maps, 2)
  simulate_world(cell, maps, twist = twist)
}

# The later patterns do not respond to the covariate, but still avoid the class without events.
differing_world <- function(cell) {
  rho <- crossed_kinds[[cell$kind]]$rho
  compared_world(cell, function(at, z, late) if (late) pmin(0.3 / rho(z), 1) else 1)
}

# The two arguments of a comparison: two patterns, two groups of them, or all and NULL.
compared <- function(world, late) {
  if (has_several(world$cell) && world$cell$clusters != "within") {
    return(if (!late) shown_points(world, world$events))
  }
  shown_points(world, world$events[is_late(world$events) == late])
}

fitted_model <- function(given) {
  eval(crossed_questions$intensity_model$call, given)
}

# The arguments for later events on the same maps: a year or, for "within", as many as before. They
# are few, so that the model's own error is small beside theirs.
later <- function(world, effort = TRUE) {
  cell <- world$cell
  maps <- world$maps
  if (cell$clusters != "within") {
    maps <- maps[largest(world)]
    cell[c("patterns", "form")] <- list("one", "list")
    if (draws_controls(cell)) cell$baseline <- "controls"
  }
  # The new baseline runs the other way, so the old one will not do in its place.
  if (effort) maps <- lapply(maps, function(own) replace(own, "baseline", list(1 / own$baseline)))
  world_arguments(simulate_world(cell, maps, crossed_events / 8))
}

test_on_later <- function(given, effort, clusters) {
  model <- fitted_model(given)
  new <- later(given$world, effort)
  gof_model(
    model,
    X = new$X, baseline = if (effort) new$baseline, clusters = clusters, by = new$by,
    window = new$window, crs = new$crs, nsim = new$nsim
  )
}

# Every other event is of each of two types, which so have one truth and half the intensity.
with_two_types <- function(X) {
  if (is.data.frame(X)) {
    cbind(X, type = rep_len(c("odd", "even"), nrow(X)))
  } else if (spatstat.geom::is.ppp(X)) {
    spatstat.geom::setmarks(X, factor(rep_len(c("odd", "even"), X$n), c("odd", "even")))
  } else {
    lapply(X, with_two_types)
  }
}

check_types <- function(result, trial) {
  demand(setequal(names(result), c("odd", "even")), "has the types %s", names(result))
  truth <- probes(trial)
  truth$baseline <- rep(1, length(truth$rho))
  found <- predict(result, data.frame(Z = truth$Z, placebo = 0))
  for (own in found) {
    demand_at_probes(own, mean(pattern_factors(trial)) / 2, truth, trial, contrast_error(trial))
  }
  check_record(result, trial)
}

# What the types have in common is taken for effort, so nothing is left for a covariate.
check_all_is_effort <- function(result, trial) {
  truth <- probes(trial)
  # Where no type was recorded, the tenth of the background that is even makes every rate low.
  truth <- lapply(truth[c("Z", "high")], `[`, truth$rho > 0)
  found <- predict(result, data.frame(Z = truth$Z, placebo = 0))
  demand_near(high_over_low(found$odd, truth$high), 1, contrast_error(trial), "the contrast")
  demand(all(result$odd$gain < 0.02), "has the gain %s", result$odd$gain)
  demand(length(result$effort) > 0, "has no map of the effort")
}

# Points as a table with the covariates' values. Several patterns are given as a list.
with_point_values <- function(world, sets) {
  own <- world$maps[[1]]
  tables <- lapply(sets, function(at) {
    cbind(world$place$table(at), Z = own$Z(at), placebo = own$placebo[pixel_of(at)])
  })
  if (length(tables) == 1) tables[[1]] else tables
}

# The model against the true map and the placebo, on new events of the largest pattern.
judged_on_later <- function(given) {
  new <- later(given$world, effort = FALSE)
  maps <- list(model = fitted_model(given), truth = new$true_map, placebo = exp(new$placebo))
  compare_maps(maps, new$X, baseline = new$baseline, window = new$window, crs = new$crs)
}

judged_on_folds <- function(given) {
  placebo <- given$world$place$raster(exp(given$world$maps[[1]]$placebo))
  compare_maps(list(model = fitted_model(given), placebo = placebo), folds = 3)
}

check_judged <- function(result, trial) {
  auc <- stats::setNames(result$scores$auc, result$scores$map)
  demand(auc[["model"]] > auc[["truth"]] - 0.06 && auc[["truth"]] > 0.55, "has the AUCs %s", auc)
}

beats_placebo <- list(`the model beats the placebo` = function(result, trial) {
  pairs <- result$differences
  pairs$lo[pairs$first == "model" & pairs$second == "placebo"] > 0
})

check_no_change <- function(result, trial) {
  moved <- (result$areas$lost + result$areas$gained) / result$areas$before
  demand(moved < 0.01, "moves a share %s of the range", moved)
  truth <- probes(trial)
  found <- result$areas$before / sum(ground_areas(trial$maps[[1]], trial$place))
  # Ties may put the whole of a class in the range.
  edge <- range_threshold(truth$rho, truth$area, 0.9)
  shares <- c(mean(truth$rho > edge), mean(truth$rho >= edge))
  demand(
    found > shares[1] - 0.12 && found < shares[2] + 0.12, "has a range of %s, for %s", found, shares
  )
}

# Each pattern is a sample of its own subject.
sample_question <- function(call, ..., applies = is_main) {
  eval(bquote(question(
    .(substitute(call)), ..., clusters = "within", samples = TRUE,
    methods = c(tidy_methods, summary = check_summary),
    applies = function(cells) {
      has_several(cells) & cells$form != "dates" &
        (applies(cells) | cells$patterns == "apart" & cells$baseline == "none")
    }
  )))
}

# A street runs through the centres of each row of pixels. Events are moved onto it, and so keep
# their pixels, and each pixel has as much of it.
crossed_streets <- function() {
  y <- -20 + 60 * (seq_len(crossed_pixels) - 0.5) / crossed_pixels
  spatstat.geom::psp(100 + 0 * y, y, 172 + 0 * y, y, spatstat.geom::owin(c(100, 172), c(-20, 40)))
}

on_streets <- function(cells) is_main(cells) & cells$crs == "planar" & cells$kind != "belts"

check_street_rates <- function(result, trial) {
  truth <- probes(trial)
  found <- predict(result, newdata = data.frame(Z = truth$Z, placebo = 0))
  # A pixel is 2.5 high, so a unit of length stands for that much area.
  rate <- 2.5 * mean(pattern_factors(trial)) * mean(truth$rho)
  demand_near(mean(found), rate, contrast_error(trial), "the rate", smoothing_loss)
}

check_group_effects <- function(result, trial) {
  for (rows in split(result$effects, result$effects$group)) {
    demand_effects(
      log_effects(list(effects = rows), trial$kind$ratios), 1.4 * effect_errors(trial), 12
    )
  }
}

check_mean_response <- function(result, trial) {
  truth <- probes(trial)
  found <- predict(result, data.frame(Z = truth$Z))
  known <- !is.na(found) & truth$rho > 0
  contrasts <- lapply(
    list(found, truth$rho), function(rho) high_over_low(rho[known], truth$high[known])
  )
  demand_near(contrasts[[1]], contrasts[[2]], contrast_error(trial), "the contrast", smoothing_loss)
  level <- mean(pattern_factors(trial)[trial$counts > 0])
  demand_near(
    mean(found[known]), level * mean(truth$rho[known]), contrast_error(trial), "the rate", 0.15
  )
}

tidy_methods <- c(shown_methods, tidy = check_tidy, record = check_record)

# Needs the package, so it is made on first use.
delayedAssign("crossed_questions", list(
  intensity_covariate = question(
    intensity_covariate(X, list(Z = Z), dimyx = dimyx),
    checks = predictions, projected = TRUE,
    methods = c(
      print = check_print, summary = check_summary, as.data.frame = check_curve,
      record = check_record,
      plot = function(result, trial) check_plot(result, trial, nsim = 39),
      fit_methods, envelope_methods
    )
  ),
  check_data = question(
    check_data(X, list(Z = Z), dimyx = dimyx),
    checks = list(record = check_record), methods = c(shown_methods, picture = check_picture)
  ),
  bw_covariate = question(
    bw_covariate(X, list(Z = Z), dimyx = dimyx),
    checks = list(bandwidth = check_bandwidth)
  ),
  intensity_spatial = question(
    intensity_spatial(X, dimyx = crossed_pixels),
    checks = list(rate = check_relative_rate), applies = is_listed
  ),
  bw_spatial = question(
    bw_spatial(X),
    checks = list(bandwidth = check_spatial_bandwidth), applies = is_listed
  ),
  intensity_spacetime = question(
    intensity_spacetime(
      X, seq(0, 10, length.out = sum(world$counts)), list(Z = Z),
      bwtime = 1.5, dimyx = dimyx
    ),
    checks = list(predict = check_spacetime),
    methods = c(shown_methods, fitted = check_spacetime_methods, update = check_update),
    applies = is_listed
  ),
  intensity_model = question(
    intensity_model(X, list(Z = Z, placebo = placebo)),
    checks = c(predictions, importance = check_importance),
    claims = list(`the covariates beat chance` = function(result, trial) {
      check_chance(result, nsim = 19)$p.value <= 0.05
    }),
    methods = c(tidy_methods, summary = check_summary, fit_methods, envelope_methods)
  ),
  types = question(
    intensity_model(with_two_types(X), list(Z = Z, placebo = placebo), types = "type"),
    checks = list(types = check_types), methods = shown_methods
  ),
  shared_effort = question(
    intensity_model(
      with_two_types(X), list(Z = Z, placebo = placebo), types = "type", effort = "shared"
    ),
    checks = list(flat = check_all_is_effort), methods = shown_methods[1:2], applies = is_main
  ),
  values_at_points = question(
    intensity_model(
      with_point_values(world, world$events), c("Z", "placebo"),
      baseline = with_point_values(world, world$controls)
    ),
    checks = list(newdata = check_newdata, importance = check_importance, fitted = check_fitted),
    methods = c(tidy_methods, summary = check_summary), at_points = TRUE,
    applies = function(cells) {
      is_listed(cells) & cells$baseline == "controls" & cells$patterns %in% c("one", "shared")
    }
  ),
  compare_maps = question(
    judged_on_later(environment()),
    checks = list(scores = check_judged), claims = beats_placebo, new_events = TRUE,
    methods = c(tidy_methods, summary = check_summary), applies = is_main
  ),
  refitted_maps = question(
    judged_on_folds(environment()),
    claims = beats_placebo, options = character(), new_events = TRUE,
    applies = function(cells) is_main(cells) & !draws_controls(cells)
  ),
  range_change = question(
    range_change(fitted_model(environment()), list(Z = Z, placebo = placebo)),
    checks = list(none = check_no_change), methods = c(tidy_methods, summary = check_summary),
    applies = is_main, new_events = TRUE
  ),
  explain_pattern = question(
    explain_pattern(X, list(Z = Z, placebo = placebo)),
    checks = c(predictions, model = check_inner_model),
    claims = list(
      `the covariate is selected` = function(result, trial) is_selected(result, "Z"),
      `the placebo is not selected` = function(result, trial) !is_selected(result, "placebo"),
      `they beat chance` = function(result, trial) result$chance$p.value <= 0.05,
      `the covariates suffice` = function(result, trial) result$test$p.value > 0.05
    ),
    methods = c(tidy_methods, summary = check_summary, fit_methods)
  ),
  true_covariate = question(
    gof_covariate(X, list(Z = Z), dimyx = dimyx),
    claims = accepts, methods = c(tidy_methods, fit_methods, envelope_methods),
    clusters = crossed_factors$clusters
  ),
  missing_trend = question(
    gof_covariate(X, list(Z = Z), dimyx = dimyx),
    claims = rejects, world = trend_world, applies = is_main
  ),
  effect = question(
    compare_covariates(X, NULL, list(Z = Z), dimyx = dimyx),
    checks = list(effects = check_effects), projected = TRUE,
    claims = c(rejects, `the interval holds the ratio` = function(result, trial) {
      covers(log_effects(result, trial$kind$ratios))
    }),
    methods = c(tidy_methods, fit_methods)
  ),
  placebo = question(
    compare_covariates(X, list(Z = Z), list(placebo = placebo)),
    checks = list(effects = check_no_effect),
    claims = c(accepts, `the interval holds one` = function(result, trial) {
      covers(log_effects(result, c(placebo = 1)))
    })
  ),
  alike_patterns = question(
    compare_patterns(
      compared(world, FALSE), compared(world, TRUE),
      covariate = list(Z = Z), dimyx = dimyx
    ),
    claims = accepts, world = compared_world, applies = function(cells) cells$patterns != "apart",
    methods = c(tidy_methods, residuals = check_residuals, explained_share = check_share)
  ),
  differing_patterns = question(
    compare_patterns(
      compared(world, FALSE), compared(world, TRUE),
      covariate = list(Z = Z), dimyx = dimyx
    ),
    claims = rejects, world = differing_world, applies = is_main
  ),
  alike_samples = sample_question(
    compare_patterns(
      X, covariate = list(Z = Z), group = is_late(world$events), dimyx = dimyx
    ),
    checks = list(effects = check_group_effects), claims = accepts, applies = function(cells) TRUE
  ),
  differing_samples = sample_question(
    compare_patterns(X, covariate = list(Z = Z), group = is_late(world$events), dimyx = dimyx),
    claims = rejects, world = differing_world
  ),
  sample_effect = sample_question(
    compare_covariates(X, NULL, list(Z = Z), subject = names(world$events), dimyx = dimyx),
    checks = list(effects = check_effects), claims = rejects
  ),
  sample_placebo = sample_question(
    compare_covariates(X, list(Z = Z), list(placebo = placebo), subject = names(world$events)),
    checks = list(effects = check_no_effect), claims = accepts
  ),
  sample_response = sample_question(
    intensity_covariate(X, list(Z = Z), subject = names(world$events), dimyx = dimyx),
    checks = list(response = check_mean_response, effects = check_effects)
  ),
  network_model = question(
    intensity_model(X, list(Z = Z, placebo = placebo), window = crossed_streets()),
    checks = list(rates = check_street_rates, importance = check_importance),
    methods = tidy_methods, applies = on_streets, strata = c("patterns", "baseline")
  ),
  network_fit = question(
    gof_covariate(X, list(Z = Z), window = crossed_streets()),
    claims = accepts, methods = tidy_methods, applies = on_streets,
    strata = c("baseline", "clusters"),
    clusters = crossed_factors$clusters, network = TRUE
  ),
  network_effect = question(
    compare_covariates(X, NULL, list(Z = Z), window = crossed_streets()),
    checks = list(effects = check_effects), claims = rejects, methods = tidy_methods,
    applies = on_streets, strata = c("baseline", "clusters")
  ),
  network_placebo = question(
    compare_covariates(X, list(Z = Z), list(placebo = placebo), window = crossed_streets()),
    claims = accepts, applies = on_streets, strata = c("baseline", "clusters")
  ),
  true_map = question(
    gof_model(true_map, X = X),
    claims = accepts, methods = c(tidy_methods, fit_methods)
  ),
  wrong_map = question(
    gof_model(true_map, X = X),
    claims = rejects, world = trend_world, applies = is_main
  ),
  model_own_events = question(
    gof_model(fitted_model(environment())),
    checks = list(fitted = check_fitted), claims = accepts, options = c("clusters", "nsim")
  ),
  model_new_events = question(
    test_on_later(environment(), effort = TRUE),
    claims = accepts, applies = is_main, new_events = TRUE
  ),
  model_same_effort = question(
    test_on_later(environment(), effort = FALSE),
    claims = accepts, new_events = TRUE,
    applies = function(cells) is_main(cells) & cells$baseline == "map"
  )
))
