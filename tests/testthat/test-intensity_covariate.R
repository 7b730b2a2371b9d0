test_that("both estimators equal their direct sums, for one to six covariates", {
  t <- toy()
  more <- list(t$Z * t$U, sin(20 * t$V))
  for (count in 1:6) {
    Z <- c(t[c("Z", "U", "V", "Q")], more)[seq_len(count)]
    d <- direct_data(t$X, Z)
    B <- stats::cov(d$z) * 0.04 * count
    for (method in c("reweight", "ratio")) {
      fit <- intensity_covariate(t$X, Z, method = method, bw = B)
      expect_close(c(predict(fit)$v), direct_rho(d, B, ratio = method == "ratio"), 0.01)
    }
  }
})

test_that("bwref smooths g* apart from the events", {
  t <- toy()
  d <- direct_data(t$X, t$Z)
  fit <- intensity_covariate(t$X, t$Z, bw = 0.2, bwref = 0.5)
  expect_close(c(predict(fit)$v), direct_rho(d, 0.2^2, 0.5^2), 0.005)
  expect_equal(intensity_covariate(t$X, t$Z, bwref = "nrd0")$bwref, stats::bw.nrd0(d$z))
})

test_that("the reweighted intensity integrates to the number of events", {
  total <- function(fit) sum(predict(fit)) * predict(fit)$xstep * predict(fit)$ystep
  gold <- murchison_km()
  expect_equal(total(intensity_covariate(gold$X, gold$Z)), 255, tolerance = 1e-6)
  expect_equal(total(intensity_covariate(bei, bei.extra)), 3604, tolerance = 1e-6)
  t <- toy()
  expect_equal(total(intensity_covariate(t$X, t[c("Z", "soil")])), t$X$n, tolerance = 1e-6)
})

test_that("both estimators agree with rhohat", {
  t <- toy()
  for (method in c("reweight", "ratio")) {
    theirs <- rhohat(
      t$X, t$Z,
      method = method, bw = 0.25, bwref = 0.3, jitter = FALSE, interpolate = FALSE, n = 2048
    )
    rho <- as.function(intensity_covariate(t$X, t$Z, method = method, bw = 0.25, bwref = 0.3))
    z <- stats::quantile(t$Z$v, 1:19 / 20, names = FALSE)
    expect_close(rho(z), as.function(theirs)(z), 0.01)
  }
})

test_that("categories are counts over areas, and separate the curves", {
  t <- toy()
  areas <- table(t$soil$v) * t$soil$xstep * t$soil$ystep
  rho <- as.function(intensity_covariate(t$X, t$soil))
  expect_close(rho(levels(t$soil)), c(table(t$soil[t$X]) / areas), 1e-6)
  high <- t$Z > 1
  rho <- as.function(intensity_covariate(t$X, high))
  expect_close(rho(TRUE), sum(high[t$X]) / area(solutionset(high)), 1e-6)

  clay <- solutionset(t$soil == "clay")
  both <- as.function(intensity_covariate(t$X, list(Z = t$Z, soil = t$soil), bw = 0.3))
  alone <- direct_rho(direct_data(t$X[clay], t$Z), 0.3^2, at = 0:2)
  expect_close(both(soil = "clay", Z = 0:2), alone, 0.005)
  expect_identical(both(1, "peat"), NA_real_)
})

test_that("predict, as.function and as.data.frame tell one story", {
  t <- toy()
  fit <- intensity_covariate(t$X, t$Z)
  expect_equal(predict(fit, locations = t$X), predict(fit)[t$X])
  expect_close(as.function(fit)(t$Z[t$X]), predict(fit, locations = t$X), 0.005)
  curve <- as.data.frame(fit, nsim = 99)
  expect_close(curve$rho, as.function(fit)(curve$Z), 0.005)
  outside <- data.frame(x = c(0, 20, NA), y = c(1, 1, 1))
  expect_identical(is.na(predict(fit, locations = outside)), c(TRUE, FALSE, TRUE))
  expect_equal(as.function(fit)(c(NA, 1e30)), c(NA, 0))
  expect_named(as.data.frame(intensity_covariate(t$X, t[c("Z", "U")])), c("Z", "U", "rho"))
  expect_output(print(summary(fit)), paste("integral", t$X$n))
})

