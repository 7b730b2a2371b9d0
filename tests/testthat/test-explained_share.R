# The sum of r(u) r(v) K(u - v) over the pixels, less `own`.
double_sum <- function(r, scale, own) {
  along <- function(at) exp(-outer(at, at, `-`)^2 / (4 * scale^2))
  sum(r$v * (along(r$yrow) %*% r$v %*% along(r$xcol))) - own
}

test_that("a map's share is the direct double sum, with a baseline or controls too", {
  t <- toy()
  effort <- exp(5 * t$U)
  X <- seeded(rpoispp(0.8 * effort * exp(0.7 * t$Z + 6 * t$V)))
  counts <- pixellate(X, W = as.mask(t$Z))
  map <- exp(0.6 * t$Z)
  scales <- c(0.6, 1.3, 4)
  ours <- function(...) quietly(explained_share(gof_model(map, X = X, nsim = 1, ...), scales))$share
  direct <- function(fit, flat) {
    left <- function(fit, s) double_sum(counts - fit * X$n / sum(fit), s, X$n)
    vapply(scales, function(s) 1 - left(fit, s) / left(flat, s), 1)
  }
  expect_equal(ours(), direct(map, map^0), tolerance = 0.003)
  expect_equal(ours(baseline = effort), direct(map * effort, effort), tolerance = 0.003)

  controls <- seeded(rpoispp(3 * effort), 2)
  pool <- counts + pixellate(controls, W = as.mask(t$Z))
  left <- function(chance, s) {
    double_sum(counts - pool * chance, s, sum(counts * (1 - chance)^2 + (pool - counts) * chance^2))
  }
  level <- stats::uniroot(function(a) sum(pool * a * map / (1 + a * map)) - X$n, c(0, 9))$root
  chance <- level * map / (1 + level * map)
  among <- vapply(scales, function(s) 1 - left(chance, s) / left(X$n / sum(pool), s), 1)
  # Among controls the map's level is a coefficient, and is fitted on the other squares.
  expect_equal(ours(baseline = controls), among, tolerance = 0.12)
})

test_that("covariates are judged on squares that their fit has not seen", {
  W <- owin(c(0, 36), c(0, 36))
  kind <- as.im(function(x, y) sin(x / 2) + cos(y / 3) > 0, W, dimyx = 36)
  X <- seeded(rpoispp((0.5 + kind) * as.im(function(x, y) 0.5 + y / 36, kind)))
  counts <- pixellate(X, W = as.mask(kind))
  fold <- ((col(counts$v) - 1) %/% 6 + 2 * ((row(counts$v) - 1) %/% 6)) %% 5
  rates <- function(seen) tapply(counts$v[seen], kind$v[seen], mean)
  held <- counts
  for (f in 0:4) {
    fit <- pmin(rates(fold != f), max(rates(TRUE)))[kind$v + 1]
    held$v[fold == f] <- (fit * X$n / sum(fit))[fold == f]
  }
  direct <- 1 - double_sum(counts - held, 1, X$n) / double_sum(counts - mean(counts), 1, X$n)
  expect_equal(explained_share(intensity_covariate(X, kind), 1)$share, direct, tolerance = 0.003)
})

test_that("every kind of fit has a share, which depends on neither units nor threads", {
  Z <- bei.extra$grad
  expected <- explained_share(intensity_covariate(bei, Z), 30)
  results <- seeded(quietly(list(
    gof_covariate(bei, Z, nsim = 1), compare_covariates(bei, NULL, Z, nsim = 1),
    explain_pattern(bei, Z, nsim = 1), compare_patterns(bei[1:999], bei[-(1:999)], covariate = Z),
    intensity_covariate(list(bei), Z)
  )))
  for (result in results) expect_equal(with_threads(1, explained_share(result, 30)), expected)
  km <- explained_share(intensity_covariate(rescale(bei, 1000), 50 * rescale(Z, 1000)), 0.03)
  expect_equal(c(km[-1]), c(expected[-1]), tolerance = 1e-6)
  expect_lt(explained_share(ppm(bei ~ Z), 30)$share, expected$share)
  twice <- explained_share(intensity_covariate(list(bei, bei), per_pattern(Z, Z)), 30)
  expect_equal(twice$share, expected$share, tolerance = 0.1)
  expect_true("C_plot_new" %in% drawn(plot(expected)))
})

