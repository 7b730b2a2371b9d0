test_that("T is the distance to the Poisson fit on the pixels", {
  t <- toy()
  d <- direct_data(t$X, t[c("Z", "U")])
  H <- diag(4, 2)
  edge <- direct_edge(d, H)
  at <- nearest.raster.point(t$X$x, t$X$y, t$Z)
  pixels <- data.frame(
    count = tabulate(at$row + 40 * (at$col - 1), 2000), Z = d$z[, 1], U = d$z[, 2], x = d$xy[, 1],
    soil = t$soil$v[seq_len(2000)]
  )
  for (trend in c(~1, ~ Z + U, ~ soil + x, ~ Z + I(Z^2) + offset(U))) {
    fitted <- stats::fitted(
      stats::glm(stats::update(trend, count ~ .), stats::poisson, pixels)
    ) / d$area
    model <- ppm(t$X, trend, data = t[-1])
    for (statistic in c("matched", "direct")) {
      ours <- gof_model(model, varcov = H, nsim = 1, statistic = statistic, dimyx = c(40, 50))
      expect_close(
        ours$statistic, direct_distance(d, fitted, H, statistic == "matched", 1, edge), 0.01
      )
    }
  }
})

test_clustered("replicates are those of simulating and refitting", {
  t <- toy()
  run <- function(X, nsim) {
    gof_model(ppm(X ~ Z, data = t[-1], nd = 8), varcov = diag(30, 2), nsim = nsim)
  }
  seeded({
    ours <- run(t$X, 1000)$replicates
    patterns <- rpoispp(predict(ppm(t$X ~ Z, data = t[-1])), nsim = 80)
    theirs <- sapply(patterns, function(X) run(ppp(X$x, X$y, window = Window(t$X)), 1)$statistic)
  })
  expect_gt(stats::ks.test(ours, theirs)$p.value, 1e-4)
})

test_clustered("a wrong trend is rejected, whatever the threads", {
  model <- ppm(toy_with_bump() ~ splines::bs(Z, 4), data = toy()[-1])
  result <- with_threads(1, seeded(gof_model(model, nsim = 99)))
  expect_equal(result$p.value, 0.01)
  expect_identical(with_threads(2, seeded(gof_model(model, nsim = 99))), result)
  expect_gt(residuals(result)[list(x = 18, y = 8)], attr(residuals(result), "critical"))
})

test_clustered("cluster models widen the replicates, and Gibbs models are refitted", {
  t <- toy()
  X <- seeded(rThomas(0.15, 0.4, 6, Window(t$X)))
  centre <- function(model, nsim) {
    stats::median(seeded(gof_model(model, nsim = nsim, varcov = diag(4, 2)))$replicates)
  }
  poisson <- centre(ppm(X ~ Z, data = t[-1]), 99)
  expect_gt(centre(kppm(X ~ Z, "Thomas", data = t[-1]), 99), 3 * poisson)
  expect_gt(centre(kppm(X ~ Z, "Cauchy", data = t[-1]), 5), 2 * poisson)

  regular <- function(...) seeded(gof_model(ppm(cells ~ x, ...), nsim = 9, varcov = diag(0.01, 2)))
  expect_lt(stats::median(regular(Strauss(0.08))$replicates), stats::median(regular()$replicates))
})

test_that("models that cannot be tested are refused", {
  expect_refusal(gof_model(stats::lm(1:3 ~ 1)), "`model` must be a fitted ppm or kppm")
  expect_refusal(gof_model(ppm(amacrine ~ marks)), "marked")
})
