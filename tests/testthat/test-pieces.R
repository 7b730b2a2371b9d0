# Polygons that are narrower than a pixel, against exact counts and areas.

belt <- function(x, width = 0.012) {
  owin(poly = list(x = x + c(0, width, 0.1 + width, 0.1), y = c(0, 0, 1, 1)))
}
belts <- do.call(union.owin, lapply(c(0.05, 0.21, 0.44, 0.58, 0.8), belt))

in_belts <- function(window = square(1), n = 1500) {
  seeded(rpoint(n, function(x, y) ifelse(inside.owin(x, y, belts), 30, 1), 30, window))
}

exact_rates <- function(X) {
  inside <- sum(inside.owin(X, w = belts))
  size <- area(intersect.owin(belts, Window(X)))
  c(inside / size, (X$n - inside) / (area(Window(X)) - size))
}

sides <- data.frame(belts = c("inside", "outside"))

test_that("rates in narrow polygons are the exact counts over the exact areas", {
  for (window in list(square(1), disc(0.45, c(0.5, 0.5)))) {
    X <- in_belts(window)
    fit <- intensity_covariate(X, belts, dimyx = c(19, 23))
    expect_equal(c(predict(fit, newdata = sides)), exact_rates(X), tolerance = 1e-4)
    expect_equal(predict(fit, X), exact_rates(X)[2 - inside.owin(X, w = belts)], tolerance = 1e-4)
    effect <- compare_covariates(
      X, NULL, belts, dimyx = 16, clusters = "any", nsim = 9
    ) |> quietly()
    expect_equal(effect$effects$ratio, exact_rates(X)[1] / exact_rates(X)[2], tolerance = 1e-3)
  }
})

test_that("Murchison's greenstone has the ratio of its exact counts and areas", {
  data <- murchison_km()
  inside <- mean(inside.owin(data$X, w = data$greenstone))
  part <- area(intersect.owin(data$greenstone, Window(data$X))) / area(Window(data$X))
  effect <- quietly(compare_covariates(data$X, NULL, data$greenstone, nsim = 1))$effects
  expect_equal(effect$ratio, inside / (1 - inside) * (1 - part) / part, tolerance = 0.01)
})

test_that("layers of polygons that cross each other have the areas of their intersections", {
  across <- owin(poly = list(x = c(0, 1, 1, 0), y = c(0.3, 0.6, 0.62, 0.32)))
  X <- in_belts(n = 4000)
  fit <- intensity_covariate(X, list(belts = belts, across = across), dimyx = 12)
  both <- intersect.owin(belts, across)
  rate <- predict(fit, newdata = data.frame(belts = "inside", across = "inside"))
  expect_equal(c(rate), X[both]$n / area(both), tolerance = 0.01)
})

test_that("a map of pieces integrates to the events, and simulations fall in the polygons", {
  X <- in_belts()
  fit <- intensity_covariate(X, list(belts = belts, y = "y"), dimyx = 20)
  expect_equal(integral(predict(fit)), X$n, tolerance = 1e-3)
  drawn <- do.call(superimpose, unname(simulate(fit, 8, seed = 1)))
  expect_lt(abs(drawn$n / 8 / X$n - 1), 0.04)
  expect_lt(abs(mean(inside.owin(drawn, w = belts)) - mean(inside.owin(X, w = belts))), 0.02)
})

test_that("the distance on pieces is the distance on pixels too fine to need cutting", {
  half <- owin(c(0, 17 / 64), c(0, 1))
  X <- seeded(rpoint(500, function(x, y) ifelse(x < 17 / 64, 3, 1) * (1 + y), 6))
  for (statistic in c("direct", "matched")) {
    distance <- function(pixels) {
      quietly(gof_covariate(
        X, half, statistic = statistic, varcov = diag(0.01, 2), dimyx = pixels, nsim = 1
      ))
    }
    expect_true(is_cut(distance(32)$fit$domain$grid) && !is_cut(distance(64)$fit$domain$grid))
    expect_equal(distance(32)$statistic, distance(64)$statistic, tolerance = 0.03)
  }
})

test_that("a population in a polygon smaller than a pixel is not lost from the baseline", {
  skip_if_not_installed("sf")
  town <- owin(c(0.51, 0.53), c(0.51, 0.53))
  shapes <- lapply(list(town, setminus.owin(square(1), town)), sf::st_as_sfc)
  people <- sf::st_sf(population = c(5000, 5000), geometry = do.call(c, shapes))
  X <- seeded(superimpose(runifpoint(500, town), runifpoint(500), W = square(1)))
  east <- as.im(function(x, y) factor(x > 0.5), square(1), dimyx = 8)
  effect <- quietly(compare_covariates(X, NULL, east, baseline = people, nsim = 1))$effects
  expect_equal(effect$ratio, sum(X$x > 0.5) / sum(X$x <= 0.5) / 3, tolerance = 2e-3)
})

test_that("polygons that tile the window make no category of what is outside them", {
  window <- disc(0.5, c(0.5, 0.5))
  parts <- tess(tiles = list(
    belts = intersect.owin(belts, window), rest = setminus.owin(window, belts)
  ), window = window)
  expect_no_warning(fit <- intensity_covariate(in_belts(window), parts, dimyx = 16))
  expect_equal(as.character(as.data.frame(fit, nsim = 19)$parts), c("belts", "rest"))
})

test_that("each year's own narrow polygons are dealt fairly, and shared ones are not dealt", {
  scars <- lapply(1:12, function(k) belt((k * 0.618) %% 0.88, 0.03))
  years <- function(ratio) {
    lapply(scars, function(scar) {
      rpoint(200, function(x, y) ifelse(inside.owin(x, y, scar), ratio, 1), ratio)
    })
  }
  effect <- function(X, maps) {
    quietly(compare_covariates(X, NULL, maps, clusters = "within", dimyx = 12, nsim = 99))
  }
  for (ratio in c(1, 5)) {
    found <- seeded(effect(years(ratio), per_pattern(scars)))$effects
    expect_lt(abs(log(found$ratio / ratio)), log(found$hi / found$lo))
  }
  expect_match(seeded(effect(years(1), per_pattern(rep(list(belts), 12))))$method, "shifts")
})

test_that("a map that is nonzero in a few pixels has the effect of its indicator", {
  values <- seeded(replace(matrix(0, 400, 400), sample(160000, 12), 1))
  map <- im(values, xrange = 0:1, yrange = 0:1)
  X <- seeded(superimpose(runifpoint(200), rpoint(100, map), W = square(1)))
  tests <- lapply(list(map, -map, map > 0), function(added) {
    seeded(quietly(compare_covariates(X, NULL, added, clusters = "any", nsim = 99)))
  })
  expect_equal(vapply(tests, `[[`, 1, "p.value"), rep(0.01, 3))
  logs <- vapply(tests, function(test) log(test$effects$ratio) / test$effects$unit, 1)
  expect_equal(logs, c(1, -1, 1) * logs[3], tolerance = 0.03)
})
