test_that("pair_correlation is spatstat's pcf", {
  ring <- setminus.owin(disc(0.5, c(0.5, 0.5)), disc(0.15, c(0.4, 0.5)))
  X <- seeded(rThomas(60, 0.03, 8))
  r <- seq(0, 0.2, length.out = 2049)
  for (X in list(X, X[ring])) {
    for (kernel in c("epanechnikov", "rectangular")) {
      for (divisor in c("d", "r")) {
        settings <- list(X, r = r, bw = 0.008, kernel = kernel, divisor = divisor)
        theirs <- quietly(do.call(pcf, c(settings, correction = "translate")))
        compared <- r > 0.02 & r < 0.18
        expect_close(
          do.call(pair_correlation, settings)$trans[compared], theirs$trans[compared], 0.01
        )
      }
    }
  }
})

test_that("both statistics equal direct sums, in each dimension", {
  for (dim in 1:3) {
    data <- seeded(box_pattern(dim, 150))
    pairs <- direct_pairs(data$points, data$sides)
    squared <- 150 * 149 / prod(data$sides)^2
    for (kernel in c("epanechnikov", "box")) {
      result <- quietly(gof_pcf(data$X, window = data$window, kernel = kernel))
      r <- result$rrange[1] + diff(result$rrange) * (1:500 - 0.5) / 500
      ise <- diff(result$rrange) * mean((direct_radial(pairs, r, result$bw, kernel) - squared)^2)
      expect_close(result$ise, ise, 0.01)
      curve <- pair_correlation(
        data$X, r = r, bw = result$bw, kernel = kernel, window = data$window
      )
      expect_close(curve$trans, direct_radial(pairs, r, result$bw, kernel) / squared, 0.03)

      bw <- result$rrange[2] / 6
      result <- quietly(gof_product_density(data$X, window = data$window, kernel = kernel, bw = bw))
      lags <- as.matrix(result$curve[seq_len(dim)])
      estimate <- direct_vector(pairs, lags, bw, kernel)
      expect_close(result$curve$estimate * squared, unname(estimate), 1e-6)
      cell <- min(diff(sort(unique(lags[, 1]))))^dim
      expect_close(result$ise, cell * sum((estimate - squared)^2), 1e-6)
      expect_equal(
        result$statistic[[1]], (result$ise - result$ise_moments[[1]]) / result$ise_moments[[2]]
      )
    }
  }
})

test_that("product_density is laid out with x across and y up", {
  data <- seeded(box_pattern(2, 150))
  image <- as.data.frame(product_density(data$X, rmax = 0.3, bw = 0.03))
  expected <- direct_vector(direct_pairs(data$points, data$sides), as.matrix(image[1:2]), 0.03)
  expect_close(image$value, unname(expected), 1e-6)
  line <- seeded(box_pattern(1, 150))
  expect_s3_class(product_density(line$X, window = line$window), "fv")
  expect_s3_class(product_density(seeded(box_pattern(3, 150))$X)[[2]], "im")
})

test_that("Poisson replicates are near standard normal, whatever the threads", {
  for (dim in 1:3) {
    data <- seeded(box_pattern(dim, 1000))
    for (test in list(gof_pcf, gof_product_density)) {
      run <- function(nsim) {
        seeded(test(data$X, method = "montecarlo", nsim = nsim, window = data$window))
      }
      z <- run(200)$replicates
      expect_lt(abs(mean(z)), 0.5)
      expect_lt(abs(stats::sd(z) - 1), 0.3)
      expect_identical(with_threads(1, run(5))$replicates, z[1:5])
    }
  }
})

test_that("redwood and cells are not Poisson", {
  for (X in list(redwood, cells)) {
    expect_lt(seeded(gof_pcf(X, method = "montecarlo"))$p.value, 0.05)
    expect_lt(seeded(gof_product_density(X, method = "montecarlo"))$p.value, 0.05)
    expect_caution(result <- gof_pcf(X), "too small")
    expect_lt(result$p.value, 0.05)
  }
})

test_that("shifts, units and order change nothing", {
  X <- seeded(runifpoint(600))
  moved <- shift(rescale(X[600:1], 1e-3), c(7e6, 7e6))
  for (test in list(gof_pcf, gof_product_density)) {
    expect_equal(test(moved)$statistic, test(X)$statistic, tolerance = 1e-6)
    expect_equal(test(X)$p.value, 2 * stats::pnorm(-abs(test(X)$statistic[[1]])))
  }
})

test_that("a curve, a fitted model and a simulator describe the same null", {
  X <- seeded(rThomas(100, 0.03, 4))
  model <- kppm(X ~ 1)
  expect_caution(fitted <- gof_pcf(X, model), "too clustered")
  expect_equal(quietly(gof_pcf(X, pcfmodel(model)))$statistic, fitted$statistic)
  draw <- function() simulate(model, verbose = FALSE, drop = TRUE)
  simulated <- seeded(gof_pcf(X, draw, method = "montecarlo", nsim = 60))
  expect_close(simulated$curve$null, fitted$curve$null, 0.1)
  expect_refusal(gof_pcf(X, pcfmodel(model), method = "montecarlo"), "nothing can be simulated")
  expect_refusal(gof_pcf(X, function() runifpoint(99, square(2))), "window of `X`")
  expect_refusal(gof_pcf(X, kppm(X ~ x)), "stationary")
})

test_that("Monte Carlo fits a model again to each replicate", {
  fits <- list(function(X) kppm(X ~ 1), function(X) dppm(X ~ 1, dppGauss))
  for (k in 1:2) {
    X <- list(redwood, swedishpines)[[k]]
    model <- fits[[k]](X)
    settings <- gof_pcf(X, method = "montecarlo", nsim = 1)[c("bw", "rrange")]
    run <- function(X, model, ...) {
      quietly(gof_pcf(X, model, bw = settings$bw, rrange = settings$rrange, ...))
    }
    drawn <- seeded(ppgof:::model_simulator(model, Window(X))())
    replicate <- seeded(run(X, model, method = "montecarlo", nsim = 1))$replicates
    expect_equal(replicate, run(drawn, fits[[k]](drawn))$statistic[[1]], tolerance = 1e-3)
  }
})

test_that("a known intensity is used, and polygons are simulated", {
  X <- seeded(runifpoint(600, disc()))
  expect_caution(known <- gof_pcf(X, lambda = 300), "lambda")
  expect_close(
    known$curve$estimate * 300^2, gof_pcf(X)$curve$estimate * 600 * 599 / area(X)^2, 1e-6
  )
  expect_lt(abs(mean(seeded(gof_pcf(X, method = "montecarlo", nsim = 60))$replicates)), 0.7)
})
