# What a release promises. fixtures/release-N.rds is release_record(), as the release with format
# version N computed it. A file is never made again; each later release adds another. This file
# has the calls of the first release, and helper-released-N.R those that release N added.

# One seeded call for each function and for each kind of result.
released_calls <- alist(
  as_pattern = as_pattern(cbind(as.data.frame(X), kind = "a"), c(0, 1, 0, 1), marks = "kind"),
  as_covariate = as_covariate(round(2 * U), categorical = TRUE),
  bw_covariate = bw_covariate(X, Z), bw_matrix = bw_covariate(X, list(Z, U)),
  bw_spatial = bw_spatial(X), intensity_spatial = intensity_spatial(X, dimyx = 16),
  pair_correlation = pair_correlation(X, r = 0:8 / 40), product_density = product_density(X),
  fit = intensity_covariate(X, Z), fit_ratio = intensity_covariate(X, Z, method = "ratio"),
  fit_pair = intensity_covariate(X, list(Z, U)), fit_categories = intensity_covariate(X, U > 0),
  fit_summary = summary(intensity_covariate(X, Z)),
  default = gof_covariate(X, Z, nsim = 39), pilot = gof_covariate(X, Z, pilot = 0.2, nsim = 39),
  matched = gof_covariate(X, Z, statistic = "matched", bwref = 0.3, nsim = 39),
  conditional = gof_covariate(X, list(Z, U > 0), method = "conditional", nsim = 39),
  two_stage = gof_covariate(X, Z, method = "two-stage", pilot = list(0.2, 0.3), nsim = c(39, 9)),
  asymptotic = gof_covariate(X, Z, method = "asymptotic"),
  reselect = gof_covariate(X, Z, pilot = 0.2, reselect = TRUE, weight = Z, nsim = 39),
  thomas = gof_covariate(X, Z, clusters = "Thomas", nsim = 39),
  matern = gof_covariate(X, Z, clusters = "MatClust", statistic = "matched", nsim = 39),
  lgcp = gof_covariate(X, Z, clusters = "LGCP", nsim = 39),
  ppm = gof_model(ppm(X ~ Z, data = list(Z = Z)), nsim = 39),
  kppm = gof_model(kppm(redwood ~ x, "Thomas"), nsim = 39, dimyx = 16),
  gibbs = gof_model(ppm(cells ~ x, Strauss(0.08)), nsim = 2, dimyx = 16),
  added = compare_covariates(X, Z, U, nsim = 39),
  by_covariate = compare_patterns(X, Y, covariate = Z, nsim = 39),
  by_location = compare_patterns(X, Y, nsim = 39, dimyx = 16),
  by_limit = compare_patterns(X, Y, covariate = Z, method = "asymptotic"),
  by_permutation = compare_patterns(
    list(X, Y[1:20], Y[21:40]), covariate = list(Z, U), method = "permutation", nsim = 39
  ),
  gof_pcf = gof_pcf(X, method = "montecarlo", nsim = 39),
  gof_product_density = gof_product_density(X), pca = covariate_pca(list(Z, U)),
  in_space = intensity_spacetime(X, seq_len(X$n), Z),
  in_time = intensity_spacetime(X, seq_len(X$n), function(t) sin(t / 9), dimyx = 16),
  in_both = intensity_spacetime(X, seq_len(X$n), list(Z, U), breaks = c(0, 30, 200)),
  check = check_poisson(intensity_covariate(X, Z), nsim = 9, rmax = 0.1),
  rate = rejection_rate(function() stats::rnorm(5), stats::t.test, 20)
)

released_data <- function() {
  seeded({
    Z <- as.im(function(x, y) x + y^2, square(1), dimyx = c(12, 16))
    U <- as.im(function(x, y) sin(7 * x * y), Z)
    list(X = rpoispp(function(x, y) 40 + 60 * x), Y = runifpoint(40), Z = Z, U = U)
  })
}

released_results <- function(data, calls = released_calls) {
  lapply(calls, function(call) seeded(quietly(eval(call, data))))
}

# The fields that the help pages of the first release name, by class.
documented_fields <- local({
  test <- c("statistic", "parameter", "p.value", "method", "alternative", "data.name", "replicates")
  list(
    gof_covariate = c(
      test, "bw", "bwref", "varcov", "pilot", "fit", "bias_ratio", "clusters", "first_p_value",
      "second_p_values"
    ),
    gof_model = c(test, "varcov"), covariate_comparison = c(test, "bw", "bw_added", "fits"),
    pattern_comparison = c(test, "sizes", "bw", "pilot", "bwref", "pairwise"),
    gof_second_order = c(test, "ise", "ise_moments", "bw", "rrange", "curve"),
    intensity_covariate = c("X", "method", "bw", "bwref"),
    summary.intensity_covariate = c("integral", "peak"),
    intensity_spacetime = c("model", "bw", "bwtime", "varcov"),
    covariate_pca = c("components", "loadings", "variance", "explained", "center", "scale"),
    poisson_check = c("test", "summary", "statistic", "p.value"),
    rejection_rate = c("rate", "se", "conf.int", "p.values")
  )
})

# Those of the `fields` that a result has. Some are computed only when they are asked for.
fields_of <- function(x, fields) {
  values <- lapply(stats::setNames(nm = fields), function(field) x[[field]])
  values[fields %in% names(x) | lengths(values) > 0]
}

# A result's documented fields, and theirs in turn.
documented <- function(x, by_class = documented_fields) {
  fields <- by_class[[class(x)[1]]]
  if (!is.null(fields)) {
    return(c(list(class(x)), lapply(fields_of(x, fields), documented, by_class)))
  }
  if (is.im(x)) return(list(c(x$v), x$xrange, x$yrange))
  if (is.ppp(x) || is.data.frame(x)) return(as.list(as.data.frame(x)))
  if (is.list(x)) lapply(unclass(x), documented, by_class) else x
}

# What a result's methods compute from it.
derived <- function(x) {
  map <- function(image) list(documented(image), attr(image, "critical"))
  quietly(switch(class(x)[1],
    intensity_covariate = list(
      map(predict(x)), documented(simulate(x, seed = 1)[[1]]),
      as.data.frame(x, n = 5, nsim = 19)$rho
    ),
    gof_covariate = list(map(residuals(x)), derived(x$fit)),
    gof_model = map(residuals(x)),
    covariate_comparison = lapply(x$fits, derived),
    pattern_comparison = map(residuals(x, nsim = 39)),
    intensity_spacetime = map(predict(x, 9))
  ))
}

# The arguments and defaults of every export and every method.
signatures <- function() {
  namespace <- asNamespace("ppgof")
  names <- c(getNamespaceExports(namespace), getNamespaceInfo(namespace, "S3methods")[, 3])
  lapply(mget(sort(unlist(names)), namespace), function(f) vapply(formals(f), deparse1, ""))
}

release_record <- function(data = released_data(), calls = released_calls, derive = derived) {
  results <- released_results(data, calls)
  list(
    exports = getNamespaceExports("ppgof"), signatures = signatures(), data = data,
    results = results, derived = lapply(results, derive)
  )
}
