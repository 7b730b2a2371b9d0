# Six rough maps, of which `a` raises the intensity and `b` has a best value.
landscape <- remember(function() {
  seeded({
    noise <- function() {
      Z <- blur(as.im(function(x, y) rnorm(x), square(1), dimyx = 48), 0.03, bleed = FALSE)
      (Z - mean(Z)) / stats::sd(Z$v)
    }
    maps <- stats::setNames(replicate(6, noise(), FALSE), letters[1:6])
    X <- rpoispp(900 * exp(0.6 * maps$a - 0.4 * maps$b^2))
    list(X = ppp(X$x, X$y), maps = maps)
  })
})

explained <- remember(
  function() seeded(explain_pattern(landscape()$X, landscape()$maps, nsim = 99))
)

test_that("the true covariates are selected, with their shapes and sizes", {
  result <- explained()
  table <- result$covariates
  expect_setequal(table$name[table$selected], c("a", "b"))
  expect_setequal(table$name[1:2], c("a", "b"))
  expect_lt(max(abs(table$added[-(1:2)])), 0.02)
  expect_s3_class(result$test, "htest")
  expect_gt(result$test$p.value, 0.01)

  # The gain and the AUC are near those of the true intensity.
  maps <- landscape()$maps
  truth <- exp(0.6 * maps$a - 0.4 * maps$b^2)
  at_events <- truth[landscape()$X]
  expect_equal(result$gain, mean(log2(at_events / mean(truth))), tolerance = 0.15)
  expect_equal(result$auc, mean(stats::ecdf(truth$v)(at_events)), tolerance = 0.03)
  curves <- split(as.data.frame(result, curves = TRUE), ~covariate)
  slope <- stats::lm(log(factor) ~ value, curves$a[abs(curves$a$value) < 1.5, ])$coefficients[[2]]
  expect_equal(slope, 0.6, tolerance = 0.2)
  expect_lt(abs(curves$b$value[which.max(curves$b$factor)]), 0.5)
  expect_equal(integral(predict(result)), landscape()$X$n)
  expect_gt(stats::cor(c(predict(result)$v), c(truth$v)), 0.95)
})

test_that("an explanation depends on neither units, order nor threads", {
  X <- landscape()$X
  maps <- landscape()$maps
  expect_identical(
    seeded(with_threads(1, explain_pattern(X, maps, nsim = 99)))[1:3], explained()[1:3]
  )
  moved <- function(x) shift(scalardilate(x, 1000), c(7e6, -3e5))
  others <- lapply(rev(maps), function(Z) moved(1e-6 * Z + 1))
  other <- seeded(explain_pattern(moved(X[rev(seq_len(X$n))]), others, nsim = 99))
  expect_equal(other[1:3], explained()[1:3], tolerance = 1e-3)
})

test_that("a missing covariate is noticed, and so is having none that matters", {
  X <- landscape()$X
  sloped <- X[seeded(stats::runif(X$n)) < 0.2 + 0.8 * (X$x > 0.5)]
  result <- seeded(explain_pattern(sloped, landscape()$maps, reach = 0.05, nsim = 199))
  expect_lte(result$test$p.value, 0.01)
  expect_gt(mean(residuals(result)[owin(c(0.6, 1), 0:1)]), 1)

  nothing <- seeded(explain_pattern(X, landscape()$maps[3:6], nsim = 19))
  expect_false(any(nothing$covariates$selected))
  expect_equal(c(nothing$gain, nothing$auc), c(0, 0.5))
  expect_match(printed(nothing), "4 covariates.* Evidence for None")
  expect_equal(range(predict(nothing)), rep(X$n, 2))
  expect_true("C_plot_new" %in% drawn(plot(nothing)))
})

