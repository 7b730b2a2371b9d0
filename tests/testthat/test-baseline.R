effort <- remember(function() as.im(function(x, y) 1 + 3 * (sin(x / 3) * cos(y / 4))^2, toy()$Z))

uneven <- remember(function() seeded(rpoispp(0.2 * effort() * exp(0.5 * toy()$Z))))

test_that("a constant baseline changes nothing, and nor does a baseline's scale", {
  t <- toy()
  numbers <- function(...) {
    seeded(lapply(list(
      gof_covariate(t$X, t$Z, nsim = 9, ...), compare_covariates(t$X, t$Z, t$U, nsim = 9, ...),
      gof_covariate(t$X, t$Z, nsim = 9, method = "conditional", statistic = "matched", ...),
      gof_covariate(t$X, t$Z, nsim = 9, clusters = "any", ...),
      gof_model(t$Z + 3, X = t$X, nsim = 9, ...),
      compare_patterns(t$X[1:99], t$X[-(1:99)], covariate = t$Z, nsim = 9, ...)
    ), `[`, c("statistic", "replicates")))
  }
  expect_equal(quietly(numbers(baseline = 0 * t$Z + 7)), quietly(numbers()), tolerance = 1e-6)
  expect_equal(
    quietly(numbers(baseline = 1e9 * effort())), quietly(numbers(baseline = effort())),
    tolerance = 1e-6
  )
})

test_that("the estimate and the statistics are their direct formulas", {
  X <- uneven()
  Z <- toy()$Z
  d <- direct_data(X, Z)
  b <- c(effort()$v) / mean(effort())
  g <- function(z) d$area * kernel_sum(z, d$z, 0.09, b)
  rho <- kernel_sum(d$z, d$zi, 0.09, 1 / g(d$zi))
  fit <- intensity_covariate(X, Z, bw = 0.3, baseline = effort())
  expect_close(c(predict(fit, relative = TRUE)$v), rho, 0.005)
  expect_close(c(predict(fit)$v), b * rho, 0.005)
  H <- diag(c(6, 4))
  for (statistic in c("direct", "matched")) {
    result <- gof_covariate(
      X, Z, bw = 0.3, varcov = H, statistic = statistic, nsim = 1, baseline = effort()
    )
    expect_close(result$statistic, direct_distance(d, b * rho, H, statistic == "matched"), 0.01)
  }
  rate <- kernel_sum(d$xy, d$events, H) / (d$area * kernel_sum(d$xy, d$xy, H, b))
  expect_close(c(intensity_spatial(X, varcov = H, baseline = effort())$v), rate, 0.005)

  theirs <- rhohat(
    X, Z, baseline = effort() / mean(effort()), bw = 0.3, bwref = 0.3, jitter = FALSE,
    interpolate = FALSE, dimyx = Z$dim
  )
  ours <- intensity_covariate(X, Z, method = "ratio", bw = 0.3, baseline = effort())
  
  # spatstat gives the rate relative to the fitted multiple of the baseline, so only shapes compare.
  at <- seq(-0.5, 1.5, 0.5)
  expect_close(proportions(as.function(ours)(at)), proportions(as.function(theirs)(at)), 0.01)
})

test_that("every calibration allows for effort, as a map or as controls", {
  X <- uneven()
  controls <- seeded(rpoispp(0.7 * effort()), 2)
  p_value <- function(...) {
    seeded(
      quietly(gof_covariate(X, toy()$Z, statistic = "matched", varcov = diag(3, 2), ...))
    )$p.value
  }
  expect_lt(p_value(nsim = 199), 0.01)
  for (baseline in list(effort(), controls)) {
    for (method in c("bootstrap", "two-stage", "conditional", "asymptotic")) {
      expect_gt(p_value(baseline = baseline, method = method, nsim = 39), 0.025)
    }
    expect_gt(p_value(baseline = baseline, clusters = "any"), 0.025)
    expect_gt(
      seeded(gof_model(exp(0.5 * toy()$Z), X = X, baseline = baseline, nsim = 99))$p.value, 0.02
    )
    expect_gt(
      seeded(gof_model(ppm(X ~ Z, data = toy()["Z"]), baseline = baseline, nsim = 99))$p.value, 0.02
    )
    expect_lte(seeded(quietly(gof_model(ppm(X ~ 1), baseline = baseline, nsim = 99)))$p.value, 0.01)
    rho <- as.function(intensity_covariate(X, toy()$Z, baseline = baseline))
    expect_equal(log(rho(1.5) / rho(-0.5)), 1, tolerance = 0.3)
    expect_true(
      "C_plot_new" %in% drawn(plot(gof_covariate(X, toy()$Z, baseline = baseline, nsim = 19)))
    )
  }
  expect_gt(p_value(baseline = effort(), clusters = "Thomas", nsim = 39), 0.025)
})

