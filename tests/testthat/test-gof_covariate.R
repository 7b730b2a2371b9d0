test_clustered("T equals the direct sum on real data", {
  spain <- clmfires.extra$clmcov100$elevation
  fires <- unmark(clmfires)[seq(1, 8488, 4)]
  # The direct sum has no rule for an event whose pixel is outside the window.
  at <- nearest.raster.point(fires$x, fires$y, spain)
  fires <- fires[inside.owin(spain$xcol[at$col], spain$yrow[at$row], Window(fires))]
  sets <- list(murchison_km(), list(X = bei, Z = bei.extra$elev), list(X = fires, Z = spain))
  for (data in sets) {
    result <- gof_covariate(data$X, data$Z, nsim = 1)
    d <- direct_data(data$X, data$Z)
    H <- result$varcov
    expected <- direct_distance(d, direct_rho(d, result$bw^2), H, edge = convolved_edge(d, H))
    expect_close(result$statistic, expected, 0.01)
  }
})

test_clustered("Murchison's statistics are the independently computed ones", {
  gold <- murchison_km()
  statistic <- function(...) gof_covariate(gold$X, gold$Z, bw = 0.52, nsim = 1, ...)$statistic
  expect_close(statistic(), 2.586e-5, 0.01)
  expect_close(statistic(statistic = "matched"), 1.197e-5, 0.01)
  expect_close(statistic(bwref = "nrd0"), 6.175e-5, 0.01)
})

test_that("both statistics equal the direct sum for several covariates, with weights", {
  t <- toy()
  H <- matrix(c(5, 1.5, 1.5, 3), 2)
  edge <- direct_edge(direct_data(t$X, t$Z), H)
  for (count in 1:4) {
    Z <- t[c("Z", "U", "V", "Q")][seq_len(count)]
    d <- direct_data(t$X, Z)
    B <- stats::cov(d$z) * 0.05 * count
    fitted <- direct_rho(d, B)
    for (statistic in c("direct", "matched")) {
      ours <- function(...) {
        gof_covariate(t$X, Z, statistic = statistic, bw = B, varcov = H, nsim = 1, ...)$statistic
      }
      direct <- function(w) direct_distance(d, fitted, H, statistic == "matched", w, edge)
      expect_close(ours(), direct(1), 0.01)
      expect_close(ours(weight = function(x, y) x), direct(d$xy[, 1]), 0.01)
      expect_close(ours(weight = t$Z^2), direct(d$z[, 1]^2), 0.01)
      expect_close(ours(weight = owin(c(10, 25), c(-5, 15))), direct(d$xy[, 1] < 25), 0.01)
    }
  }
})

test_that("T equals the direct sum in a polygon with a hole, and in its mask", {
  t <- toy()
  ring <- setminus.owin(disc(9.5, c(25, 5)), disc(3, c(24, 4)))
  mask <- as.mask(ring, xy = list(x = t$Z$xcol, y = t$Z$yrow))
  X <- t$X[mask][ring]
  d <- direct_data(X, t$Z)
  expected <- direct_distance(d, direct_rho(d, 0.3^2), diag(4, 2))
  for (X in list(X, X[mask])) {
    expect_close(gof_covariate(X, t$Z, bw = 0.3, varcov = diag(4, 2))$statistic, expected, 0.01)
  }
})

test_that("the result is an htest that prints, tidies and counts its replicates", {
  t <- toy()
  result <- seeded(gof_covariate(t$X, t$Z, nsim = 199))
  expect_s3_class(result, "htest")
  expect_equal(result$p.value, (1 + sum(result$replicates >= result$statistic)) / 200)
  expect_equal(result[c("bw", "pilot", "varcov")], list(
    bw = bw_covariate(t$X, t$Z), pilot = bw_covariate(t$X, t$Z) / 2, varcov = bw_spatial(t$X)
  ))
  expect_equal(predict(result$fit), predict(intensity_covariate(t$X, t$Z)))
  expect_output(print(result), "T = .*nsim = 199, p-value")
  matched <- gof_covariate(t$X, t$Z, statistic = "matched", nsim = 1)
  expect_equal(matched$pilot, 0.4 * matched$bw)
  skip_if_not_installed("broom")
  expect_equal(broom::tidy(result)$p.value, result$p.value)
})

