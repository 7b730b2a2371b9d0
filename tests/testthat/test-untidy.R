test_that("columns are found by name, and rows of NA are counted", {
  s <- survey()
  gaps <- c(NA, seq_len(s$X$n), NA)
  clean <- list(X = s$X, Z = s$Z)
  given <- function(X) list(X = X, Z = s$Z, window = Window(s$X))
  expect_like(given(data.frame(id = 1, Y = s$X$y, X = s$X$x)), clean)
  expect_like(given(data.frame(Northing = s$X$y, easting = s$X$x)), clean, only = "gof_covariate")
  expect_like(
    given(as.data.frame(s$X)[gaps, ]), clean, "Dropped 2 rows",
    only = setdiff(c(names(users), names(pattern_users)), "intensity_spacetime")
  )
  text <- data.frame(x = chartr(".", ",", s$X$x), y = s$X$y)
  expect_all_refuse(text, s$Z, "column \"x\".*decimal commas", alone = TRUE)
})

test_that("stray events are dropped with a count, duplicates kept, marks ignored", {
  s <- survey()
  clean <- list(X = s$X, Z = s$Z)
  strays <- rbind(as.data.frame(s$X), data.frame(x = c(0, 1, 2), y = c(0, 5, 5)))
  expect_like(
    list(X = strays, Z = s$Z, window = Window(s$X)), clean,
    c("1 event .* \\(0, 0\\)", "2 events .* outside"),
    only = setdiff(c(names(users), names(pattern_users)), "intensity_spacetime")
  )
  expect_like(list(X = s$X %mark% s$X$x, Z = s$Z), clean)
  twice <- s$X[c(1, 2, seq_len(s$X$n))]
  expect_caution(fit <- intensity_covariate(twice, s$Z), "2 duplicated events")
  expect_equal(summary(fit)$integral, s$X$n + 2, tolerance = 1e-6)
})

test_that("times stay with their events when rows are dropped", {
  t <- toy()
  table <- cbind(as.data.frame(t$X), time = seq_len(t$X$n))
  run <- function(table) intensity_spacetime(table, "time", t$Z, window = Window(t$X))
  dirty <- rbind(data.frame(x = c(NA, 99), y = 1, time = 5), table)
  expect_equal(predict(quietly(run(dirty)), 50), predict(run(table), 50))
})

test_that("the window shrinks to where every layer is known", {
  s <- survey()
  Z <- s$Z
  Z$v[, 41:50] <- NA
  part <- owin(c(410000, 434000), Z$yrange, unitname = unitname(Z))
  lost <- sum(s$X$x > 434000 + Z$xstep)
  # Events in the first missing column count as coastal, so these data have none there.
  X <- s$X[s$X$x < 434000 | s$X$x > 434000 + Z$xstep]
  clean <- list(X = X[part], Z = s$Z, window = part)
  expect_like(list(X = X, Z = Z), clean, "area of 1.2e\\+08 \\(20%\\)", 0.01, only = c(
    "gof_covariate", "intensity_covariate", "bw_covariate"
  ))
  expect_caution(intensity_covariate(X, Z), paste("loses", lost, "events"))
  expect_caution(gof_model(quietly(ppm(X ~ Z)), nsim = 1), paste("loses", lost, "events"))

  # A coarser layer that stops short of the top.
  U <- as.im(s$U, dimyx = c(20, 25))[owin(Z$xrange, c(4395000, 4411000))]
  expect_caution(fit <- intensity_covariate(X, list(Z = Z, U = U)), "\\(36%\\)")
  expect_equal(area(fit$X), 24000 * 16000)
  expect_equal(
    as.function(fit)(Z[fit$X], U[fit$X]), predict(fit, locations = fit$X), tolerance = 0.01
  )
})

test_that("an event on a missing pixel at the coast takes its neighbour", {
  t <- toy()
  Z <- t$Z
  Z$v[, 50] <- NA
  X <- ppp(c(20, 30, 39.8), c(1, 2, 3.2), window = Window(t$X))
  fit <- quietly(intensity_covariate(X, Z, bw = 0.3))
  X$x[3] <- 39.1
  expect_equal(predict(fit), predict(quietly(intensity_covariate(X, Z, bw = 0.3))))
  expect_equal(fit$X$n, 3)
})

