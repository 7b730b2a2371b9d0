test_that("the rate of a t test is its known power", {
  result <- seeded(rejection_rate(function() stats::rnorm(10, 0.8), stats::t.test, 1000))
  power <- stats::power.t.test(10, 0.8, type = "one.sample")$power
  expect_lt(abs(result$rate - power), 4 * result$se)
  expect_equal(result$rate, mean(result$p.values <= 0.05))
  expect_equal(result$conf.int, stats::binom.test(1000 * result$rate, 1000)$conf.int)
  expect_output(print(result), "1000 runs")
})

test_that("failed runs are reported, and R's generator keeps its kind", {
  draw <- function() stats::runif(1)
  kind <- RNGkind()
  expect_refusal(rejection_rate(draw, function(x) stop("100% wrong"), 3), "run 1: 100% wrong")
  expect_refusal(rejection_rate(draw, function(x) NA, 3), "no p-value")
  noisy <- function(x) as.numeric("a") %in% 1 + x
  expect_caution(rejection_rate(draw, noisy, 3), "3 of 3 runs")
  expect_identical(RNGkind(), kind)
})

test_that("two workers give the numbers of one process, and share the threads", {
  skip_on_cran()
  t <- toy()[c("X", "Z")]
  studies <- function() {
    test <- function(X) ppgof::gof_covariate(X, t$Z, nsim = 19)
    list(
      seeded(rejection_rate(function() spatstat.random::rpoispp(exp(t$Z) / 9), test, 10))$p.values,
      seeded(
        gof_covariate(t$X, t$Z, method = "two-stage", nsim = c(20, 19))
      )[c("p.value", "second_p_values")]
    )
  }
  alone <- studies()
  old <- future::plan("multisession", workers = 2)
  withr::defer(future::plan(old))
  expect_identical(studies(), alone)
  on_workers <- function(value) {
    unique(rejection_rate(function() 1, function(x) value(), 4)$p.values)
  }
  expect_equal(on_workers(function() getOption("ppgof.threads") / 10), 0.1)
  expect_false((1 / Sys.getpid()) %in% on_workers(function() 1 / Sys.getpid()))
})