test_that("a negative baseline is an error, and events where it is zero are counted", {
  t <- toy()
  expect_refusal(intensity_covariate(t$X, t$Z, baseline = t$Z), "`baseline` has negative")
  expect_refusal(intensity_covariate(t$X, t$Z, baseline = t$soil), "not categories")
  expect_refusal(intensity_covariate(t$X, t$Z, baseline = 0 * t$Z), "zero throughout")
  lost <- sum(t$X$x < 16)
  expect_caution(
    fit <- intensity_covariate(t$X, t$Z, method = "ratio", baseline = function(x, y) x > 16),
    paste("Dropped", lost, "events where")
  )
  expect_equal(predict(fit, data.frame(x = 12, y = 0.1)), 0)
})

test_that("a map's AUC, Boyce index and calibration are their definitions", {
  X <- toy()$X
  map <- round(exp(0.5 * toy()$Z), 1)
  result <- gof_model(map, X = X, nsim = 9)
  at <- map[X]
  expect_equal(result$auc, mean(outer(at, c(map$v), `>`) + outer(at, c(map$v), `==`) / 2))
  from <- seq(min(map), max(map) - diff(range(map)) / 10, length.out = 101)
  share <- function(v) {
    vapply(from, function(a) mean(v >= a & v <= a + diff(range(map)) / 10 + 1e-12), 1)
  }
  expect_equal(
    result$boyce, stats::cor(share(at) / share(map$v), from, method = "spearman"), tolerance = 0.005
  )
  expect_equal(
    colSums(result$calibration[c("predicted", "observed")]), c(predicted = X$n, observed = X$n)
  )
  expect_output(print(result), "AUC")
  expect_true("C_plot_new" %in% drawn(plot(result)))
  expect_lte(seeded(quietly(gof_model(1 / map, X = X, clusters = "any")))$p.value, 0.01)
  expect_refusal(gof_model(toy()$Z, X = X), "log scale")
  expect_refusal(gof_model(map), "`X` is missing")
})

test_that("events that are uniform on the sphere are flat against latitude", {
  skip_without_gis()
  for (east in c(60, 180)) {
    events <- seeded(data.frame(
      lon = stats::runif(20000, -east, east),
      lat = asin(stats::runif(20000, sinpi(40 / 180), sinpi(80 / 180))) * 180 / pi
    ))
    latitude <- terra::init(terra::rast(terra::ext(-180, 180, 30, 90), resolution = 0.5), "y")
    area <- 6371e3^2 * 2 * east * pi / 180 * (sinpi(80 / 180) - sinpi(40 / 180))
    for (Z in list(latitude, "y")) {
      fit <- intensity_covariate(
        events, Z, bw = 3, window = c(-east, east, 40, 80), crs = "equal-area"
      )
      expect_equal(fit$X$n, 20000)
      expect_close(as.function(fit)(c(48, 60, 72)), rep(20000 / area, 3), 0.05)
    }
  }
  expect_caution(bw_covariate(events, "y", window = c(-180, 180, 40, 80)), "crs = \"equal-area\"")
})

test_that("layers in different systems are carried over, categories by nearest cell", {
  skip_without_gis()
  s <- survey()
  soil <- terra::project(terra::disagg(as_terra(s$soil), 4), "EPSG:4326", method = "near")
  layers <- list(Z = as_terra(s$Z), soil = soil)
  expect_refusal(intensity_covariate(as_sf(s$X), layers), "`crs`")
  fit <- quietly(intensity_covariate(s$X, layers, crs = utm))
  table <- fit$domain$table
  expect_gt(
    mean(table$categories$soil[table$levels[fit$domain$events$sites]] == s$soil[fit$X]), 0.96
  )
})

test_that("maps go back to a GIS where they came from, and results to data frames", {
  skip_without_gis()
  s <- survey()
  result <- gof_covariate(as_sf(s$X), as_terra(s$Z), window = Window(s$X), nsim = 19)
  path <- withr::local_tempfile(fileext = ".tif")
  terra::writeRaster(predict(result$fit, as = "terra"), path, datatype = "FLT8S")
  back <- terra::rast(path)
  xy <- cbind(s$X$x, s$X$y)
  expect_equal(terra::extract(back, xy)[[1]], predict(result$fit, s$X))
  expect_equal(terra::crs(back, describe = TRUE)$code, "32630")
  cube <- residuals(result, as = "stars")
  expect_equal(stars::st_extract(cube, as_sf(s$X))[[1]], residuals(result)[s$X])
  frame <- as.data.frame(result)
  expect_equal(frame$residual, residuals(result)[frame[c("x", "y")]])
  kinds <- c("ppm", "added", "by_covariate", "by_location", "gof_pcf", "pca", "in_space", "rate")
  for (other in released_results(released_data(), released_calls[kinds])) {
    expect_gt(nrow(as.data.frame(other)), 0)
  }
  curves <- as.data.frame(released_results(released_data(), released_calls["by_covariate"])[[1]])
  expect_equal(sum(curves$density) * diff(curves$Z[1:2]), 2, tolerance = 0.15)
})
