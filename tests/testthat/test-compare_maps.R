toy_model <- remember(function() intensity_model(toy()$X, toy()[c("Z", "U")]))

# Events of ten years that gather at three lasting places, which no covariate knows of.
dated_fires <- remember(function() {
  centres <- cbind(c(15, 26, 35), c(0, 10, 2))[rep_len(1:3, 600), ]
  seeded(data.frame(
    x = centres[, 1] + rnorm(600), y = centres[, 2] + rnorm(600),
    date = as.Date("2001-01-01") + sample(3650, 600, TRUE), crew = c("a", "b", "b", "c")
  ))
})

direct_scores <- function(map, X, area = 1 + 0 * map) {
  at <- map[X]
  values <- c(map$v)
  weights <- c(area$v) / sum(area$v)
  above <- vapply(at, function(z) sum(weights[values > z]), 1)
  tied <- vapply(at, function(z) sum(weights[values == z]), 1)
  c(
    gain = mean(log2(at / sum(values * weights))), auc = mean(1 - above - tied / 2),
    captured = mean(pmin(pmax((0.1 - above) / tied, 0), 1))
  )
}

test_that("the scores equal direct formulas, and the AUC spatstat's", {
  t <- toy()
  maps <- list(smooth = exp(0.5 * t$Z), steps = exp(round(t$Z)), flat = 1 + 0 * t$Z)
  result <- compare_maps(maps, t$X)
  weighted <- compare_maps(maps, t$X, baseline = exp(t$U))
  for (k in 1:3) {
    expect_equal(
      unlist(result$scores[k, c("gain", "auc", "captured")]), direct_scores(maps[[k]], t$X)
    )
    expect_equal(
      unlist(weighted$scores[k, c("gain", "auc", "captured")]),
      direct_scores(maps[[k]], t$X, exp(t$U))
    )
  }
  expect_equal(result$scores$auc[1], unname(auc(t$X, maps$smooth)), tolerance = 2e-3)
  expect_equal(result$scores$boyce[1], seeded(gof_model(maps$smooth, X = t$X, nsim = 1))$boyce)
  expect_equal(
    result$differences$gain, result$scores$gain[c(1, 1, 2)] - result$scores$gain[c(2, 3, 3)]
  )
  expect_equal(result$curves$captured[result$curves$area == 0.1], result$scores$captured)
  expect_lt(result$differences$p.value[2], 0.01)
  moved <- lapply(c(maps, list(t$X)), function(z) shift(rescale(z, 0.001), c(5e6, 0)))
  again <- compare_maps(lapply(moved[1:3], `*`, 1e-9), moved[[4]][t$X$n:1])
  expect_equal(again$scores, result$scores, tolerance = 1e-6)
})

test_that("the interval of the gain is the jackknife of its direct formula", {
  map <- exp(as.im(function(x, y) 2 * x + y, square(1), dimyx = 24))
  X <- seeded(rpoint(400, map, win = square(1)))
  without <- function(count) {
    tiles <- tiles(quadrats(square(1), count))
    vapply(tiles, function(tile) {
      kept <- !inside.owin(X$x, X$y, tile)
      mean(log2(map[X[kept]] / mean(map[complement.owin(as.mask(tile, xy = map), square(1))])))
    }, 1)
  }
  result <- compare_maps(list(map = map), X)$scores
  margin <- jackknife_test(result$gain, lapply(c(6, 4), without))[["margin"]]
  expect_equal(result$gain_hi - result$gain, margin, tolerance = 1e-6)
})

test_that("each fold is scored by fits that have not seen it, nor its buffer", {
  t <- toy()
  calls <- list()
  spy <- function(X, window) {
    calls[[length(calls) + 1]] <<- list(X = X, window = window)
    exp(0.5 * t$Z)
  }
  halves <- as.im(function(x, y) 1 + (x > 25), t$Z)
  result <- compare_maps(list(model = toy_model(), spy = spy), folds = halves, buffer = 3)
  expect_gt(min(calls[[1]]$X$x), 27.5)
  expect_equal(area(calls[[1]]$window), 12 * 20, tolerance = 0.06)
  west <- owin(c(10, 25), c(-5, 15))
  own <- result$by_fold[result$by_fold$map == "spy", ]
  expect_equal(
    own$gain[1],
    direct_scores(exp(0.5 * t$Z)[west, drop = FALSE, tight = TRUE], t$X[west])[["gain"]]
  )
  expect_equal(result$scores$auc[2], weighted.mean(own$auc, own$events))

  folds <- predict(toy_model(), type = "folds")
  fits <- list(
    model = toy_model(), kernel = intensity_covariate(t$X, t$Z), ppm = ppm(t$X ~ Z, data = t["Z"]),
    placebo = intensity_model(t$X, t["V"])
  )
  own <- compare_maps(fits["model"], folds = folds)
  expect_equal(own$by_fold$events, c(table(folds[t$X])), ignore_attr = TRUE)
  result <- compare_maps(fits, folds = folds)
  expect_equal(result$scores$gain[1:3], rep(toy_model()$gain, 3), tolerance = 0.25)
  expect_lt(result$scores$gain_lo[4], 0)
  expect_true("C_plotXY" %in% drawn(plot(result)))
})

