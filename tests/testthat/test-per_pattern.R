weather <- function(year) {
  as.im(function(x, y) sin(3 * x + year) + y + year / 5, square(1), dimyx = 24)
}

fires <- function(maps, slopes = 1, sizes = 150, seed = 1) {
  draw <- function(Z, slope, size) rpoispp(size * exp(slope * Z) / mean(exp(slope * Z)))
  seeded(lapply(Map(draw, maps, slopes, sizes), function(X) ppp(X$x, X$y)), seed)
}

test_that("one pattern in a list gives the result of that pattern", {
  t <- toy()
  numbers <- function(...) seeded(gof_covariate(..., nsim = 9))[c("statistic", "replicates", "bw")]
  expect_identical(numbers(list(t$X), per_pattern(t$Z)), numbers(t$X, t$Z))
})

test_that("the pooled estimate and its statistic are their direct formulas", {
  maps <- list(
    weather(1), weather(2), as.im(function(x, y) x * y, owin(c(3, 5), c(0, 1)), eps = 1 / 24)
  )
  X <- c(fires(maps[1:2], sizes = c(60, 200)), list(seeded(runifpoint(40, Window(maps[[3]])))))
  d <- Map(direct_data, X, maps)
  at_events <- unlist(lapply(d, `[[`, "zi"))
  areas <- sapply(d, function(own) own$area * kernel_sum(at_events, own$z, 0.04))
  sizes <- totals <- sapply(X, npoints)
  for (round in 1:300) totals <- sizes / colSums(areas / c(areas %*% totals))
  fitted <- Map(
    function(own, c) c * kernel_sum(own$z, at_events, 0.04, 1 / c(areas %*% totals)), d, totals
  )
  H <- matrix(c(0.02, 0.005, 0.005, 0.03), 2)
  result <- gof_covariate(
    X, per_pattern(maps), bw = 0.2, varcov = H, statistic = "matched", nsim = 1
  )
  expect_close(unlist(lapply(predict(result$fit), function(z) c(z$v))), unlist(fitted), 0.005)
  parts <- unlist(Map(direct_distance, d, fitted, list(H), TRUE)) * sizes^2
  expect_close(result$statistic, sum(parts) / sum(sizes)^2, 0.01)
})

test_that("lists, tables, hyperframes, names and dates all give one result", {
  skip_without_gis()
  years <- c("2001", "2002", "2003")
  maps <- stats::setNames(lapply(1:3, weather), years)
  X <- fires(maps)
  X[[2]] <- X[[2]][FALSE]
  table <- do.call(
    rbind, Map(function(X, year) data.frame(as.data.frame(X), year = rep(year, X$n)), X, years)
  )
  table$date <- as.Date(paste0(table$year, "-01-01")) + seq_len(nrow(table)) %% 360
  stack <- do.call(c, unname(lapply(maps, as_terra)))
  terra::time(stack) <- as.Date(paste0(years, "-07-01"))
  numbers <- function(...) {
    seeded(quietly(gof_covariate(..., window = square(1), nsim = 9)))[c("statistic", "replicates")]
  }
  expected <- numbers(X, per_pattern(maps))
  expect_equal(numbers(as.solist(X), do.call(per_pattern, rev(maps))), expected)
  expect_equal(numbers(hyperframe(points = unname(X)), per_pattern(stack)), expected)
  expect_equal(numbers(table, per_pattern(maps), by = "year"), expected)
  expect_equal(numbers(table, stack, times = "date"), expected)
  expect_equal(numbers(table, stack), expected)
  joint <- quietly(intensity_spacetime(table, "date", stack))
  expect_equal(as.Date(joint$breaks, origin = "1970-01-01"), as.Date(paste0(2001:2004, "-01-01")))

  expect_refusal(numbers(X, per_pattern(unname(maps[1:2]))), "none for \"2003\"")
  expect_refusal(numbers(X, per_pattern(stats::setNames(maps, 2002:2004))), "pattern \"2001\"")
  table$date[5] <- as.Date("1999-03-04")
  expect_refusal(numbers(table, stack), "outside the raster's span.*1999-03-04")
})

test_that("a result names the pattern that fits worst, and where", {
  maps <- lapply(1:4, weather)
  X <- fires(maps)
  X[[3]] <- superimpose(X[[3]], seeded(runifpoint(70, disc(0.15, c(0.7, 0.3)))), W = square(1))
  for (method in c("bootstrap", "conditional", "asymptotic")) {
    result <- seeded(
      quietly(
        gof_covariate(
          X, list(per_pattern(maps), "y"), statistic = "matched", method = method, nsim = 99
        )
      )
    )
    expect_lte(result$p.value, 0.01)
  }
  expect_match(printed(result), "pattern 3 fits worst, with too many")
  expect_equal(unlist(result$by_pattern[3, c("x", "y")]), c(x = 0.7, y = 0.3), tolerance = 0.2)
  any <- seeded(gof_covariate(X, per_pattern(maps), clusters = "any", reach = 0.06, nsim = 99))
  expect_equal(which.max(any$by_pattern$residual), 3)
  expect_length(residuals(any), 4)
  expect_true("C_plot_new" %in% drawn(plot(any)))
  expect_equal(sapply(predict(any$fit), integral), sapply(X, npoints), ignore_attr = TRUE)
  expect_length(simulate(any$fit)[[1]], 4)
  expect_refusal(predict(any$fit, X[[1]]), "`pattern`")
})

test_that("changing covariates can be added to fixed ones", {
  maps <- seeded(
    replicate(
      3, blur(as.im(function(x, y) rnorm(x), square(1), dimyx = 32), 0.05, bleed = FALSE), FALSE
    )
  )
  X <- fires(maps, 4)
  for (clusters in list(NULL, "any")) {
    result <- seeded(
      quietly(compare_covariates(X, "x", per_pattern(maps), clusters = clusters, nsim = 99))
    )
    expect_equal(result$p.value, 0.01)
    wrong <- seeded(
      quietly(
        compare_covariates(
          X, per_pattern(maps), per_pattern(maps[c(2, 3, 1)]), clusters = clusters, nsim = 99
        )
      )
    )
    expect_gt(wrong$p.value, 0.02)
  }
  expect_true("C_plot_new" %in% drawn(plot(result)))
})

test_that("different weather is told from a different response", {
  maps <- lapply(c(1, 3, 5), weather)
  compare <- function(X, ...) {
    seeded(quietly(compare_patterns(X, covariate = per_pattern(maps), nsim = 199, ...)))
  }
  for (clusters in list(NULL, "any")) {
    p_values <- vapply(
      1:12, function(seed) compare(fires(maps, seed = seed), clusters = clusters)$p.value, 1
    )
    expect_gt(stats::ks.test(p_values + seq_along(p_values) / 1e6, "punif")$p.value, 0.01)
    differing <- compare(fires(maps, c(1, 1, -0.5)), clusters = clusters)
    expect_lte(differing$p.value, 0.01)
    expect_equal(differing$pairwise$p.adjusted < 0.05, c(FALSE, TRUE, TRUE))
  }
  expect_match(printed(differing), "pattern 3 differs most")
  expect_gte(sum(drawn(plot(differing, nsim = 19)) == "C_plot_new"), 4)
  expect_setequal(as.data.frame(differing, nsim = 19, n = 5)$pattern, paste("pattern", 1:3))
  X <- fires(maps)
  expect_lte(
    seeded(compare_patterns(X[[1]], X[[2]], covariate = maps[[1]], nsim = 99))$p.value, 0.01
  )
})
