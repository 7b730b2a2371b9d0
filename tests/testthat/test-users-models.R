replicates <- function(model, ...) seeded(gof_model(model, nsim = 3, dimyx = 24, ...))$replicates

test_that("a refit uses what the model stores, whatever has become of its names", {
  X <- seeded(rStrauss(100, 0.3, 0.05))
  slope <- as.im(function(x, y) x + y^2, square(1), dimyx = 24)
  expected <- replicates(ppm(X ~ slope, Strauss(0.05)))
  fit <- function(Z, r) ppm(X ~ Z, Strauss(r))
  models <- list()
  for (r in c(0.05, 0.2)) models <- c(models, list(ppm(X ~ slope, Strauss(r))))
  expect_equal(replicates(fit(slope, 0.05)), expected)
  slope <- NULL
  expect_equal(replicates(models[[1]]), expected)
  expect_true(all(replicates(ppm(X ~ x, StraussHard(0.05, 0.001), method = "logi")) > 0))

  family <- "Thomas"
  model <- kppm(redwood ~ 1, family, rmax = 0.2)
  family <- "LGCP"
  Y <- seeded(simulate(model, verbose = FALSE)[[1]])
  expect_equal(refit_stationary(model, Y)$clustpar, kppm(Y ~ 1, "Thomas", rmax = 0.2)$clustpar)
  regular <- dppm(swedishpines ~ 1, dppGauss)
  Y <- swedishpines[-(1:20)]
  expect_equal(refit_stationary(regular, Y)$fitted$fixedpar, dppm(Y ~ 1, dppGauss)$fitted$fixedpar)
})

test_that("a Gibbs trend is refitted as spatstat refits it", {
  X <- seeded(rmh(list(cif = "strauss", par = list(beta = 90, gamma = 0.3, r = 0.04), w = square(1),
                       trend = function(x, y) exp(x)), control = list(nrep = 3e4), verbose = FALSE))
  model <- ppm(X[-(1:30)] ~ x, Strauss(0.04))
  fit <- read_model(model, NULL, study_area())
  trend <- gibbs_refitter(model, fit$trend, fit$domain$grid)(X)
  slope <- stats::coef(stats::lm(log(trend) ~ site_centres(fit$domain$grid)$x))[[2]]
  expect_equal(slope, stats::coef(ppm(X ~ x, Strauss(0.04)))[["x"]], tolerance = 0.1)
})

test_clustered("smooth terms, constant offsets, tessellations, rare classes and ippm all work", {
  skip_if_not_installed("mgcv")
  Z <- as.im(function(x, y) x + sin(4 * y), square(1), dimyx = 24)
  X <- seeded(rpoispp(exp(5 + sin(3 * Z))))
  smooth <- ppm(X ~ s(Z), use.gam = TRUE)
  fitted <- gof_model(smooth, nsim = 1)$fit$per_pixel
  expect_gt(stats::cor(fitted, c(predict(smooth, dimyx = 24)$v)), 0.99)
  expect_equal(
    replicates(ppm(X ~ offset(log(years)), data = list(years = 2))), replicates(ppm(X ~ 1))
  )
  zones <- tess(xgrid = c(0, 0.25, 0.75), ygrid = 0:1)
  expect_caution(
    part <- gof_model(suppressWarnings(ppm(X ~ zones)), nsim = 1, dimyx = 24), "25%"
  ) |>
    suppressWarnings()
  expect_length(part$fit$per_pixel, 18 * 24)
  classes <- replace(matrix(rep(c("a", "b"), each = 20000), 200), 10101, "quarry")
  cover <- im(factor(classes), xcol = (1:200 - 0.5) / 200, yrow = (1:200 - 0.5) / 200)
  expect_length(quietly(gof_model(ppm(X ~ cover), nsim = 2))$replicates, 2)

  bump <- function(x, y, a) exp(-8 * (x - a)^2)
  Y <- seeded(rpoispp(function(x, y) 500 * bump(x, y, 0.5)))
  irregular <- ippm(Y ~ offset(log(bump)), start = list(a = 0.4), silent = TRUE)
  expect_equal(replicates(irregular), replicates(ppm(Y ~ x + offset(-8 * x^2))), tolerance = 1e-3)
})

test_that("a cluster model with no clusters is drawn as a Poisson process", {
  X <- seeded(runifpoint(200))
  model <- suppressWarnings(kppm(X ~ x, "Thomas"))
  model$clustpar[] <- c(1e7, 30)
  model$par[] <- c(1e7, 900)
  expect_equal(replicates(model), replicates(ppm(X ~ x)), tolerance = 1e-4)
})

test_that("envelope() evaluates the user's code where the user wrote it", {
  fit <- intensity_covariate(seeded(rpoispp(100)), "x", dimyx = 16)
  bands <- function(...) seeded(quietly(envelope(fit, nsim = 3, verbose = FALSE, ...)))
  local_rate <- function(rate) {
    envelope(
      fit, nsim = 3, simulate = expression(rpoispp(rate)), savepatterns = TRUE, verbose = FALSE
    )
  }
  expect_gt(attr(seeded(local_rate(900)), "simpatterns")[[1]]$n, 700)
  expect_equal(bands(funargs = list(correction = "border"))$obs, bands(correction = "border")$obs)
})

test_that("workers give the sequential result, whatever the user's variables are called or hold", {
  skip_on_cran()
  skip_if_not_installed("terra")
  output <- in_new_process(c(
    "suppressMessages(library(spatstat)); spatstat.options(npixel = 17)",
    "chunk <- work <- test <- 3; n <- 40",
    "maps <- list(Z = terra::rast(terra::ext(0, 1, 0, 1), res = 1 / 16, crs = '', vals = 1:256))",
    "draw <- local({ n <- 30; function() runifpoint(n + chunk * work * test) })",
    "check <- function(X) gof_covariate(X, maps, nsim = n)$p.value / as.mask(Window(X))$dim[1]",
    "gibbs <- ppm(cells ~ x, Strauss(0.08))",
    "run <- function() {",
    "  set.seed(1)",
    "  c(rejection_rate(draw, check, 4)$p.values,",
    "    gof_model(gibbs, nsim = 2, dimyx = 16)$replicates)",
    "}",
    "alone <- run(); future::plan('multisession', workers = 2)",
    "cat(identical(run(), alone), length(alone), '\n')"
  ))
  expect_match(output, "TRUE 6", all = FALSE)
})
