test_that("the solver agrees with mgcv under a fixed penalty", {
  skip_if_not_installed("mgcv")
  seeded({
    z <- stats::runif(400)
    exposure <- stats::rexp(400)
    kind <- sample(3, 400, TRUE)
    counts <- stats::rpois(400, exposure * kind * exp(sin(6 * z)))
  })
  B <- outer(z, 1:7, function(z, k) cos(pi * k * z))
  penalty <- crossprod(diff(diag(7), differences = 2)) + diag(7)
  for (weight in c(0.01, 30)) {
    ours <- fit_columns(counts, exposure, B, kind, weight * penalty)
    theirs <- mgcv::gam(
      counts ~ B + factor(kind), stats::poisson,
      offset = log(exposure), paraPen = list(B = list(penalty, sp = weight))
    )
    expect_equal(ours$coefficients, unname(stats::coef(theirs)[2:8]), tolerance = 1e-6)
    expect_equal(ours$fitted, c(stats::fitted(theirs)), tolerance = 1e-6)
  }
})

test_that("cases among controls are fitted as logistic regression fits them", {
  z <- seq(-1, 1, length.out = 60)
  cases <- seeded(stats::rbinom(60, 5, stats::plogis(2 * z)))
  logit <- stats::glm(cbind(cases, 5 - cases) ~ z, stats::binomial, offset = z^2)
  chances <- fit_columns(cases, exp(z^2), cbind(z), pool = rep(5, 60))$fitted / 5
  expect_equal(chances, unname(stats::fitted(logit)), tolerance = 1e-6)
})

test_that("a fit that fails says so", {
  expect_warning(
    fit_columns(1:3, rep(1, 3), cbind(1:3 / 2), penalty = matrix(-100)), class = "ppgof_unconverged"
  )
  expect_no_warning(fit_columns(c(0, 0, 9), rep(1, 3), cbind(c(0, 0, 1))))
})

test_that("the fit that is shown is the fit that was tested, whatever the bandwidth", {
  tests <- lapply(c(0.3, 6), function(bw) {
    seeded(gof_covariate(bei, bei.extra$elev, clusters = "any", bw = bw, nsim = 9))
  })
  expect_equal(as.data.frame(tests[[1]]), as.data.frame(tests[[2]]))
  expect_equal(tests[[1]]$dispersion, tests[[2]]$dispersion)

  t <- toy()
  rates <- table(t$soil[t$X]) / table(t$soil$v) / (0.6 * 0.5)
  shown <- as.data.frame(seeded(gof_covariate(t$X, t$soil, clusters = "any", nsim = 9)))
  expect_equal(shown$fitted, as.vector(rates[t$soil$v]))
  added <- function(bw) {
    result <- seeded(compare_covariates(t$X, t$Z, t$U, clusters = "any", bw = bw, nsim = 9))
    list(as.data.frame(result), result$dispersion)
  }
  expect_equal(added(0.1), added(1))
})

test_that("tests for any clusters take more covariates than a kernel does", {
  t <- toy()
  maps <- seeded(replicate(8, blur(as.im(function(x, y) rnorm(x), t$Z), 1, bleed = FALSE), FALSE))
  added <- seeded(compare_covariates(t$X, maps[1:7], maps[[8]], clusters = "any", nsim = 19))
  enough <- seeded(gof_covariate(t$X, maps, clusters = "any", nsim = 19))
  for (result in list(added, enough)) {
    expect_true("C_plot_new" %in% drawn(plot(result)))
    expect_equal(nrow(as.data.frame(result)), 2000)
  }
  expect_equal(sum(as.data.frame(added)$with) * 0.3, t$X$n)
  expect_refusal(compare_covariates(t$X, maps[1:6], maps[[8]]), "the limit is 6")
})

test_that("the shift test is one, in both functions", {
  X <- seeded(rThomas(80, 0.02, 8))
  A <- seeded(blur(as.im(function(x, y) rnorm(x), square(1), dimyx = 40), 0.04, bleed = FALSE), 2)
  for (focus in c("broad", "local", "both")) {
    test <- seeded(compare_covariates(X, NULL, A, clusters = "any", focus = focus, nsim = 1e5))
    table <- seeded(explain_pattern(X, A, focus = focus, nsim = 9))$covariates
    expect_lt(abs(test$p.value - table$p.value), 0.006)
  }
  expect_refusal(compare_covariates(X, NULL, A, focus = "both"), "`focus` does not apply")
  expect_refusal(explain_pattern(X, A, focus = "wide"), "`focus` must be one of")
})

test_that("a strong covariate among 100 is selected on a small raster, or the user is told", {
  explain <- function(side) {
    noise <- function() as.im(function(x, y) rnorm(x), square(1), dimyx = side)
    maps <- stats::setNames(replicate(100, noise(), FALSE), paste0("Z", 1:100))
    X <- rThomas(300, 0.01, 12)
    explain_pattern(X[stats::runif(X$n) < stats::plogis(4 * maps$Z7[X])], maps, nsim = 9)
  }
  expect_named(seeded(explain(36))$curves, "Z7")
  expect_caution(seeded(explain(14)), "Z7.*too few shifts")
})

test_that("the scores of patterns and of responses are their direct sums", {
  t <- toy()
  Y <- seeded(runifpoint(150, Window(t$X)))
  high <- t$Z > 1
  # With one probe the totals are those of the centred indicator, in cells of one pixel.
  mean <- mean(c(high[t$X], high[Y]))
  image <- function(X) pixellate(X, W = as.mask(high), weights = high[X] - mean)$v
  r <- c(Y$n * image(t$X) - t$X$n * image(Y))
  at <- expand.grid((1:40 - 0.5) %/% 1.2, 1:50)
  r <- rowsum(r, paste(at[[1]], at[[2]]), reorder = FALSE)
  near <- as.matrix(stats::dist(unique(at)))^2 <= 5.01
  result <- compare_patterns(t$X, Y, covariate = high, clusters = "any", reach = 1.2, nsim = 9)
  expect_equal(unname(result$statistic), sum(r)^2 / c(t(r) %*% near %*% r) - 1, tolerance = 1e-6)

  # With two categories, the score statistic is Pearson's, but for the margins' weights.
  other <- t$U > 0
  result <- quietly(compare_patterns(t$X, Y, covariate = per_pattern(high, other), nsim = 9))
  cells <- data.frame(
    n = c(table(high[t$X]), table(other[Y])), area = c(table(high$v), table(other$v)),
    pattern = gl(2, 2), kind = gl(2, 1, 4)
  )
  shared <- stats::glm(n ~ pattern + kind, stats::poisson, cells, offset = log(area))
  pearson <- sum(stats::residuals(shared, "pearson")^2)
  expect_equal(unname(result$statistic), pearson, tolerance = 0.01)
})