test_that("a fit's map covers new events at the very edge of its window", {
  t <- toy()
  round <- disc(9, c(25, 5))
  fit <- intensity_model(t$X[round], t["Z"], dimyx = 16)
  later <- seeded(runifpoint(500, round))
  expect_no_warning(result <- compare_maps(list(model = fit), later))
  expect_equal(result$by_fold$events, 500)
})

test_that("years are scored from earlier years, against the map of past events", {
  fires <- dated_fires()
  fit <- quietly(intensity_model(fires, toy()["U"], window = Window(toy()$X)))
  latest <- NULL
  spy <- function(X, window) {
    latest <<- c(latest, format(max(marks(X)$date), "%Y"))
    function(x, y) 1 + 0 * x
  }
  result <- compare_maps(list(model = fit, flat = spy), folds = "year")
  expect_equal(latest, as.character(2001:2009))
  expect_equal(unique(result$by_fold$fold), as.character(2002:2010))
  expect_gt(result$scores$auc[result$scores$map == "history"], 0.9)
  expect_output(print(result), "history beats")
  expect_equal(
    unique(compare_maps(list(model = fit), fires, folds = "crew")$by_fold$fold), letters[1:3]
  )
})

test_that("bad rivals and folds get errors that name them", {
  t <- toy()
  fragile <- function(X, window) if (X$n < 100 || min(X$x) > 20) stop("no data") else t$Z^2
  halves <- as.im(function(x, y) 1 + (x > 25), t$Z)
  expect_refusal(
    compare_maps(list(gam = fragile), t$X, folds = halves), "\"gam\".*fold \"1\".*no data"
  )
  partial <- function(X, window) density(X)
  expect_refusal(compare_maps(list(kde = partial), t$X, folds = 4), "whole region")
  expect_refusal(compare_maps(list(gam = fragile), t$X), "`folds` is needed")
  expect_refusal(compare_maps(list(a = t$Z)), "`X` is missing")
  expect_refusal(compare_maps(t$Z, t$X), "must be a list")
  expect_refusal(compare_maps(list(a = toy_model()), folds = 2, buffer = 50), "smaller `buffer`")
  expect_caution(compare_maps(list(a = toy_model()), t$X), "fitted to these events")
  expect_caution(result <- compare_maps(list(log = t$Z, a = exp(t$Z)), t$X), "no gain")
  expect_equal(result$scores$auc[1], result$scores$auc[2])
  expect_output(print(summary(result)), "Only a is an intensity")
})

test_that("the verbs of spatstat, broom and stats take a fit", {
  t <- toy()
  layers <- t[c("Z", "U")]
  fits <- list(
    intensity_model(t$X, layers), intensity_covariate(t$X, layers),
    seeded(quietly(explain_pattern(t$X, layers, nsim = 1)))
  )
  V <- t$V
  for (fit in fits) {
    expect_equal(as.im(fit), fitted(fit))
    expect_equal(intensity(fit), fitted(fit))
    expect_equal(Window(fit), Window(t$X))
    expect_equal(seeded(auc(fit)), seeded(auc(t$X, fitted(fit))))
    expect_s3_class(roc(fit), "fv")
    expect_equal(nobs(fit), t$X$n)
    expect_equal(covariate_names(quietly(update(fit, ~ . - U + V))), c("Z", "V"))
    expect_refusal(update(fit, ~ . - elev), "by name")
    skip_if_not_installed("broom")
    expect_equal(
      broom::glance(fit)[c("nobs", "covariates")], as_tidy(data.frame(nobs = t$X$n, covariates = 2))
    )
    expect_equal(broom::augment(fit)$.fitted, fitted(fit)[t$X])
  }
  expect_equal(update(fits[[1]], ~ . - U)$gain, intensity_model(t$X, t["Z"])$gain)
  expect_equal(broom::tidy(fits[[3]])$conf.low, fits[[3]]$covariates$added_lo)
})

