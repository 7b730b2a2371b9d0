# The selectors' integrals by the trapezoid rule, on exact kernel sums.
direct_selectors <- function(d) {
  z <- seq(min(d$z), max(d$z), length.out = 3001)
  integral <- function(f) sum(f[-1] + f[-length(f)]) * (z[2] - z[1]) / 2
  derivatives <- function(at, from, h, w) {
    t(vapply(at, function(z) {
      u <- (z - from) / h
      k <- w * stats::dnorm(u) / h
      c(sum(k), -sum(u * k) / h, sum((u^2 - 1) * k) / h^2)
    }, numeric(3)))
  }
  n <- length(d$zi)
  h <- stats::bw.nrd0(d$zi)
  g <- derivatives(z, c(d$z), h, d$area)
  s <- stats::sd(d$zi)
  u <- (z - mean(d$zi)) / s
  slope <- g[, 2] / g[, 1]
  curvature <- stats::dnorm(
    u
  ) / s * ((u^2 - 1) / s^2 + 2 * u / s * slope - g[, 3] / g[, 1] + 2 * slope^2)
  rt <- (1 / (2 * sqrt(pi) * n * integral(curvature^2)))^0.2
  rho <- derivatives(z, c(d$zi), rt * n^(2 / 35), 1 / derivatives(d$zi, c(d$z), h, d$area)[, 1])
  m <- integral(rho[, 1] * g[, 1])
  A <- sum(stats::dpois(1:5000, m) / 1:5000)
  c(h, rt, (A / (2 * sqrt(pi) * integral((rho[, 3] * g[, 1] / m)^2)))^0.2)
}

test_that("the rules equal their formulas", {
  for (data in list(toy(), murchison_km())) {
    ours <- vapply(c("silverman", "rt", "boot"), function(m) bw_covariate(data$X, data$Z, m), 1)
    expect_close(ours / direct_selectors(direct_data(data$X, data$Z)), rep(1, 3), 0.005)
  }
})

test_that("Murchison's bandwidths are the published and independently computed ones", {
  gold <- murchison_km()
  expect_close(bw_covariate(gold$X, gold$Z), 0.52, 0.03)
  expect_close(bw_covariate(gold$X, gold$Z, "silverman"), 0.787, 0.002)
  expect_close(c(bw_spatial(gold$X)) / c(224.4, 296.9, 296.9, 706.2), rep(1, 4), 0.005)
})

test_that("the plug-in matrix is that of ks", {
  skip_if_not_installed("ks")
  for (X in list(toy()$X, murchison_km()$X, redwood, bei[seq(1, 3604, 6)])) {
    expect_close_matrix(bw_spatial(X), ks::Hpi(cbind(X$x, X$y), binned = FALSE), 0.02)
  }
  t <- toy()
  for (names in list(c("Z", "U"), c("Z", "U", "V"))) {
    theirs <- ks::Hpi(direct_data(t$X, t[names])$zi, binned = FALSE)
    expect_close_matrix(bw_covariate(t$X, t[names]), theirs, 0.05)
  }
})

test_that("cross-validation minimises the direct criteria", {
  X <- seeded(rpoispp(function(x, y) 300 * (1.2 + sin(9 * x))))
  Z <- as.im(function(x, y) x + y / 50, Window(X), dimyx = c(10, 200))
  d <- direct_data(X, Z)
  z <- seq(min(d$z), max(d$z), length.out = 1000)
  g <- function(z, h = stats::bw.nrd0(d$zi)) d$area * kernel_sum(z, d$z, h^2)
  criteria <- list(
    reweight = function(h) {
      f <- function(z) g(z) * kernel_sum(z, d$zi, h^2, 1 / g(d$zi))
      mean(f(z)^2) * diff(range(z)) / X$n^2 - 2 * mean(f(d$zi) - stats::dnorm(0, 0, h)) / (X$n - 1)
    },
    ratio = function(h) {
      left_out <- (kernel_sum(d$zi, d$zi, h^2) - stats::dnorm(0, 0, h)) / g(d$zi, h)
      d$area * sum(direct_rho(d, h^2, ratio = TRUE)^2) - 2 * sum(left_out)
    }
  )
  for (estimator in names(criteria)) {
    bw <- bw_covariate(X, Z, "cv", estimator = estimator, srange = c(0.01, 0.3))
    expect_s3_class(bw, "bw.optim")
    direct <- vapply(as.numeric(bw) * c(0.8, 1, 1.25), criteria[[estimator]], 1)
    expect_identical(which.min(direct), 2L)
    expect_close(min(attr(bw, "cv")), direct[2], 0.005)
    expect_true("C_plotXY" %in% drawn(plot(bw)))
  }
  expect_caution(bw_covariate(X, Z, "cv", srange = c(0.3, 1)), "end of its search range")
})

test_that("selectors follow the covariate's scale and ignore the events' order", {
  t <- toy()
  shuffled <- t$X[seeded(sample(t$X$n))]
  for (method in c("boot", "rt", "silverman", "cv", "plugin")) {
    bw <- function(X, Z) as.numeric(quietly(bw_covariate(X, Z, method)))
    expect_equal(bw(shuffled, 1e6 - 250 * t$Z), 250 * bw(t$X, t$Z), tolerance = 0.01)
  }
  expect_equal(bw_spatial(shift(rescale(shuffled, 1e-3), c(7e6, 0))), 1e6 * bw_spatial(t$X))
})
