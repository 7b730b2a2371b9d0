test_that("T is the distance between the two fits", {
  t <- toy()
  small <- direct_rho(direct_data(t$X, t$Z), 0.3^2)
  d <- direct_data(t$X, t[c("Z", "U")])
  large <- direct_rho(d, diag(c(0.3, 0.05)^2))
  result <- compare_covariates(t$X, t$Z, t$U, bw = 0.3, bw_added = 0.05, nsim = 1)
  expect_close(result$statistic, d$area * sum((large - small)^2) / t$X$n^2, 0.01)
})

test_clustered("it finds the greenstone at Murchison, whatever the threads", {
  gold <- murchison_km()
  run <- function() seeded(compare_covariates(gold$X, gold$Z, gold$greenstone, nsim = 199))
  result <- with_threads(1, run())
  expect_equal(result$p.value, 0.005)
  expect_identical(with_threads(2, run())$replicates, result$replicates)
})

test_clustered("a covariate that only echoes the first adds nothing", {
  t <- toy()
  p_value <- function() {
    compare_covariates(rpoispp(0.2 * exp(t$Z)), t$Z, t$Z + 3 * t$U, nsim = 19)$p.value
  }
  expect_lt(abs(mean(seeded(replicate(80, p_value()))) - 0.525), 0.12)
})
