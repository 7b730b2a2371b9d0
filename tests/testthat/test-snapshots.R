test_that("each kind of result prints as it should", {
  shown <- c(
    "fit", "fit_pair", "fit_summary", "default", "conditional", "two_stage", "asymptotic", "thomas",
    "ppm", "added", "by_covariate", "by_location", "by_permutation", "gof_pcf",
    "gof_product_density", "pca", "in_space", "in_time", "in_both", "check", "rate"
  )
  results <- released_results(released_data(), released_calls[shown])
  withr::local_options(digits = 5)
  expect_snapshot(for (result in results) print(result))
})

test_that("results that allow for clusters, effort and years print as they should", {
  data <- released_data()
  calls <- alist(
    gof_covariate(X, Z, clusters = "any", nsim = 39),
    compare_covariates(X, Z, U, clusters = "any", nsim = 39),
    compare_patterns(X, Y, clusters = "any", nsim = 39, dimyx = 16),
    intensity_covariate(X, Z, baseline = exp(U)),
    gof_model(exp(Z), X = X, nsim = 39),
    gof_covariate(list(X, Y), per_pattern(Z, U), nsim = 39),
    compare_patterns(X, Y, covariate = per_pattern(Z, U), nsim = 39),
    explain_pattern(X, list(Z = Z, U = U), nsim = 39)
  )
  withr::local_options(digits = 5)
  expect_snapshot(for (result in released_results(data, calls)) print(result))
})

test_that("the commonest errors name the argument, the cause and the remedy", {
  X <- toy()$X
  Z <- toy()$Z
  calls <- alist(
    gof_covariate(X),
    gof_covariate(X, Z, nsims = 99),
    gof_covariate(X, Z, "conditional"),
    gof_covariate(X, Z, method = "exact"),
    gof_covariate(X, Z, bw = -1),
    gof_covariate(X, 1:3),
    gof_covariate(X[1:3], Z),
    gof_covariate(X, 0 * Z),
    gof_covariate(X, list(Z, 2 * Z)),
    gof_covariate(X, shift(Z, c(500, 0))),
    gof_covariate(data.frame(a = 1:9, b = 1:9), Z),
    gof_covariate(data.frame(x = "1,5", y = 1:9), Z),
    compare_patterns(X),
    gof_model(X)
  )
  # Versions of testthat lay out an error differently, so only its text is kept.
  show <- function(call) {
    cat(deparse(call), tryCatch(eval(call), ppgof_error = conditionMessage), "", sep = "\n")
  }
  expect_snapshot(for (call in calls) show(call))
})
