# What the third release added. fixtures/release-3.rds is release_record_3(), as that release
# computed it, saved with xz.
#
# A call's name says what it does, then to which patterns, then with which baseline. Patterns are
# `one`, or several with `shared` maps or their `own` maps. A baseline is a map of `effort`,
# `controls` that all patterns share, or `own_controls`. Every call with controls has that word.

released_calls_3 <- alist(
  model_one = intensity_model(P, list(Z = Z, A = A, soil = soil)),
  model_one_effort = intensity_model(P, list(Z = Z, A = A), baseline = effort),
  model_one_controls = intensity_model(P, list(Z = Z, A = A), baseline = Y),
  model_shared = intensity_model(years, list(Z = Z, A = A)),
  model_shared_dates = intensity_model(
    dated, list(Z = Z, A = A), window = square(1), by = "year", times = "seen"
  ),
  model_own = intensity_model(years, list(Z = Z, heat = per_pattern(heat))),
  model_own_own_controls = intensity_model(
    years, list(Z = Z, heat = per_pattern(heat)), baseline = per_pattern(visits)
  ),
  model_summary_one = summary(intensity_model(P, list(Z = Z, A = A))),
  model_test_one = gof_model(intensity_model(P, list(Z = Z, A = A)), nsim = 39),
  model_test_any_one = gof_model(
    intensity_model(X, list(Z = Z, A = A)), clusters = "any", nsim = 39
  ),
  model_test_any_one_controls = gof_model(
    intensity_model(P, list(Z = Z, A = A), baseline = Y), clusters = "any", nsim = 39
  ),
  model_test_within_shared = gof_model(
    intensity_model(years, list(Z = Z, A = A)), clusters = "within", nsim = 39
  ),
  model_test_within_own = gof_model(
    intensity_model(years, list(Z = Z, heat = per_pattern(heat))), clusters = "within", nsim = 39
  ),

  share_fit_one = explained_share(intensity_covariate(P, list(Z, A))),
  share_fit_one_effort = explained_share(intensity_covariate(P, Z, baseline = effort), c(0.1, 0.2)),
  share_fit_one_controls = explained_share(intensity_covariate(P, Z, baseline = Y)),
  share_ppm_one = explained_share(ppm(P ~ Z, data = list(Z = Z)), 0.1),
  share_kppm_one = explained_share(kppm(redwood ~ x, "Thomas"), 0.1),
  share_within_shared = explained_share(intensity_covariate(years, Z, clusters = "within")),

  verdict_sufficient_one = gof_covariate(steep, A, clusters = "any", nsim = 39),
  verdict_insufficient_one = gof_covariate(
    sloped, "y", clusters = "any", reach = 0.08, nsim = 39
  ),
  verdict_undecided_one = gof_covariate(X, Z, clusters = "any", nsim = 39),
  verdict_one_effort = gof_covariate(X, A, clusters = "any", baseline = effort, nsim = 39),
  verdict_one_controls = gof_covariate(P, Z, clusters = "any", baseline = Y, nsim = 39),
  verdict_many_one = gof_covariate(P, c(list(Z), heat), clusters = "any", nsim = 39),
  verdict_map_one = gof_model(exp(A), X = steep, clusters = "any", nsim = 39),
  verdict_any_shared = gof_covariate(years, Z, clusters = "any", nsim = 39),

  test_within_shared = gof_covariate(years, Z, clusters = "within", nsim = 39),
  test_within_shared_effort = gof_covariate(
    years, list(Z, soil), clusters = "within", baseline = effort, nsim = 39
  ),
  test_within_shared_own_controls = gof_covariate(
    years, Z, clusters = "within", baseline = per_pattern(visits), nsim = 39
  ),
  test_within_shared_dates = gof_covariate(
    dated, A, clusters = "within", window = square(1), by = "year", times = "seen", nsim = 39
  ),
  test_within_own = gof_covariate(years, per_pattern(heat), clusters = "within", nsim = 39),
  map_test_within_shared = gof_model(exp(Z), X = years, clusters = "within", nsim = 39),
  map_test_within_shared_effort = gof_model(
    exp(Z), X = years, clusters = "within", baseline = effort, nsim = 39
  ),
  map_test_within_shared_own_controls = gof_model(
    exp(Z), X = years, clusters = "within", baseline = per_pattern(visits), nsim = 39
  ),
  map_test_within_shared_dates = gof_model(
    exp(Z), X = dated, clusters = "within", window = square(1), by = "month", times = "reported",
    nsim = 39
  ),
  map_test_within_own = gof_model(
    per_pattern(lapply(heat, exp)), X = years, clusters = "within", nsim = 39
  ),

  fit_within_shared = intensity_covariate(years, Z, clusters = "within"),
  fit_within_shared_effort = intensity_covariate(years, Z, clusters = "within", baseline = effort),
  fit_within_shared_own_controls = intensity_covariate(
    years, Z, clusters = "within", baseline = per_pattern(visits)
  ),
  fit_within_own = intensity_covariate(years, per_pattern(heat), clusters = "within"),
  fit_any_shared = intensity_covariate(years, Z, clusters = "any"),
  fit_summary_within_shared = summary(intensity_covariate(years, Z, clusters = "within")),
  fit_one_population = intensity_covariate(
    P, Z, baseline = as_covariate(districts(), counts = TRUE)
  ),
  bw_shared_dates = bw_covariate(
    dated, Z, window = square(1), by = "year", times = format(dated$seen)
  ),

  effects_one = compare_covariates(P, Z, list(A = A, soil = soil), nsim = 39),
  effects_one_effort = compare_covariates(P, Z, A, baseline = effort, nsim = 39),
  effects_one_controls = compare_covariates(P, Z, A, baseline = Y, nsim = 39),
  effects_any_one = compare_covariates(X, Z, A, clusters = "any", nsim = 39),
  effects_any_one_controls = compare_covariates(P, Z, A, baseline = Y, clusters = "any", nsim = 39),
  effects_local_one = compare_covariates(X, Z, A, clusters = "any", focus = "local", nsim = 39),
  effects_both_one = compare_covariates(X, Z, A, clusters = "any", focus = "both", nsim = 39),
  effects_within_shared = compare_covariates(years, Z, A, clusters = "within", nsim = 39),
  effects_within_own = compare_covariates(
    years, Z, per_pattern(heat), clusters = "within", nsim = 39
  ),
  effects_within_own_effort = compare_covariates(
    years, NULL, per_pattern(heat), clusters = "within", baseline = effort, nsim = 39
  ),
  effects_within_own_own_controls = compare_covariates(
    years, NULL, per_pattern(heat), clusters = "within", baseline = per_pattern(visits), nsim = 39
  ),

  differences_place = compare_patterns(P, Y, nsim = 39, dimyx = 16),
  differences_any_shared = compare_patterns(
    list(X, Y, P), covariate = list(Z = Z, A = A), clusters = "any", nsim = 39
  ),
  differences_own = compare_patterns(years[1:3], covariate = per_pattern(heat[1:3]), nsim = 39),
  groups_within_place = compare_patterns(
    years[1:4], years[5:8], clusters = "within", nsim = 39, dimyx = 16
  ),
  groups_within_shared = compare_patterns(
    list(early = years[1:4], late = years[5:8], visits = visits), covariate = Z,
    clusters = "within", nsim = 39
  ),
  groups_within_shared_dates = compare_patterns(
    dated[early, ], dated[!early, ], covariate = A, clusters = "within", window = square(1),
    by = "year", times = "seen", nsim = 39
  ),

  explain_one = explain_pattern(P, list(Z = Z, A = A, soil = soil), nsim = 39),
  explain_broad_one = explain_pattern(X, list(Z = Z, A = A), focus = "broad", nsim = 39),
  explain_both_one_controls = explain_pattern(
    P, list(Z = Z, A = A), baseline = Y, focus = "both", nsim = 39
  ),
  explain_within_shared = explain_pattern(
    years, list(Z = Z, A = A), clusters = "within", nsim = 39
  ),
  explain_within_own_effort = explain_pattern(
    years, list(Z = Z, heat = per_pattern(heat)), clusters = "within", baseline = effort, nsim = 39
  ),
  explain_within_own_own_controls = explain_pattern(
    years, list(Z = Z, heat = per_pattern(heat)), clusters = "within",
    baseline = per_pattern(visits), nsim = 39
  ),
  explain_summary_within_shared = summary(
    explain_pattern(years, list(Z = Z, A = A), clusters = "within", nsim = 39)
  )
)

