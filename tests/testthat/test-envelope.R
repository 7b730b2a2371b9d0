test_that("the default summary is Linhom with the fit's intensity", {
  t <- toy()
  for (X in list(t$X, t$X[disc(9.5, c(25, 5))])) {
    fit <- intensity_covariate(X, t$Z)
    ours <- envelope(fit, nsim = 3, verbose = FALSE)
    theirs <- Linhom(X, predict(fit, locations = X), r = ours$r, correction = "translate")
    expect_close(ours$obs, theirs$trans, 0.01)
  }
})

test_that("the intensity is fitted again to each simulation", {
  t <- toy()
  fit <- intensity_covariate(t$X, t$Z, bw = 0.3)
  e <- envelope(fit, Kinhom, 3, savefuns = TRUE, savepatterns = TRUE, verbose = FALSE)
  X <- attr(e, "simpatterns")[[2]]
  lambda <- predict(intensity_covariate(X, t$Z, bw = 0.3), locations = X)
  expect_close(attr(e, "simfuns")$sim2, Kinhom(X, lambda, r = e$r, correction = "best")$iso, 1e-6)
})

test_that("check_poisson gives the p-values of dclf.test and mad.test", {
  result <- gof_covariate(toy()$X, toy()$Z, nsim = 1)
  check <- seeded(check_poisson(result, nsim = 39))
  patterns <- simulate(result$fit, 39, seed = 1)
  run <- function(test) test(result, nsim = 39, simulate = patterns, verbose = FALSE)
  theirs <- lapply(list(dclf.test, mad.test), run)
  on_l <- check[check$summary == "L", ]
  expect_equal(on_l$p.value, vapply(theirs, `[[`, 1, "p.value"))
  expect_close(on_l$statistic, vapply(theirs, function(test) test$statistic[[1]], 1), 0.01)
  expect_output(print(check), "39 simulations")
})

test_that("check_poisson sees clustering", {
  X <- seeded(rThomas(0.15, 0.4, 6, Window(toy()$X)))
  check <- seeded(check_poisson(intensity_covariate(X, toy()$Z), nsim = 39))
  expect_equal(check$p.value[check$summary == "L"], c(0.025, 0.025))
})
