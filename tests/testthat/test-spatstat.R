# We call four functions that spatstat does not document. Each is held here to one that it does.

test_that("getglmfit() gives the fit behind a model's trend", {
  model <- ppm(swedishpines ~ x + y)
  expect_equal(coef(spatstat.model::getglmfit(model)), coef(model))
})

test_that("evalInteraction() counts a point's neighbours, without itself", {
  X <- swedishpines
  counts <- spatstat.model::evalInteraction(X, X, cbind(1:X$n, 1:X$n), Strauss(9), "none")
  expect_equal(c(counts), unname(rowSums(pairdist(X) <= 9)) - 1)
})

test_that("envelope.matrix() gives the extremes of the simulated curves", {
  r <- seq(0, 1, 0.1)
  curves <- seeded(matrix(runif(11 * 20), 11))
  envelope <- simulation_envelope(curves, r)
  expect_equal(envelope$obs, curves[, 1])
  expect_equal(rbind(envelope$lo, envelope$hi), apply(curves[, -1], 1, range))
  expect_s3_class(dclf.test(envelope), "htest")
})

test_that("bw.optim() keeps the search, whose best is the bandwidth", {
  bw <- suppressWarnings(bw_covariate(toy()$X, toy()$Z, "cv"))
  search <- as.data.frame(bw)
  expect_equal(search$bw[which.min(search$CV)], as.numeric(bw))
})
