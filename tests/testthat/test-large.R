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
  faults <- c("# a comment", lines[1], ",,,,,,,", paste0(lines[2], ",9"))
  for (fault in faults) {
    writeLines(append(lines, fault, 5000), path)
    expect_null(plain_table(path, NULL))
  }
})

test_that("ordinary long tables are read directly, and a late oddity changes nothing", {
  path <- withr::local_tempfile(fileext = ".csv")
  table <- seeded(data.frame(
    x = runif(9000), y = runif(9000), count = sample(99, 9000, TRUE), size = rexp(9000),
    depth = sample(c(1.5, 2.25), 9000, TRUE), note = c("a b", NA)
  ))
  late <- function(name, value) replace(table, name, list(replace(table[[name]], 6543, value)))
  same <- function(table, write = utils::write.csv, direct = TRUE, ...) {
    write(table, path, ...)
    fast <- plain_table(path, NULL)
    expect_equal(!is.null(fast), direct)
    if (direct) expect_equal(fast, read_text_table(path, "X", NULL))
  }
  same(table)
  same(table, utils::write.csv2)
  same(transform(table, x = round(1e6 * x), y = round(1e6 * y)), row.names = FALSE)
  same(late("x", NA), row.names = FALSE, na = "")
  for (value in c(NA, "3000000000", "1.10", "1e2", "#DIV/0!", "#REF!", "none")) {
    same(late("count", value), quote = FALSE, row.names = FALSE)
  }
  for (value in c("#DIV/0!", "#REF!")) {
    same(late("size", value), direct = FALSE, quote = FALSE, row.names = FALSE)
  }
})

test_that("every function refuses too many periods, and a period may miss the window", {
  Z <- as.im(function(x, y) x + y^2, square(1), dimyx = 16)
  events <- seeded(data.frame(x = runif(10001), y = runif(10001), g = 1:10001))
  for (f in list(intensity_model, check_data, gof_covariate)) {
    expect_refusal(f(events, Z, window = square(1), by = "g"), "10,000")
  }
  events <- rbind(transform(events[1:60, ], x = x / 2, g = g %% 6), c(0.9, 0.3, 6))
  expect_warning(
    fit <- intensity_covariate(events, Z, window = owin(c(0, 0.5), 0:1), by = "g"),
    "Dropped 1 event"
  )
  expect_equal(nobs(fit), 60)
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
  expect_equal(which(needed_members(members, list(layer = "fires"))), 1:2)
  expect_equal(which(needed_members(members, list(layer = "roads.shp"))), 3:4)
  expect_equal(which(needed_members(members, list())), 1:4)
  expect_message(
    needed <- needed_members(c("dem.tif", members), list(events = TRUE), "X"), "Left out .dem.tif"
  )
  expect_equal(which(needed), 2:5)

  skip_if_not_installed("terra")
  withr::local_dir(withr::local_tempdir())
  raster <- terra::rast(toy()$Z$v, crs = "EPSG:3035")
  for (name in c("a.tif", "b.tif")) terra::writeRaster(raster, name, datatype = "FLT8S")
  utils::tar("maps.tar.gz", c("a.tif", "b.tif"), compression = "gzip", tar = "internal")
  before <- dir(tempdir())
  maps <- as_covariate("maps.tar.gz")
  expect_equal(dir(tempdir()), before)
  expect_equal(maps$b$v, as_covariate("b.tif")$v)
})

test_that("a result of do.call() does not hold its rasters, and categories have a limit", {
  t <- toy()
  fit <- do.call(intensity_model, list(t$X, t[c("Z", "U")]))
  expect_lt(length(serialize(fit$call, NULL)), 2e4)
  expect_error(update(fit), "Give it again")
  expect_equal(update(fit, covariates = t[c("Z", "U")])$gain, fit$gain)
  typed <- t$X %mark% factor(seq_len(t$X$n) %% 2)
  fits <- do.call(intensity_model, list(typed, t[c("Z", "U")], types = TRUE))
  expect_lt(length(serialize(fits$call, NULL)), 2e4)
  many <- as.im(function(x, y) factor(seq_along(x)), Window(t$X), dimyx = 101)
  expect_refusal(intensity_model(t$X, list(many = many)), "10,000")
})
