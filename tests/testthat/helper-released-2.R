# What the second release added. fixtures/release-2.rds is
# release_record(released_data_2(), released_calls_2, derived_2), as that release computed it.

released_calls_2 <- alist(
  per_pattern = per_pattern(a = Z, b = U),
  angle = as_covariate(180 * (1 + U), period = 360),
  nodata = as_covariate(round(2 * U), nodata = 0),
  projected = as_pattern(sites, c(4, 5, 50, 51), crs = "equal-area"),
  bw_baseline = bw_covariate(X, Z, baseline = effort),
  bw_years = bw_covariate(table, Z, by = "year", window = Window(X)),
  spatial_baseline = intensity_spatial(X, baseline = effort),
  default = gof_covariate(P, Z, nsim = 39),
  any = gof_covariate(X, Z, clusters = "any", nsim = 39),
  any_reach = gof_covariate(X, list(Z, U, soil), clusters = "any", reach = 0.09, nsim = 39),
  any_weight = gof_covariate(X, soil, clusters = "any", weight = effort, nsim = 39),
  any_baseline = gof_covariate(X, Z, clusters = "any", baseline = effort, nsim = 39),
  any_controls = gof_covariate(X, Z, clusters = "any", baseline = Y, nsim = 39),
  any_years = gof_covariate(years, per_pattern(Z, U, A), clusters = "any", nsim = 39),
  baseline = gof_covariate(P, Z, baseline = effort, nsim = 39),
  controls = gof_covariate(P, Z, baseline = Y, method = "conditional", nsim = 39),
  years = gof_covariate(table, Z, by = "year", window = Window(X), nsim = 39),
  degrees = gof_covariate(sites, "x", crs = "equal-area", dimyx = 16, nsim = 39),
  ppm_any = gof_model(ppm(X ~ Z + U, data = list(Z = Z, U = U)), clusters = "any", nsim = 39),
  ppm_baseline = gof_model(ppm(P ~ Z, data = list(Z = Z)), baseline = effort, nsim = 39),
  ppm_controls = gof_model(ppm(P ~ Z, data = list(Z = Z)), baseline = Y, nsim = 39),
  map = gof_model(exp(Z), X = P, nsim = 39),
  map_any = gof_model(exp(Z), X = X, clusters = "any", nsim = 39),
  map_controls = gof_model(exp(Z), X = X, baseline = Y, clusters = "any", nsim = 39),
  added_alone = compare_covariates(P, NULL, A, nsim = 39),
  added_any = compare_covariates(X, Z, A, clusters = "any", nsim = 39),
  added_soil = compare_covariates(X, NULL, list(A, soil), clusters = "any", nsim = 39),
  added_years = compare_covariates(years, Z, per_pattern(A, U, -A), clusters = "any", nsim = 39),
  added_controls = compare_covariates(X, Z, A, baseline = Y, clusters = "any", nsim = 39),
  location_any = compare_patterns(X, Y, clusters = "any", nsim = 39, dimyx = 24),
  covariate_any = compare_patterns(list(X, Y, P), covariate = Z, clusters = "any", nsim = 39),
  responses = compare_patterns(years, covariate = per_pattern(Z, U, A), nsim = 39),
  responses_any = compare_patterns(
    X, Y, covariate = per_pattern(Z, U), clusters = "any", nsim = 39
  ),
  fit_any = intensity_covariate(X, Z, clusters = "any"),
  fit_reach = intensity_covariate(X, Z, clusters = "any", reach = 0.1, baseline = effort),
  fit_years = intensity_covariate(years, per_pattern(Z, U, A)),
  explained = explain_pattern(X, list(Z = Z, U = U, A = A, twin = A^3, soil = soil), nsim = 39),
  explained_independent = explain_pattern(P, list(Z = Z, U = U, A = A), clusters = NULL, nsim = 39),
  explained_smooth = explain_pattern(P, list(Z = Z, A = A), reach = 0.1, nsim = 39),
  explained_controls = explain_pattern(X, list(Z = Z, A = A), baseline = Y, nsim = 39),
  explained_years = explain_pattern(years, list(Z = Z, A = per_pattern(A, U, -A)), nsim = 39),
  explained_summary = summary(explain_pattern(X, list(Z = Z, A = A), baseline = effort, nsim = 39))
)

released_data_2 <- function() {
  seeded({
    Z <- as.im(function(x, y) x + y^2, square(1), dimyx = c(24, 28))
    U <- as.im(function(x, y) sin(7 * x * y), Z)
    A <- blur(as.im(function(x, y) stats::rnorm(x), Z), 0.04, bleed = FALSE)
    A <- A / stats::sd(A$v)
    clustered <- function(parents, chance) {
      X <- rThomas(parents, 0.02, 6)
      X <- X[stats::runif(X$n) < chance[X]]
      ppp(X$x, X$y)
    }
    years <- lapply(list(A, U, -A), function(map) clustered(30, eval.im(plogis(1.5 * map))))
    P <- rpoispp(function(x, y) 60 * exp(1.5 * (x + y^2)))
    table <- data.frame(as.data.frame(P), year = 2001 + seq_len(P$n) %% 3)
    list(
      X = clustered(100, eval.im(plogis(2 * A))), Y = clustered(50, 0 * A + 1), P = P,
      years = years, table = table, sites = data.frame(lon = 4 + P$x, lat = 50 + P$y),
      Z = Z, U = U, A = A, soil = cut(U, 3, labels = c("clay", "loam", "sand")), effort = exp(U / 2)
    )
  })
}

# The fields that its help pages name, by class.
documented_fields_2 <- function() {
  clustered <- c("dispersion", "reach", "by_reach", "by_pattern")
  added <- list(
    gof_covariate = clustered, gof_model = c(clustered, "auc", "boyce", "calibration"),
    covariate_comparison = c("dispersion", "patches"), pattern_comparison = clustered,
    intensity_covariate = "dispersion"
  )
  fields <- documented_fields
  fields[names(added)] <- Map(c, fields[names(added)], added)
  c(fields, list(
    response_comparison = fields$pattern_comparison,
    pattern_explanation = c("covariates", "gain", "auc", "test", "helpful", "dispersion"),
    summary.pattern_explanation = c("covariates", "gain", "auc", "test")
  ))
}

derived_2 <- function(x) {
  map <- function(image) list(documented(image), attr(image, "critical"))
  quietly(switch(class(x)[1],
    intensity_covariate = list(
      prediction = map(predict(x)), relative = map(predict(x, relative = TRUE)),
      table = as.data.frame(x, n = 5, nsim = 19)
    ),
    gof_covariate = list(
      residuals = map(residuals(x)), table = as.data.frame(x), fit = derived_2(x$fit)
    ),
    gof_model = list(residuals = map(residuals(x)), table = as.data.frame(x)),
    covariate_comparison = list(table = as.data.frame(x)),
    pattern_comparison = list(residuals = map(residuals(x, nsim = 39))),
    response_comparison = list(
      residuals = map(residuals(x)), table = as.data.frame(x, n = 5, nsim = 19)
    ),
    pattern_explanation = {
      layers <- released_data_2()[c("Z", "U", "A", "soil")]
      layers$twin <- layers$A^3
      list(
        residuals = map(residuals(x)), curves = as.data.frame(x, curves = TRUE),
        maps = lapply(c("selected", "helpful"), function(from) {
          list(map(predict(x, from = from)), map(predict(x, layers, from = from)))
        })
      )
    }
  ))
}