test_that("a verdict of sufficient needs positive evidence", {
  noise <- function() {
    Z <- blur(as.im(function(x, y) rnorm(x), square(1), dimyx = 48), 0.04, bleed = FALSE)
    (Z - mean(Z)) / stats::sd(Z$v)
  }
  verdict <- function(omitted) {
    Z <- noise()
    X <- rpoint(1500, exp(0.7 * Z + omitted * noise()))
    gof_covariate(X, Z, clusters = "any", nsim = 39)$verdict
  }
  expect_gte(sum(seeded(replicate(20, verdict(0))) == "sufficient"), 14)
  expect_false(any(seeded(replicate(20, verdict(0.6))) == "sufficient"))

  nests <- unique(unmark(gorillas))
  aspect <- gorillas.extra$aspect
  result <- seeded(quietly(gof_covariate(nests, aspect, clusters = "any")))
  expect_equal(result$verdict, "undecided")
  expect_match(result$reason, "known `reach`.*replicates")
  expect_lt(max(result$explained$hi), 0.4)
  expect_match(printed(result), "Explained 3 %")
  expect_equal(
    as.list(broom::tidy(result)[c("p.value", "verdict", "share")]),
    list(p.value = result$p.value, verdict = "undecided", share = result$explained$share[2])
  )
  known <- seeded(quietly(gof_covariate(nests, aspect, clusters = "any", reach = 150)))
  expect_equal(known$verdict, "insufficient")
  expect_null(quietly(gof_covariate(nests, aspect, nsim = 1))[["verdict"]])
})

test_that("noise has no share, and a scale that cannot work is refused", {
  grid <- ppp(rep(1:20 - 0.5, 20) / 20, rep(1:20 - 0.5, each = 20) / 20)
  result <- seeded(gof_covariate(grid, "x", clusters = "any", nsim = 39))
  expect_true(all(is.na(result$explained[-1])))
  expect_output(print(result), "No share can be measured")
  expect_true("C_plot_new" %in% drawn(plot(result)))
  expect_refusal(explained_share(result, 0.001), "below a pixel.*from 0.0079 to 0.5")
  expect_refusal(explained_share(result, 2), "too wide for the window")
  expect_refusal(explained_share(result, "wide"), "`scales` must be")
  expect_refusal(explained_share(compare_patterns(grid, grid, nsim = 1)), "must hold a fitted")
})

test_that("effects and differences are those of direct fits, and wider under clusters", {
  t <- toy()
  effects <- quietly(compare_covariates(t$X, t$soil, t$Z, nsim = 1))$effects
  counts <- c(pixellate(t$X, W = as.mask(t$Z))$v)
  fit <- stats::glm(counts ~ factor(t$soil$v) + c(t$Z$v), stats::poisson)
  direct <- exp(effects$unit * c(stats::coef(fit)[4], stats::confint.default(fit)[4, ]))
  expect_close(unlist(effects[c("ratio", "lo", "hi")]), direct, 0.003)

  Y <- seeded(runifpoint(200, Window(t$X)))
  gap <- compare_patterns(t$X, Y, covariate = t$Z, nsim = 1)$differences
  welch <- stats::t.test(t$Z[Y], t$Z[t$X])
  expect_close(c(gap$lo, gap$hi), c(welch$conf.int), 0.005)

  covered <- seeded(quietly(replicate(100, {
    X <- rThomas(60, 0.02, 10)
    A <- blur(as.im(function(x, y) rnorm(x), square(1), dimyx = 32), 0.05, bleed = FALSE)
    covers <- function(...) {
      with(compare_covariates(X, NULL, A, nsim = 1, ...)$effects, lo < 1 && 1 < hi)
    }
    apart <- compare_patterns(X, rThomas(60, 0.02, 10), covariate = A, clusters = "any", nsim = 1)
    c(covers(clusters = "any"), with(apart$differences, lo < 0 && 0 < hi), covers())
  })))
  expect_gte(min(rowSums(covered)[1:2]), 87)
  expect_lt(sum(covered[3, ]), 70)
})
