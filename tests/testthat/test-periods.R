# Periods that are alike, have seasons or share addresses; and maps whose roughness changes.

side <- 24
centres <- (seq_len(side) - 0.5) / side

field <- function(range) {
  root <- exp(-2 * (outer(centres, seq(-0.3, 1.3, 1 / side), `-`) / range)^2)
  root <- root / sqrt(rowSums(root^2))
  root %*% matrix(stats::rnorm(ncol(root)^2), ncol(root)) %*% t(root)
}

fields <- function(count, range, rho) {
  step <- function(last, k) rho * last + sqrt(1 - rho^2) * field(range)
  Reduce(step, seq_len(count - 1), field(range), accumulate = TRUE)
}

as_map <- function(values) im(values, xrange = 0:1, yrange = 0:1)

events <- function(eta, count = 100) {
  k <- sample(side^2, count, TRUE, exp(eta))
  within <- function(index) (index[k] - stats::runif(count)) / side
  ppp(within(col(eta)), within(row(eta)), check = FALSE)
}

# A result, and whether it makes a claim that comes with no warning.
heard <- function(code) {
  log <- new.env()
  result <- withCallingHandlers(code, ppgof_warning = function(w) {
    log$warning <- conditionMessage(w)
    invokeRestart("muffleWarning")
  })
  test <- result[["test"]] %||% result
  list(test = test, warning = log$warning, claims = is.null(log$warning) && test$p.value <= 0.05)
}

claims <- function(runs) sum(vapply(runs, `[[`, NA, "claims"))

sufficiency <- function(years, Z) {
  heard(gof_covariate(years, as_map(Z), clusters = "within", nsim = 99))
}

test_that("clusters that last a few years are not called a missing covariate", {
  runs <- seeded(replicate(12, simplify = FALSE, {
    Z <- field(0.15)
    sufficiency(lapply(fields(16, 0.08, 0.7), function(own) events(0.6 * Z + own)), Z)
  }))
  expect_lte(claims(runs), 3)
  for (run in Filter(function(run) !run$claims, runs)) {
    expect_match(run$warning, "Neighbouring patterns.*Allowing")
    expect_equal(run$test$verdict, "undecided")
    expect_equal(run$test$p.value, upper_p_value(run$test$statistic, run$test$replicates))
  }
})

test_that("every test of sufficiency tells a missing covariate from many alike years", {
  Z <- seeded(field(0.15))
  verdicts <- function(missing) {
    lasting <- 0.6 * Z + missing * field(0.1)
    years <- lapply(fields(30, 0.08, 0.5), function(own) events(lasting + own))
    runs <- list(
      sufficiency(years, Z),
      heard(gof_model(as_map(exp(0.6 * Z)), X = years, clusters = "within", nsim = 99)),
      heard(explain_pattern(years, list(Z = as_map(Z)), clusters = "within", nsim = 99))
    )
    vapply(runs, function(run) run$test$verdict, "")
  }
  expect_equal(seeded(verdicts(1), 2), rep("insufficient", 3))
  expect_equal(seeded(verdicts(0), 2), rep("undecided", 3))
})

test_that("runs of alike years do not differ", {
  runs <- seeded(replicate(10, simplify = FALSE, {
    years <- lapply(fields(20, 0.08, 0.7), events)
    heard(compare_patterns(years[1:10], years[11:20], clusters = "within", nsim = 99, dimyx = side))
  }))
  expect_lte(claims(runs), 2)
  years <- seeded(lapply(fields(30, 0.08, 0.8), events))
  decades <- split(years, rep(c("first", "second", "third"), each = 10))
  pairs <- seeded(heard(compare_patterns(decades, clusters = "within", nsim = 99, dimyx = side)))
  expect_match(pairs$warning, "p-value for .* and .* cannot be relied on")
})

test_that("a second test draws no more of R's random numbers", {
  Z <- seeded(field(0.15))
  after <- function(rho) {
    years <- seeded(lapply(fields(12, 0.08, rho), events))
    seeded(list(sufficiency(years, Z), stats::runif(1)))[[2]]
  }
  expect_identical(after(0.8), after(0))
})

test_that("an address counts in one period, whether or not periods have their own maps", {
  Z <- as_map(seeded(field(0.15)))
  years <- seeded({
    addresses <- events(0 * Z$v, 15)
    replicate(7, superimpose(events(0 * Z$v, 20), addresses[sample(15, 6)]), FALSE)
  })
  address <- unlist(lapply(years, function(X) paste(X$x, X$y)))
  for (covariate in list(Z, per_pattern(rep(list(Z), 7)))) {
    domain <- quietly(make_domain(years, covariate, study_area(clusters = "within")))
    expect_equal(sort(address[!counted_elsewhere(domain)]), sort(unique(address)))
  }
})

test_that("lasting addresses are not called a missing covariate", {
  draw <- function(count, others) {
    Z <- field(0.15)
    addresses <- events(0.6 * Z, count)
    year <- function() superimpose(events(0.6 * Z, others), addresses, check = FALSE)
    sufficiency(replicate(8, year(), FALSE), Z)
  }
  runs <- seeded(replicate(8, draw(40, 40), FALSE))
  expect_lte(claims(runs), 2)
  for (run in runs) expect_match(run$test$notes, "exactly the same places", all = FALSE)
  expect_false(seeded(draw(12, 0))$claims)
})

test_that("seasons are taken off the maps, or are said not to be", {
  monthly <- function(count, effect) {
    north <- 2 * centres[row(diag(side))] - 1
    summer <- -cospi(seq_len(count) / 6)
    weather <- replicate(count, field(0.2), FALSE)
    months <- Map(function(own, s) events(effect * own + s * north, 60), weather, summer)
    heat <- Map(function(own, s) as_map(own + 3 * s * north), weather, summer)
    names(months) <- format(seq(as.Date("2018-01-01"), by = "month", length.out = count), "%Y-%m")
    heard(compare_covariates(months, NULL, per_pattern(heat), clusters = "within", nsim = 99))
  }
  runs <- seeded(replicate(6, monthly(24, 0), FALSE))
  expect_lte(claims(runs), 2)
  for (run in runs) expect_match(run$test$notes, "yearly cycle", all = FALSE)
  real <- seeded(monthly(24, 0.4))
  expect_true(real$claims)
  expect_equal(log(real$test$effects$ratio) / real$test$effects$unit, 0.4, tolerance = 0.25)
  expect_match(seeded(monthly(8, 1))$warning, "seasons")
})

test_that("a map that is rougher where events are commoner is not called a cause", {
  east <- centres[col(diag(side))]
  shifted <- function(effect) {
    map <- field(0.06) * exp(3 * east)
    X <- events(3 * east + effect * map / stats::sd(map), 800)
    heard(compare_covariates(X, NULL, as_map(map), clusters = "any", nsim = 99))
  }
  runs <- seeded(replicate(15, shifted(0), FALSE))
  expect_lte(claims(runs), 3)
  expect_match(unlist(lapply(runs, `[[`, "warning")), "roughness", all = FALSE)
  expect_true(seeded(shifted(0.4))$claims)
})
