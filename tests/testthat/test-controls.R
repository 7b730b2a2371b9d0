# Controls, for one pattern and for several, against logistic regression.

wavy <- function(k) {
  as.im(function(x, y) sin(9 * x + 2 * k) * cos(7 * y - k^2), square(1), dimyx = 24)
}

draw_from <- function(n, map) with(coords(rpoint(n, map)), ppp(x, y))

logistic_slope <- function(cases, controls, maps) {
  rows <- do.call(rbind, Map(function(X, Y, map, k) {
    data.frame(case = rep(1:0, c(X$n, Y$n)), z = c(map[X], map[Y]), year = factor(k))
  }, cases, controls, maps, seq_along(maps)))
  formula <- if (length(maps) == 1) case ~ z else case ~ z + year
  summary(stats::glm(formula, stats::binomial, rows))$coefficients["z", 1:2]
}

test_that("an effect with controls is the odds ratio of logistic regression, with its interval", {
  Z <- wavy(1)
  for (size in c(150, 600, 6000)) {
    X <- seeded(draw_from(600, exp(2 * Z)))
    Y <- seeded(draw_from(size, exp(Z / 2)), 2)
    effect <- quietly(compare_covariates(X, NULL, Z, baseline = Y, nsim = 1))$effects
    slope <- logistic_slope(list(X), list(Y), list(Z))
    expect_equal(
      log(c(effect$ratio, effect$lo, effect$hi)) / effect$unit,
      slope[[1]] + c(0, -1.96, 1.96) * slope[[2]], tolerance = 0.005
    )
  }
})

test_that("cases and controls in pixels that the window cuts count in full", {
  east <- im(matrix(factor(rep(c(1, 1, 2), each = 3)), 3), 0:2 / 2, 0:2 / 2)
  X <- seeded(runifpoint(400))
  Y <- seeded(runifpoint(400), 2)
  test <- quietly(compare_covariates(X, NULL, east, baseline = Y, clusters = "any", nsim = 1))
  odds <- function(points) sum(points$x >= 0.75) / sum(points$x < 0.75)
  expect_equal(test$effects$ratio, odds(X) / odds(Y), tolerance = 1e-3)
  expect_lt(abs(log(mean(as.data.frame(test)$without) / (400 / 9 / 0.25))), 1e-6)
})

maps <- lapply(1:8, wavy)
ratios <- rep(c(0.5, 8), 4)
own_controls <- function(slope) {
  list(
    cases = lapply(maps, function(Z) draw_from(250, exp((0.8 + slope) * Z))),
    controls = Map(function(Z, ratio) draw_from(250 * ratio, exp(0.8 * Z)), maps, ratios)
  )
}

test_that("each year's map has its odds ratio against that year's controls", {
  for (slope in c(0, 1)) {
    data <- seeded(own_controls(slope))
    test <- seeded(quietly(compare_covariates(
      data$cases, NULL, per_pattern(maps), baseline = per_pattern(data$controls),
      clusters = "within", nsim = 99
    )))
    direct <- logistic_slope(data$cases, data$controls, maps)
    expect_lt(abs(log(test$effects$ratio) / test$effects$unit - direct[[1]]), 2 * direct[[2]])
    if (slope > 0) expect_lte(test$p.value, 0.02)
  }
})

test_that("patterns with different numbers of controls to a case still respond alike", {
  p_values <- seeded(replicate(8, {
    data <- own_controls(2)
    given <- list(data$cases, covariate = per_pattern(maps), baseline = per_pattern(data$controls))
    tests <- lapply(c(compare_patterns, gof_covariate), function(test) {
      quietly(do.call(test, c(given, nsim = 19)))$p.value
    })
    unlist(tests)
  }))
  expect_lte(max(rowSums(p_values <= 0.05)), 3)
})

test_that("controls with dates, or with the column of years, are each period's own", {
  data <- seeded(own_controls(1))
  table <- function(patterns) {
    rows <- do.call(rbind, lapply(patterns, coords))
    cbind(rows, year = rep(2001:2008, vapply(patterns, npoints, 1)))
  }
  dated <- function(rows) data.frame(rows[1:2], date = as.Date(paste0(rows$year, "-06-15")))
  test <- function(X, controls, ...) {
    seeded(quietly(gof_covariate(
      X, per_pattern(maps), baseline = controls, clusters = "within", window = square(1), nsim = 19,
      ...
    )))[c("statistic", "p.value")]
  }
  expected <- test(data$cases, per_pattern(data$controls))
  for (events in c(identity, dated)) {
    for (controls in c(identity, dated)) {
      found <- test(events(table(data$cases)), controls(table(data$controls)), by = "year")
      expect_equal(found, expected)
    }
  }
  early <- subset(table(data$controls), year < 2008)
  expect_refusal(test(table(data$cases), early, by = "year"), "`baseline` is empty.*2008")
})

test_that("controls that all the patterns share are refused with \"within\", however they come", {
  data <- seeded(own_controls(1))
  shared <- data$controls[[2]]
  calls <- alist(
    gof_covariate(data$cases, maps[[1]], baseline = shared, clusters = "within"),
    gof_covariate(
      data$cases, maps[[1]], baseline = per_pattern(rep(list(shared), 8)), clusters = "within"
    ),
    gof_model(intensity_model(data$cases, maps[[1]], baseline = shared), clusters = "within")
  )
  for (call in calls) expect_equal(expect_error(eval(call))$refusal, "shared_controls")
})

test_that("cases that only share towns with their controls pass the check of independence", {
  p_values <- seeded(replicate(10, {
    homes <- rThomas(30, 0.01, 30)
    case <- stats::runif(homes$n) < 0.25
    fit <- intensity_covariate(homes[case], "x", baseline = homes[!case], dimyx = 32)
    check_poisson(fit, nsim = 19)$p.value[2]
  }))
  expect_lte(sum(p_values <= 0.05), 3)
})
