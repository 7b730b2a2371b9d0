# Two samples of statistics from one law. A true claim fails once in 10,000 seeds.
expect_same_law <- function(a, b) expect_gt(suppressWarnings(stats::ks.test(a, b))$p.value, 1e-4)

toy_test <- function(X = toy()$X, ..., nsim = 1) {
  gof_covariate(X, toy()$Z, bw = 0.3, varcov = diag(4, 2), nsim = nsim, ...)
}

statistics_of <- function(draw) replicate(150, toy_test(draw())$statistic)

in_toy_window <- function(X) ppp(X$x, X$y, window = Window(toy()$X))

test_that("Algorithm 1 draws as rpoispp does from the pilot", {
  pilot <- predict(intensity_covariate(toy()$X, toy()$Z, bw = 1))
  seeded(expect_same_law(
    toy_test(pilot = 1, nsim = 2000)$replicates,
    statistics_of(function() in_toy_window(rpoispp(pilot)))
  ))
})

test_clustered("reselect chooses the bandwidths again on each replicate", {
  t <- toy()
  seeded({
    result <- gof_covariate(t$X, t$Z, reselect = TRUE, nsim = 500)
    again <- sapply(
      simulate(result$fit, 150), function(X) gof_covariate(X, t$Z, nsim = 1)$statistic
    )
    expect_same_law(result$replicates, again)
  })
  fixed <- seeded(gof_covariate(t$X, t$Z, nsim = 500))
  expect_equal(result$statistic, fixed$statistic, tolerance = 1e-5)
  expect_gt(stats::sd(result$replicates / fixed$replicates), 0.05)
})

test_that("Algorithm 2 ranks the first p-value among the second ones", {
  first <- seeded(toy_test(pilot = 0.2, nsim = 199))
  both <- seeded(toy_test(method = "two-stage", pilot = list(0.2, 0.25), nsim = c(199, 49)))
  expect_identical(both$replicates, first$replicates)
  expect_identical(both$first_p_value, first$p.value)
  expect_equal(both$p.value, (1 + sum(both$second_p_values <= first$p.value + 1e-12)) / 200)
  expect_equal(both$pilot, list(0.2, 0.25))
  # The replicates obey the null, so their p-values are near uniform and fall with T.
  expect_lt(abs(mean(both$second_p_values) - 0.5), 0.12)
  expect_lt(stats::cor(both$second_p_values, both$replicates, method = "spearman"), -0.7)
})

test_that("conditional replicates move events within their category", {
  t <- toy()
  run <- function(X, nsim) {
    gof_covariate(X, t$soil, method = "conditional", varcov = diag(4, 2), nsim = nsim)
  }
  counts <- table(t$soil[t$X])
  regions <- tiles(tess(image = t$soil))
  draw <- function() in_toy_window(do.call(concatxy, unname(Map(runifpoint, counts, regions))))
  seeded(expect_same_law(run(t$X, 2000)$replicates, replicate(150, run(draw(), 1)$statistic)))
})

test_clustered("every calibration rejects a bump, and gives level p-values without one", {
  t <- toy()
  draw <- function() in_toy_window(rpoispp(0.2 * exp(0.5 * t$Z)))
  for (method in c("bootstrap", "conditional", "asymptotic")) {
    p_value <- function(X) toy_test(X, statistic = "matched", method = method, nsim = 99)$p.value
    expect_lte(seeded(p_value(toy_with_bump())), 0.01)
    expect_lt(mean(seeded(replicate(80, p_value(draw()))) <= 0.05), 0.16)
  }
})

test_that("the normal limit has the moments of Hall", {
  X <- seeded(runifpoint(1000))
  run <- function(...) gof_covariate(X, function(x, y) x < 0.5, varcov = diag(0.02^2, 2), ...)
  limit <- run(method = "asymptotic")
  expect_close(limit$moments[["sd"]], sqrt(2 / (1000^2 * 0.02^2 * 8 * pi)), 0.05)
  replicates <- seeded(run(method = "conditional"))$replicates
  expect_close(limit$moments[["mean"]], mean(replicates), 0.02)
  expect_close(limit$moments[["sd"]], stats::sd(replicates), 0.15)
  expect_equal(limit$p.value, stats::pnorm(-limit$parameter[["z"]]))
})

test_clustered("cluster replicates are drawn as spatstat draws them", {
  X <- seeded(rThomas(0.15, 0.5, 4, Window(toy()$X)))
  flat <- function(...) gof_covariate(..., covariate = toy()$Z, bw = 1e3, varcov = diag(4, 2))
  simulators <- list(
    Thomas = function(p) rThomas(p[[1]], p[[2]], intensity(X) / p[[1]], Window(X)),
    MatClust = function(p) rMatClust(p[[1]], p[[2]], intensity(X) / p[[1]], Window(X))
  )
  for (family in names(simulators)) {
    seeded({
      result <- flat(X, clusters = family)
      theirs <- replicate(120, flat(simulators[[family]](result$clusters), nsim = 1)$statistic)
    })
    expect_same_law(result$replicates, theirs)
    expect_equal(result$clusters[["kappa"]], 0.15, tolerance = 0.5)
  }
})

test_clustered("clusters explain what the Poisson calibration rejects", {
  X <- seeded(rThomas(0.15, 0.4, 6, Window(toy()$X)))
  poisson <- seeded(toy_test(X, nsim = 199))
  expect_lte(poisson$p.value, 0.01)
  for (family in c("Thomas", "MatClust", "LGCP")) {
    result <- quietly(seeded(toy_test(X, clusters = family, nsim = 199)))
    expect_gt(stats::median(result$replicates), 3 * stats::median(poisson$replicates))
    expect_match(result$method, family)
  }
})