# Two unequal strips of the unit square, with a total each.
districts <- function() {
  strip <- function(a, b) sf::st_as_sfc(sf::st_bbox(c(xmin = a, ymin = 0, xmax = b, ymax = 1)))
  sf::st_sf(people = c(300, 200), geometry = c(strip(0, 0.25), strip(0.25, 1)))
}

released_data_3 <- function() {
  seeded({
    Z <- as.im(function(x, y) x + y^2, square(1), dimyx = c(14, 16))
    rough <- function() {
      map <- blur(as.im(function(x, y) stats::rnorm(x), Z), 0.05, bleed = FALSE)
      round((map - mean(map)) / stats::sd(map$v), 2)
    }
    # Short coordinates keep the file small.
    short <- function(X) unique(ppp(round(X$x, 4), round(X$y, 4), check = FALSE))
    draw <- function(n, map) short(rpoint(n, exp(map)))
    A <- rough()
    heat <- replicate(8, rough(), FALSE)
    years <- lapply(heat, function(map) draw(stats::rpois(1, 50), Z + 0.5 * A + 0.6 * map))
    X <- rThomas(90, 0.02, 5)
    year <- rep(1:8, vapply(years, npoints, 1))
    dated <- do.call(rbind, lapply(years, as.data.frame))
    dated$seen <- as.Date(paste0(2000 + year, "-03-01")) + seq_along(year) %% 200
    dated$reported <- as.Date(sprintf("2010-%02d-05", year))
    effort <- as.im(function(x, y) exp(sin(7 * x * y) / 2), Z)
    list(
      X = short(X[stats::runif(X$n) < stats::plogis(2 * A[X])]), P = draw(250, Z + 0.7 * A),
      Y = draw(300, log(effort)), steep = draw(700, A), years = years,
      visits = replicate(8, draw(60, log(effort)), FALSE), dated = dated, early = year <= 4,
      Z = Z, A = A, heat = heat, effort = effort,
      soil = cut(effort, 3, labels = c("clay", "loam", "sand")), sloped = draw(600, 2 * Z)
    )
  })
}