test_that("a fit loses no detail: not in projected cells, nor in narrow polygons", {
  skip_if_not_installed("terra")
  seeded({
    z <- terra::rast(
      nrows = 30, ncols = 40, xmin = 0, xmax = 20, ymin = 40, ymax = 65, vals = rnorm(1200),
      names = "z"
    )
    draw <- function(count) {
      cells <- sample(1200, count, TRUE, exp(terra::values(z)) * terra::values(terra::cellSize(z)))
      xy <- terra::xyFromCell(z, cells)
      data.frame(lon = xy[, 1] + runif(count, -0.24, 0.24), lat = xy[, 2] + runif(count, -0.4, 0.4))
    }
    fit <- quietly(intensity_model(draw(600), z, window = z))
    later <- draw(1000)
    dykes <- do.call(
      union.owin, lapply(seq(0.02, 0.95, 0.083), function(x) owin(x + c(0, 0.002), 0:1))
    )
    ores <- function() superimpose(runifpoint(200, dykes), runifpoint(200), W = square(1))
    narrow <- intensity_model(ores(), list(dyke = dykes))
    new_ores <- ores()
  })
  gains <- quietly(
    compare_maps(list(fit = fit, own = predict(fit, z, as = "terra")), later)
  )$scores$gain
  expect_equal(gains[1], gains[2], tolerance = 0.05)
  expect_equal(
    quietly(compare_maps(list(fit = fit), folds = 5))$scores$gain, fit$gain, tolerance = 0.1
  )
  share <- area(dykes)
  truth <- (0.5 + share / 2) * log2(0.5 / share + 0.5) - (0.5 - share / 2)
  expect_equal(compare_maps(list(fit = narrow), new_ores)$scores$gain, truth, tolerance = 0.08)
  expect_equal(compare_maps(list(fit = narrow), folds = 3)$scores$gain, truth, tolerance = 0.08)
  expect_caution(range_change(fit, terra::aggregate(z, 2)), "cells of another size")
})

test_that("months are scored from the past, and years with their own weather", {
  records <- seeded(
    data.frame(x = runif(600), y = runif(600), year = rep(2011:2012, each = 300), month = 1:3)
  )
  latest <- NULL
  spy <- function(points, ground) {
    latest <<- c(latest, max(100 * marks(points)$year + marks(points)$month))
    as.im(1, square(1))
  }
  result <- compare_maps(
    list(spy = spy), records, window = square(1), folds = "month", history = FALSE
  )
  expect_equal(latest, c(201101:201103, 201201:201202))
  expect_equal(result$by_fold$fold, c("2011-02", "2011-03", "2012-01", "2012-02", "2012-03"))
  expect_output(print(result), "500 events")

  weather <- lapply(stats::setNames(nm = 2001:2005), function(year) {
    as.im(function(x, y) sin(7 * x + 2 * year) + cos(5 * y - year), square(1), dimyx = 24)
  })
  fires <- seeded(do.call(rbind, Map(function(heat, year) {
    cbind(as.data.frame(rpoint(120, exp(heat))), year = year)
  }, weather, 2001:2005)))
  own <- list(heat = per_pattern(weather))
  rivals <- list(
    model = intensity_model(fires, own, by = "year", window = square(1)),
    kernel = intensity_covariate(fires, own, by = "year", window = square(1)),
    index = per_pattern(lapply(weather, exp))
  )
  gains <- compare_maps(rivals, fires, folds = "year")$scores$gain
  expect_equal(gains[1:2], gains[c(3, 3)], tolerance = 0.2)
  expect_lt(gains[4], 0.1)
  expect_refusal(compare_maps(rivals, fires, folds = 3), "no one map")
})

test_that("a comparison says when the gain is unfair, or the maps miss the events", {
  t <- toy()
  truth <- exp(0.5 * t$Z)
  later <- seeded(rpoint(2000, truth))
  expect_output(print(compare_maps(list(a = truth, b = 5 + truth), later)), "not shown to rank")
  west <- intensity_model(t$X[owin(c(10, 20), c(-5, 15))], t["Z"])
  expect_refusal(quietly(compare_maps(list(fit = west), later)), "new ground")
  expect_refusal(compare_maps(list(fit = west), later[owin(c(30, 40), c(-5, 15))]), "new ground")
})
