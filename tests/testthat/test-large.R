# The paths that only many covariates or many pixels take.

test_clustered("three to six covariates give the direct statistic", {
  t <- toy()
  layers <- c(t[c("Z", "U", "V", "Q")], list(t$U * t$Z, t$V^2))
  H <- matrix(c(6, 1, 1, 4), 2)
  for (count in 3:6) {
    d <- direct_data(t$X, layers[1:count])
    B <- stats::cov(d$zi) * 0.1
    fitted <- direct_rho(d, B)
    for (statistic in c("direct", "matched")) {
      run <- function() {
        seeded(
          gof_covariate(t$X, layers[1:count], bw = B, varcov = H, statistic = statistic, nsim = 5)
        )
      }
      result <- run()
      expect_close(result$statistic, direct_distance(d, fitted, H, statistic == "matched"), 0.005)
    }
    expect_close(c(predict(result$fit)$v), fitted, 0.005)
    expect_identical(with_threads(1, run()), with_threads(3, run()))
  }
})

test_that("a raster too large to store g* for gives the result of its coarse twin", {
  skip_on_cran()
  coarse <- as.im(function(x, y) x + sin(5 * y), square(1), dimyx = 210)
  fine <- im(coarse$v[rep(1:210, each = 10), rep(1:210, each = 10)], xrange = 0:1, yrange = 0:1)
  X <- seeded(runifpoint(300))
  results <- lapply(list(coarse, fine), function(Z) seeded(gof_covariate(X, Z, nsim = 199)))
  expect_equal(results[[2]]$statistic, results[[1]]$statistic, tolerance = 0.002)
  expect_equal(mean(results[[2]]$replicates), mean(results[[1]]$replicates), tolerance = 0.1)
  expect_equal(predict(results[[2]]$fit, X), predict(results[[1]]$fit, X))
})

test_that("events that share pixels give the plug-in matrix of distinct ones", {
  layers <- toy()[c("Z", "U", "V", "Q")]
  sites <- seeded(sample(2000, 60)[c(1:60, 1:40, 1:20)])
  centres <- expand.grid(y = layers$Z$yrow, x = layers$Z$xcol)[sites, ]
  X <- ppp(centres$x, centres$y, window = Window(layers$Z), check = FALSE)
  skip_if_not_installed("ks")
  values <- scale(sapply(layers, function(Z) Z[X]))
  spreads <- attr(values, "scaled:scale")
  theirs <- ks::Hpi(values, binned = FALSE, nstage = 2) * outer(spreads, spreads)
  expect_close_matrix(quietly(bw_covariate(X, layers)), theirs, 0.02)
})