# The fields that its help pages name, by class.
documented_fields_3 <- function() {
  verdict <- c("verdict", "reason", "explained")
  added <- list(
    gof_covariate = verdict, gof_model = verdict, covariate_comparison = "effects",
    pattern_comparison = "differences", response_comparison = "differences",
    pattern_explanation = "model"
  )
  fields <- documented_fields_2()
  fields[names(added)] <- Map(c, fields[names(added)], added)
  c(fields, list(
    intensity_model = c("gain", "gain_interval", "auc", "covariates", "X", "converged"),
    summary.intensity_model = c("covariates", "gain", "auc", "converged", "explained")
  ))
}

# What users can compute from a result `x`, by its class. `new` has other maps for its covariates,
# `rows` is a table of them, and `places` are a few points.
released_methods_3 <- local({
  test <- alist(tidy = broom::tidy(x), table = as.data.frame(x), share = explained_share(x))
  fit <- alist(
    predict = predict(x), locations = predict(x, locations = places),
    second = predict(x, locations = places, pattern = 2), simulate = simulate(x, seed = 1)[[1]],
    share = explained_share(x)
  )
  list(
    intensity_model = c(fit, alist(
      se = predict(x, se = TRUE), newdata = predict(x, new, se = TRUE),
      rows = predict(x, rows, se = TRUE), fitted = fitted(x), residuals = residuals(x),
      table = as.data.frame(x), curves = as.data.frame(x, curves = TRUE), tidy = broom::tidy(x),
      envelope = as.data.frame(envelope(x, nsim = 3, r = 0:4 / 20, verbose = FALSE))
    )),
    intensity_covariate = c(fit, alist(
      relative = predict(x, relative = TRUE), table = as.data.frame(x, n = 5, nsim = 19),
      newdata = predict(x, newdata = new$Z), rows = predict(x, newdata = rows)
    )),
    gof_covariate = c(test, alist(residuals = residuals(x), predict = predict(x$fit))),
    gof_model = c(test, alist(residuals = residuals(x))),
    covariate_comparison = test,
    pattern_comparison = c(test, alist(residuals = residuals(x, nsim = 39))),
    response_comparison = alist(
      tidy = broom::tidy(x), table = as.data.frame(x, n = 5, nsim = 19), residuals = residuals(x)
    ),
    pattern_explanation = c(test, alist(
      residuals = residuals(x), predict = predict(x), rows = predict(x, rows),
      curves = as.data.frame(x, curves = TRUE), model_predict = predict(x$model)
    ))
  )
})

