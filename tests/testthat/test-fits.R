# One scale for every fit, and the methods that all of them have.

height <- as.im(function(x, y) sin(5 * x) + y, square(1), dimyx = 24)
years <- seeded(lapply(c(40, 80, 0, 120, 60, 200, 90, 50), function(n) {
  with(coords(rpoint(n, exp(height))), ppp(x, y))
}))

test_that("an intensity is that of the mean pattern, whatever `clusters` is", {
  at <- data.frame(height = c(0, 1))
  pooled <- superimpose(do.call(solist, years), W = square(1)) |> unmark()
  expected <- c(predict(intensity_covariate(pooled, height, bw = 0.2), newdata = at)) / 8
  for (clusters in list(NULL, "any", "within")) {
    for (maps in list(list(height = height), list(height = per_pattern(rep(list(height), 8))))) {
      fit <- intensity_covariate(years, maps, bw = 0.2, clusters = clusters)
      expect_equal(c(predict(fit, newdata = at)), expected, tolerance = 1e-3)
      expect_equal(integral(predict(fit, pattern = 4)), 120, tolerance = 1e-3)
      expect_equal(mean(predict(fit, gridcentres(square(1), 24, 24))), 80, tolerance = 1e-3)
    }
  }
  test <- gof_covariate(years, height, clusters = "within", nsim = 19)
  expect_equal(c(integral(fitted(test)), mean(as.data.frame(test)$fitted)), c(80, 80))
  sizes <- vapply(simulate(test$fit, 50, seed = 1), npoints, 1)
  expect_lt(abs(mean(sizes) - 80), 4 * sqrt(80 / 50))
})

test_that("a model fitted by year is a map for a new year, with that year's own effort", {
  effort <- as.im(function(x, y) 1 + 4 * y, height)
  model <- intensity_model(years, list(height = height), baseline = effort)
  new <- seeded(rpoint(150, exp(height)))
  statistic <- function(map, ...) seeded(gof_model(map, X = new, nsim = 1, ...))$statistic
  expect_equal(statistic(model), statistic(predict(model, pattern = 2)))
  expect_equal(
    statistic(model, baseline = 1 / effort),
    statistic(predict(model, list(height = height)), baseline = 1 / effort)
  )
})

test_that("checks of independence lay patterns over each other, and see clusters in them", {
  clustered <- seeded(replicate(6, rThomas(12, 0.01, 8), simplify = FALSE))
  own <- list(height = per_pattern(lapply(1:6, function(k) height^k)))
  fits <- list(
    intensity_covariate(clustered, own), intensity_model(clustered, own),
    explain_pattern(clustered, list(height = height), clusters = "within", nsim = 19)
  ) |> quietly()
  for (fit in fits) expect_equal(seeded(check_poisson(fit, nsim = 19))$p.value, rep(0.05, 4))
  model <- intensity_model(years, list(height = height))
  p_values <- seeded(replicate(3, dclf.test(model, nsim = 19, verbose = FALSE)$p.value))
  expect_gt(max(p_values), 0.05)
})

test_that("a test computes its kernel fit only when asked, and that is the plain fit", {
  test <- gof_covariate(years[[6]], height, clusters = "any", nsim = 19)
  fit <- intensity_covariate(years[[6]], height, clusters = "any")
  expect_true(is_planned(test$fit))
  expect_equal(c(test$fit$dispersion, test$fit[["dispersion"]]), rep(fit$dispersion, 2))
  expect_equal(predict(test$fit), predict(fit))
  expect_equal(predict(update(test$fit, bw = 0.3)), predict(update(fit, bw = 0.3)))
})

test_that("the share, the map and the table are of the fit that the test kept", {
  test <- gof_covariate(years[[6]], height, clusters = "any", nsim = 19)
  anew <- test
  anew$fit$tested <- NULL
  expect_equal(explained_share(test), explained_share(anew))
  expect_equal(as.data.frame(test), as.data.frame(anew))
  test$fit$tested$coefficients[] <- 0
  expect_gt(max(abs(residuals(test) - residuals(anew))), 0.1)
})

test_that("the residuals of a kernel fit are those of its test", {
  for (clusters in list(NULL, "any", "within")) {
    X <- if (identical(clusters, "within")) years else years[[6]]
    test <- gof_covariate(X, height, clusters = clusters, nsim = 19)
    expect_equal(
      residuals(intensity_covariate(X, height, clusters = clusters))$v, residuals(test)$v
    )
  }
})

test_that("a fit in space and time has totals, residuals and dated simulations", {
  X <- years[[6]]
  days <- as.Date("2020-01-01") + seeded(round(365 * sqrt(stats::runif(X$n))))
  fit <- intensity_spacetime(X, days, height)
  expect_equal(integral(fitted(fit)), X$n, tolerance = 0.01)
  expect_lt(max(abs(residuals(fit))), 1.5 * attr(residuals(fit), "critical"))
  drawn <- do.call(c, unname(lapply(simulate(fit, 5, seed = 1), marks)))
  expect_lt(abs(as.numeric(mean(drawn) - mean(days))), 15)
  expect_equal(update(fit, bwtime = 9)$bwtime, 9)
})

test_that("a result that holds no fit, or no call, says so", {
  expect_refusal(fitted(compare_patterns(years[1:2], covariate = height, nsim = 1)), "no one fit")
  expect_refusal(
    update(compare_covariates(years[[6]], NULL, height, nsim = 1)$fits$with), "no call"
  )
})
