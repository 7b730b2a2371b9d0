test_that("the first call warns once, and prints one step that runs", {
  gold <- murchison_km()
  calls <- alist(
    gof_covariate(bei, bei.extra, nsim = 19), gof_covariate(gold$X, gold$Z, nsim = 19),
    gof_covariate(clmfires, clmfires.extra$clmcov100$elevation, nsim = 19)
  )
  for (call in calls) {
    warnings <- seeded(capture_warnings(result <- eval(call)))
    expect_length(warnings, 1)
    expect_no_match(warnings, "clusters = ")
    expect_length(gregexpr("Next:", printed(result))[[1]], 1)
    expect_no_match(printed(result), "far too small|conditional")
    expect_match(printed(result), "Enough[?] Undecided")
    advised <- seeded(eval(next_call(result)))
    expect_equal(advised$choices$clusters, if (call[[2]] == "clmfires") "within" else "any")
  }
})

test_that("replicates are advised only where they would be accepted", {
  homes <- seeded(rThomas(30, 0.02, 25))
  dated <- function(X) setmarks(X, as.Date("2001-06-01") + 365 * rep_len(0:7, X$n))
  X <- dated(homes)
  controls <- seeded(runifpoint(800))
  advice <- function(code) next_call(seeded(quietly(code)))$clusters
  expect_equal(advice(gof_covariate(X, "x", nsim = 9, dimyx = 32)), "within")
  expect_equal(advice(gof_covariate(X, "x", baseline = controls, nsim = 9, dimyx = 32)), "any")
  expect_equal(
    advice(gof_covariate(X, "x", baseline = dated(controls), nsim = 9, dimyx = 32)), "within"
  )
  expect_equal(advice(compare_covariates(X, "x", "y", nsim = 9, dimyx = 32)), "any")
  Y <- dated(seeded(flipxy(homes)))
  result <- seeded(quietly(compare_patterns(X, Y, nsim = 9, dimyx = 32)))
  expect_match(seeded(quietly(eval(next_call(result))))$method, "within patterns")
})

test_that("the explanation of bei is short, and has its numbers", {
  result <- seeded(explain_pattern(bei, bei.extra))
  expect_lte(length(strsplit(printed(result), " ")[[1]]), 130)
  expect_match(
    printed(result), paste0("Evidence for grad [(]", p_text(result$covariates$p.value[1]))
  )
  expect_match(
    printed(summary(result)), "3,604 used, 0 dropped.* 5 m on a side.*Folds 5.*Cite ppgof"
  )
})

test_that("a summary counts the events that were dropped", {
  table <- as.data.frame(toy()$X)
  table <- rbind(table, data.frame(x = c(NA, 500), y = 1))
  table$year <- c(NA, rep_len(2001:2003, nrow(table) - 1))
  dropped <- function(...) {
    result <- seeded(
      quietly(gof_covariate(table, toy()$Z, window = Window(toy()$X), nsim = 1, ...))
    )
    summary(result)$methods[["Events"]]
  }
  expect_equal(dropped(), paste(toy()$X$n, "used, 2 dropped"))
  expect_equal(dropped(by = "year"), paste(toy()$X$n - 1, "used, 3 dropped"))
})

test_that("distances and rates are in readable units", {
  metres <- as.unitname(c("metre", "metres"))
  expect_equal(distance_text(c(28, 1e5, 210000), metres), c("28 m", "100 km", "210 km"))
  expect_equal(distance_text(1e5, NULL), "100,000")
  expect_equal(distance_text(0.1, unitname(lansing)), "92.4 feet")
  expect_equal(distance_text(0.25, as.unitname("km")), "250 m")
  rates <- vapply(c(2e-11, 3e-6, 7e-3, 4), intensity_text, "", list(units = metres))
  expect_equal(rates, paste(
    c(20, 3, 70, 4), "events per", c("million square km", "square km", "hectare", "square m")
  ))
  expect_equal(
    intensity_text(2e-3, list(units = as.unitname(NULL))), "2 events per 1,000 square units"
  )
  expect_equal(p_text(c(0.05, 0.0504, 1e-9)), c("p = 0.05", "p = 0.0504", "p < 0.0001"))
})