# A long vector is held by a few entries, and by weighted means that a change in any entry moves.
abridged <- function(x) {
  if (length(x) <= 12) {
    return(x)
  }
  if (!is.numeric(x) && !is.logical(x)) {
    return(rle(as.character(x)))
  }
  known <- which(is.finite(x))
  list(
    counts = c(length(x), length(known)), entries = x[round(seq(1, length(x), length.out = 4))],
    means = vapply(c(0, 0.013, 0.7), function(pace) mean(abs(x[known]) * cos(pace * known)^2), 1),
    signed = mean(x[known] * known) / length(x)
  )
}

# The vectors in `x`, each named by the way to it, as in "effects/ratio" or "predict/2/se/v".
leaves <- function(x, path, fields = documented_fields_3()) {
  extra <- attributes(x)[intersect(c("se", "outside", "critical"), names(attributes(x)))]
  parts <- if (class(x)[1] %in% names(fields)) {
    c(list(class = class(x)), fields_of(x, fields[[class(x)[1]]]))
  } else if (is.im(x)) {
    list(v = c(x$v), frame = c(x$xrange, x$yrange))
  } else if (is.ppp(x)) {
    list(x = x$x, y = x$y)
  } else if (is.list(x)) {
    c(unclass(x))
  }
  own <- if (is.atomic(x) && length(x) > 0) stats::setNames(list(abridged(c(x))), path)
  parts <- c(parts, extra)
  labels <- ifelse(nzchar(rlang::names2(parts)), names(parts), seq_along(parts))
  inner <- Map(leaves, parts, file.path(path, labels), MoreArgs = list(fields = fields))
  c(own, do.call(c, unname(inner)))
}

# A result's documented fields, as "name/effects/ratio", and what its methods give, as
# "name/predict()/v". A method that fails gives only its message, as "name/predict()/error".
released_values_3 <- function(x, name, data) {
  new <- with(data, list(Z = Z + 0.2, A = -A, heat = heat[[1]], soil = soil))
  rows <- data.frame(Z = c(0.4, 1, 9), A = c(-1, 0, 1), heat = 1:-1, soil = levels(data$soil))
  given <- list(x = x, new = new, rows = rows, places = ppp(c(0.2, 0.4, 0.8), c(0.9, 0.2, 0.6)))
  methods <- released_methods_3[[class(x)[1]]]
  computed <- Map(function(call, method) {
    value <- tryCatch(
      seeded(quietly(eval(call, given))),
      error = function(error) list(error = conditionMessage(error))
    )
    leaves(value, paste0(name, "/", method, "()"))
  }, methods, names(methods))
  c(leaves(x, name), do.call(c, unname(computed)))
}

# One result of each kind, and of each way to hold patterns and baselines.
stored_3 <- c(
  "model_one_effort", "model_shared", "model_own_own_controls", "model_summary_one",
  "model_test_any_one_controls", "model_test_within_shared", "explain_within_own_effort",
  "share_fit_one", "share_within_shared", "verdict_undecided_one", "verdict_many_one",
  "verdict_map_one", "test_within_shared_effort", "test_within_shared_own_controls",
  "test_within_own", "map_test_within_shared", "fit_within_shared", "fit_within_own",
  "fit_any_shared", "fit_summary_within_shared", "effects_any_one_controls",
  "effects_within_shared", "effects_within_own", "differences_own", "groups_within_place",
  "groups_within_shared", "explain_within_shared", "explain_summary_within_shared"
)

# What that release refused or failed to compute is no promise.
release_record_3 <- function(data = released_data_3()) {
  results <- released_results(data, released_calls_3)
  values <- Map(released_values_3, results, names(results), MoreArgs = list(data = data))
  list(
    exports = getNamespaceExports("ppgof"), signatures = signatures(), data = data,
    results = results[stored_3],
    values = lapply(values, function(own) own[!endsWith(names(own), "/error")])
  )
}