test_that("a raster of a few integers is used as it is", {
  t <- toy()
  Z <- eval.im(as.integer(round(Z)), t)
  d <- direct_data(t$X, Z)
  result <- gof_covariate(t$X, Z, nsim = 1)
  expect_close(
    result$statistic, direct_distance(d, direct_rho(d, result$bw^2), result$varcov), 0.01
  )
  # Ties are never split, so the strata are the categories.
  run <- function(Z, ...) {
    seeded(gof_covariate(t$X, Z, method = "conditional", nsim = 1, ...))$statistic
  }
  expect_close(run(Z, bw = 0.01), run(as_covariate(Z, categorical = TRUE)), 0.005)
})

test_that("degenerate data are refused, with the cause", {
  s <- survey()
  expect_all_refuse(s$X[0], s$Z, "empty", alone = FALSE)
  for (user in pattern_users[-1]) expect_refusal(user(s$X[0]), "empty|`times`")
  expect_all_refuse(s$X[1:2], s$Z, "too few")
  expect_all_refuse(s$X, 0 * s$Z + 3, "constant")
  expect_all_refuse(s$X, list(s$Z, 2 * s$Z + 1), "collinear")
  expect_all_refuse(s$X, function(x, y) ifelse(x > 42e4, Inf, x), "Inf")
  expect_all_refuse(data.frame(x = c(1:9, Inf), y = 1:10), s$Z, "Inf", alone = TRUE)
  expect_all_refuse(s$X, s$Z * NA, "missing")
  line <- ppp(411000 + 1:20 * 900, 4396000 + 1:20 * 600, window = Window(s$X))
  for (user in list(bw_spatial, intensity_spatial, function(X) gof_covariate(X, s$Z))) {
    expect_refusal(user(line), "on a line")
  }
})

test_that("a bandwidth below a pixel is exact along the covariate, and a warning in space", {
  t <- toy()
  fit <- intensity_covariate(t$X, t$Z, bw = 1e-4)
  expect_close(c(predict(fit)$v), direct_rho(direct_data(t$X, t$Z), 1e-8), 0.01)
  expect_caution(gof_covariate(t$X, t$Z, varcov = diag(0.04, 2), nsim = 1), "larger `dimyx`")
  expect_caution(intensity_spatial(t$X, varcov = diag(1e-3, 2)), "larger `dimyx`")
})

test_that("groups of very unequal size have the right statistic", {
  t <- toy()
  patterns <- seeded(list(runifpoint(6, Window(t$X)), runifpoint(3000, Window(t$X))))
  result <- compare_patterns(patterns, covariate = t$Z, nsim = 99)
  d <- lapply(patterns, direct_data, t$Z)
  expected <- direct_two_sample(d[[1]], d[[2]], lapply(result$bw, `^`, 2), result$bwref^2)
  expect_close(result$statistic, expected, 0.01)
  expect_true(all(is.finite(result$replicates)))
})

test_that("integers work wherever numbers do", {
  side <- c(0L, 90000L)
  xy <- seeded(matrix(sample.int(90000L, 200), 100))
  whole <- ppp(xy[, 1], xy[, 2], side, side)
  Z <- im(outer(1:9, 1:12), xrange = side, yrange = side)
  clean <- list(X = ppp(xy[, 1] + 0, xy[, 2] + 0, side + 0, side + 0), Z = Z)
  only <- setdiff(c(names(users), names(pattern_users)), "compare_patterns")
  expect_like(list(X = whole, Z = Z), clean, only = only)
  expect_like(list(X = xy, Z = Z, window = c(side, side)), clean, only = only)
  run <- function(one) {
    seeded(list(
      gof_covariate(whole, Z, bw = 9L * one, varcov = diag(100000000L * one, 2), nsim = 9L * one),
      compare_patterns(whole[1:50], whole[51:100], bw = 20000L * one, dimyx = 16L * one, nsim = 9),
      pair_correlation(
        xy[, 1] * one, r = 0:9 * 100L * one, bw = 50L * one, window = side * one
      )$trans
    ))
  }
  expect_true(all.equal(run(1L), run(1)))
})

test_that("duplicates are counted as duplicated() counts them", {
  for (values in c(3, 40, 3000)) {
    xy <- seeded(matrix(sample(c(-0, seq_len(values) - 1), 4000, TRUE), ncol = 2))
    count <- rust(rs_count_repeats, list(x = xy[, 1], y = xy[, 2]))
    expect_equal(count, sum(duplicated(xy)))
  }
})