test_that("a test with too few replicates does not say that nothing was found", {
  result <- seeded(gof_covariate(toy()$X, toy()$Z, statistic = "matched", nsim = 9))
  expect_match(printed(result), "too few replicates.*Next: give a larger `nsim`")
})

test_that("the checks of independence say what they simulated", {
  X <- seeded(rThomas(40, 0.02, 10))
  plain <- seeded(quietly(gof_covariate(X, "x", nsim = 19, dimyx = 32)))
  fitted <- seeded(gof_covariate(X, "x", clusters = "Thomas", nsim = 19, dimyx = 32))
  check <- seeded(check_poisson(plain, nsim = 19))
  expect_match(printed(check), "more close pairs.*of a Poisson process")
  expect_equal(next_call(check), next_call(plain))
  expect_match(printed(seeded(check_poisson(fitted, nsim = 5))), "fitted Thomas clusters")
  expect_match(printed(seeded(check_poisson(intensity_covariate(cells, "x"), nsim = 19))), "fewer")
  method <- function(result) seeded(dclf.test(result, nsim = 5, verbose = FALSE))$method[1]
  expect_match(method(plain), "fitted Poisson model")
  expect_match(method(fitted), "fitted cluster model")
})

test_that("cases and controls that share their towns are sent to the permutation test", {
  homes <- seeded(rThomas(30, 0.01, 40))
  marks(homes) <- seeded(factor(sample(c("case", "control"), homes$n, TRUE, c(1, 3))))
  expect_no_warning(result <- seeded(compare_patterns(homes, nsim = 19, dimyx = 64)))
  expect_no_match(printed(result), "clustered|clusters =")
  expect_length(seeded(eval(next_call(result)))$cautions, 0)
})

test_that("an exposure's long tail does not collapse its bandwidth", {
  cases <- seeded(runifpoint(60, square(20)))
  for (decay in c(0.5, 0.9, 1.3)) {
    exposure <- function(x, y) exp(-decay * ((x - 10)^2 + (y - 10)^2))
    result <- seeded(compare_covariates(cases, NULL, exposure, nsim = 1))
    expect_equal(result$bw_added, 0.9 * sd(exposure(cases$x, cases$y)) * 60^-0.2, tolerance = 0.3)
  }
  expect_refusal(compare_covariates(cases, "y", "x", bw_added = 1e-20), "`bw_added` is too small")
})

test_that("a map that is known to be an intensity is not called a probability", {
  rate <- seeded(density(runifpoint(25, square(100)), 1.2, positive = TRUE))
  events <- seeded(rpoispp(1500 * rate / integral(rate) + 0.05, nsim = 2))
  unit <- diag(sqrt(max(intensity_spatial(events[[1]])) / 0.9), 2)
  map <- intensity_spatial(affine(events[[1]], unit))
  said <- function(map, X) capture_warnings(gof_model(map, X = X, clusters = "any", nsim = 1))
  new <- affine(events[[2]], unit)
  expect_false(any(grepl("probability", c(said(map, new[1:900]), said(map + 0, new)))))
})

test_that("controls that patterns share are counted once, and are no sign of clusters", {
  Z <- as.im(function(x, y) sin(7 * x) + cos(9 * y), square(1), dimyx = 16)
  one <- function() {
    years <- rpoispp(60 * exp(0.7 * Z), nsim = 8)
    fit <- intensity_covariate(years, Z, baseline = runifpoint(400))
    expect_match(printed(summary(fit)), "400 controls.* 256 in all")
    check_poisson(fit, nsim = 19)$p.value[2]
  }
  expect_lte(sum(seeded(replicate(8, one())) <= 0.05), 3)
})
