# One result of each class. fixtures/results-N.rds holds this list, with what
# stored_numbers() gave for it, as made under format version N. A file is never
# made again; a new format version adds another.
results_to_store <- function() {
  seeded({
    X <- rpoispp(function(x, y) 40 + 60 * x)
    Z <- as.im(function(x, y) x + y^2, Window(X), dimyx = c(12, 16))
    U <- as.im(function(x, y) sin(7 * x * y), Z)
    test <- gof_covariate(X, Z, nsim = 19)
    list(
      test = test, fit = intensity_covariate(X, list(Z = Z, high = U > 0)),
      model = gof_model(ppm(X ~ Z), nsim = 19), added = compare_covariates(X, Z, U, nsim = 19),
      patterns = compare_patterns(X, runifpoint(30), covariate = Z, nsim = 19),
      pcf = gof_pcf(X, method = "montecarlo", nsim = 19), pca = covariate_pca(list(Z, U)),
      spacetime = intensity_spacetime(X, seq_len(X$n), Z),
      check = check_poisson(test, nsim = 3, rmax = 0.1),
      rate = rejection_rate(function() stats::rnorm(5), stats::t.test, 5),
      any = gof_covariate(X, Z, clusters = "any", baseline = exp(U), nsim = 19),
      map = gof_model(exp(Z), X = X, nsim = 19),
      years = quietly(
        compare_patterns(X, runifpoint(30), covariate = per_pattern(Z, U), nsim = 19)
      ),
      explanation = explain_pattern(X, list(Z = Z, U = U), nsim = 19)
    )
  })
}

stored_numbers <- function(results) {
  list(
    c(predict(results$fit)$v), as.function(results$fit)(1, TRUE), c(residuals(results$test)$v),
    c(residuals(results$model)$v), residuals(results$patterns)[[2]],
    c(predict(results$spacetime, 9)$v)
  )
}