test_that("bands are nested, have the width that theory gives, and use no random numbers", {
  X <- seeded(runifpoint(2000))
  fit <- intensity_covariate(X, "x", bw = 0.05)
  state <- seeded(.Random.seed)
  bands <- seeded({
    bands <- as.data.frame(fit, n = 21)
    expect_identical(.Random.seed, state)
    bands
  })
  expect_true(
    all(apply(bands[c("lo_simultaneous", "lo", "rho", "hi", "hi_simultaneous")], 1, diff) >= 0)
  )
  corrected <- function(u) (2 * stats::dnorm(u) - stats::dnorm(u, sd = sqrt(2)))^2
  width <- 2 * 1.96 * sqrt(2000 * stats::integrate(corrected, -9, 9)$value / (0.65 * 0.05))
  expect_equal(mean((bands$hi - bands$lo)[6:16]), width, tolerance = 0.08)
})

test_that("bands allow for smoothing bias", {
  # Smoothing flattens this trough far beyond the estimate's standard error.
  rho <- function(x, y) 1e5 * (1.5 + cos(2 * pi * x))
  fit <- intensity_covariate(seeded(rpoispp(rho)), "x", bw = 0.06)
  middle <- as.data.frame(fit, n = 3, nsim = 39, level = 0.99)[2, ]
  expect_gt(middle$rho, 1.1 * rho(0.5))
  expect_lt(middle$lo, 1.03 * rho(0.5))
})

test_that("simulations lie in exactly the window, and follow the fit", {
  t <- toy()
  ring <- setminus.owin(disc(9, c(25, 5)), disc(3, c(24, 4)))
  for (window in list(Window(t$X), ring, as.mask(ring, xy = list(x = t$Z$xcol, y = t$Z$yrow)))) {
    fit <- intensity_covariate(t$X[window], t$Z)
    patterns <- simulate(fit, 60, seed = 1)
    expect_identical(Window(patterns[[1]]), Window(fit$X))
    pooled <- do.call(concatxy, unname(patterns))
    expect_true(all(inside.owin(pooled$x, pooled$y, window)))
    expect_lt(abs(length(pooled$x) - 60 * fit$X$n), 4 * sqrt(60 * fit$X$n))
    fitted <- as.data.frame(predict(fit))
    expect_equal(mean(pooled$y), stats::weighted.mean(fitted$y, fitted$value), tolerance = 0.04)
  }
  expect_identical(simulate(fit, seed = 2), simulate(fit, seed = 2))
})

test_that("the spatial estimate equals the direct sum and density.ppp", {
  t <- toy()
  H <- matrix(c(6, -2.5, -2.5, 3), 2)
  ring <- setminus.owin(Window(t$X), disc(4, c(24, 4)))
  for (X in list(t$X, t$X[ring])) {
    d <- direct_data(X, t$Z)
    ours <- intensity_spatial(X, varcov = H, dimyx = c(40, 50))
    expected <- kernel_sum(d$xy, d$events, H) / direct_edge(d, H)
    expect_close(ours$v[!is.na(ours$v)], expected, 0.001)
  }
  # density.ppp moves events to the centres of pixels, so it needs small ones.
  theirs <- density(t$X, varcov = H, dimyx = 768)
  expect_close(c(intensity_spatial(t$X, varcov = H, dimyx = 768)$v), c(theirs$v), 0.01)
})

test_that("principal components are those of the pixels", {
  t <- toy()
  values <- sapply(t[c("Z", "U", "V")], function(Z) c(Z$v))
  for (scale in c(FALSE, TRUE)) {
    pca <- covariate_pca(t[c("Z", "U", "V")], scale = scale)
    expected <- eigen(if (scale) stats::cor(values) else stats::cov(values))
    expect_equal(unname(pca$explained), expected$values / sum(expected$values))
    expect_equal(abs(unname(pca$loadings)), abs(expected$vectors))
    expect_equal(c(pca$components$PC2$v), c(scale(values, scale = scale) %*% pca$loadings[, 2]))
  }
  expect_output(print(pca), "share of variance")
  expect_named(intensity_covariate(t$X, pca)$bw[1, ], c("PC1", "PC2", "PC3"))
  expect_refusal(covariate_pca(t[c("Z", "soil")]), "continuous")
})
