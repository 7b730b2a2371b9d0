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

test_that("a long table is read as a short one is, whatever is in it", {
  path <- withr::local_tempfile(fileext = ".csv")
  table <- seeded(data.frame(
    x = round(runif(9000), 9), y = round(runif(9000), 9), day = sample(365, 9000, TRUE),
    plot = sample(c("1.1", "1.10", "2.5"), 9000, TRUE), code = sample(c("07", "7"), 9000, TRUE),
    date = format(as.Date("2020-01-01") + 1:9000), seen = c("TRUE", "FALSE"), note = c("a b", "NA")
  ))
  lines <- c(paste(names(table), collapse = ","), do.call(paste, c(table, sep = ",")))
  writeLines(lines, path)
  expect_equal(plain_table(path, NULL), read_text_table(path, "X", NULL))
  faults <- c(
    "# a comment", lines[1], ",,,,,,,", "0.5,0.5,n/a,1.1,7,2020-01-01,TRUE,a",
    paste0(lines[2], ",9")
  )
  for (fault in faults) {
    writeLines(append(lines, fault, 5000), path)
    expect_null(plain_table(path, NULL))
  }
})

test_that("too many lines are refused from their count, and archives leave nothing behind", {
  count <- line_counter("X", TRUE)
  lines <- charToRaw(strrep("1,2\n", 7e6))
  expect_true(count(lines) && count(lines))
  expect_refusal(count(lines), "20,000,000")
  path <- withr::local_tempfile(fileext = ".csv.gz")
  utils::write.csv(as.data.frame(toy()$X), gzfile(path), row.names = FALSE)
  before <- dir(tempdir())
  expect_equal(as_pattern(path, Window(toy()$X))$n, toy()$X$n)
  expect_equal(dir(tempdir()), before)
  members <- c("a/fires.shp", "a/fires.dbf", "a/roads.shp", "a/roads.dbf", "verbatim.txt", "a/")
  expect_equal(which(needed_members(members, "fires")), 1:2)
  expect_equal(which(needed_members(members, NULL)), 1:4)
})

test_that("a result of do.call() does not hold its rasters, and categories have a limit", {
  t <- toy()
  fit <- do.call(intensity_model, list(t$X, t[c("Z", "U")]))
  expect_lt(length(serialize(fit$call, NULL)), 2e4)
  expect_error(update(fit), "Give it again")
  expect_equal(update(fit, covariates = t[c("Z", "U")])$gain, fit$gain)
  many <- as.im(function(x, y) factor(seq_along(x)), Window(t$X), dimyx = 101)
  expect_refusal(intensity_model(t$X, list(many = many)), "10,000")
})