test_that("smooth placebos are not selected for a clustered pattern that they can mimic", {
  gold <- murchison_km()
  blank <- as.im(gold$Z, dimyx = 40)
  placebo <- function(sd) blur(as.im(function(x, y) rnorm(x), blank), sd, normalise = TRUE)
  chosen <- seeded(replicate(6, {
    maps <- lapply(rep(c(15, 40, 80), 4), placebo)
    any(quietly(explain_pattern(gold$X, maps, nsim = 1))$covariates$selected)
  }))
  expect_lte(sum(chosen), 1)
  expect_warning(
    explain_pattern(gold$X, blank, clusters = NULL, nsim = 1), class = "ppgof_clustered"
  )
})

test_that("a smooth map is selected with a warning, and otherwise only helps", {
  X <- seeded(rpoispp(function(x, y) 150 * exp(2 * x)))
  expect_warning(
    result <- seeded(explain_pattern(X, list("x", "y"), dimyx = 40, nsim = 19)),
    class = "ppgof_smooth"
  )
  expect_equal(result$covariates$name[result$covariates$selected], "x")
  trees <- seeded(explain_pattern(bei, bei.extra, nsim = 9))
  expect_equal(
    list(names(trees$curves), names(trees$helpful$curves)), list("grad", c("grad", "elev"))
  )
  expect_gt(trees$helpful$gain, trees$gain + 0.02)
  score <- function(from) mean(log(predict(trees, bei.extra, bei, from = from)))
  expect_gt(score("helpful"), score("selected"))
})

test_that("near-duplicates form a group, and constant or empty layers are named", {
  maps <- landscape()$maps
  offered <- c(maps[1:3], list(twin = exp(maps$a + 0.05 * maps$f), flat = 0 * maps$a))
  offered$empty <- NA * maps$a
  expect_caution(result <- seeded(explain_pattern(landscape()$X, offered, nsim = 9)), "flat.*empty")
  pair <- result$covariates[result$covariates$name %in% c("a", "twin"), ]
  expect_equal(c(sum(pair$selected), length(unique(pair$group))), c(1, 1))
  expect_true(all(pair$added > 0.1 & pair$p.value < 0.05))
  expect_match(printed(result), "Near copies")
  expect_refusal(explain_pattern(landscape()$X, offered$flat), "constant or empty")
  expect_refusal(explain_pattern(landscape()$X, rep(maps, 17)), "100")
})

test_that("angles, categories, a baseline and several patterns are taken", {
  maps <- landscape()$maps
  angle <- as_covariate(eval.im(atan2(a, b) * 180 / pi, maps), period = 360)
  soil <- cut(maps$c, c(-Inf, 0, Inf), labels = c("clay", "sand"))
  effort <- exp(maps$d)
  X <- seeded(rpoispp(300 * effort * exp(cos(angle * pi / 180) + (maps$c > 0))))
  offered <- list(angle = angle, soil = soil, d = maps$d, e = maps$e)
  result <- seeded(explain_pattern(X, offered, baseline = effort, nsim = 9))
  expect_setequal(names(result$curves), c("angle", "soil"))
  expect_equal(diff(result$curves$soil$effect), 1, tolerance = 0.2)
  expect_true("C_plot_new" %in% drawn(plot(result)))

  years <- seeded(lapply(maps[1:3], function(Z) rpoispp(150 * exp(0.7 * Z))))
  offered <- list(heat = per_pattern(maps[1:3]), fixed = maps$f)
  result <- seeded(explain_pattern(years, offered, nsim = 9))
  expect_equal(names(result$curves), "heat")
  expect_equal(sapply(predict(result), integral), sapply(years, npoints))
  expect_true("C_plot_new" %in% drawn(plot(result)))
})

test_that("new rasters give the same map, and values that were not seen are flagged", {
  result <- explained()
  maps <- landscape()$maps
  expect_equal(predict(result, maps[2:1])$v, predict(result)$v)
  expect_caution(hotter <- predict(result, list(a = maps$a + 2, b = maps$b)), "outside the range")
  expect_equal(attr(hotter, "outside")$v, maps$a$v + 2 > max(maps$a))
  expect_refusal(predict(result, maps[c("a", "c")]), "lacks \"b\"")
  expect_output(print(summary(result)), "Goodness-of-fit test of the selected")
  expect_identical(as.data.frame(result), result$covariates)
})