test_that("a seed fixes the replicates, whatever the threads and instructions", {
  t <- toy()
  choices <- list(
    list(), list(statistic = "matched", method = "conditional"), list(reselect = TRUE),
    list(method = "two-stage"), list(clusters = "Thomas"), list(covariate = t[c("Z", "U", "soil")])
  )
  for (choice in choices) {
    arguments <- c(list(X = t$X, nsim = 11), if (is.null(choice$covariate)) list(t$Z), choice)
    run <- function(seed = 1) {
      seeded(do.call(gof_covariate, arguments), seed)[c("statistic", "replicates", "p.value")]
    }
    one <- with_threads(1, run())
    expect_identical(with_threads(2, run()), one)
    expect_identical(withr::with_options(list(ppgof.simd = FALSE), run()), one)
    expect_false(any(run(2)$replicates %in% one$replicates))
  }
})

test_that("shifts, units and order change nothing", {
  t <- toy()
  for (method in c("bootstrap", "conditional", "asymptotic")) {
    run <- function(X, Z) seeded(gof_covariate(X, Z, method = method, nsim = 99))
    base <- run(t$X, t$Z)
    moved <- function(x) shift(rescale(x, 1e-3), c(7e6, 7e6))
    for (other in list(run(t$X[t$X$n:1], t$Z), run(t$X, 1e-9 * t$Z), run(t$X, 1e9 + 1e3 * t$Z))) {
      expect_equal(
        other[c("statistic", "p.value")], base[c("statistic", "p.value")], tolerance = 1e-5
      )
    }
    far <- run(moved(t$X), moved(t$Z))
    expect_equal(
      c(1e6 * far$statistic, far$p.value), c(base$statistic, base$p.value), tolerance = 1e-5
    )
  }
})

test_clustered("Murchison needs more than the faults, unless g* is heavily smoothed", {
  gold <- murchison_km()
  p_value <- function(...) seeded(gof_covariate(gold$X, gold$Z, nsim = 199, ...))$p.value
  expect_lt(p_value(), 0.02)
  expect_lt(p_value(statistic = "matched", method = "conditional"), 0.02)
  expect_gt(p_value(bwref = "nrd0", pilot = 0.5), 0.8)
})

test_clustered("a blind direct test says so, and names the remedy", {
  gold <- murchison_km()
  said <- function(...) printed(summary(gof_covariate(..., nsim = 1)))
  expect_match(said(gold$X, gold$Z), "large p-value means little.*matched")
  expect_no_match(said(gold$X, gold$Z, statistic = "matched"), "means little")
  expect_no_match(said(seeded(rpoispp(function(x, y) 300 * (1 + x))), "x"), "means little")
})

test_that("covariates that determine the location give a warning", {
  t <- toy()
  expect_caution(gof_covariate(t$X, list("x", "y", t$Z), nsim = 1), "determine the location")
  expect_caution(gof_covariate(t$X, list(function(x, y) x + y, "y"), nsim = 1), "location")
  expect_silent(gof_covariate(t$X, list("x", t$U), nsim = 1))
})

test_that("the default pilot is the narrow one, however many pixels there are", {
  skip_on_cran()
  noise <- function(k) {
    spatstat.geom::im(matrix(stats::runif(1420^2), 1420), xrange = 0:1, yrange = 0:1)
  }
  Z <- seeded(lapply(c(a = 1, b = 2, c = 3, d = 4), noise))
  X <- seeded(spatstat.random::runifpoint(200))
  test <- expect_silent(seeded(gof_covariate(X, Z, bw = rep(1 / 27, 4), nsim = 2)))
  expect_equal(test$pilot, test$bw / 4)
  expect_true(all(test$replicates > 0))
})
