# Eight rough maps. The first two interact, and a factor doubles the intensity.
world <- remember(function() {
  seeded({
    noise <- function() {
      Z <- blur(as.im(function(x, y) rnorm(x), square(1), dimyx = 48), 0.03, bleed = FALSE)
      (Z - mean(Z)) / stats::sd(Z$v)
    }
    maps <- stats::setNames(replicate(7, noise(), FALSE), letters[1:7])
    maps$soil <- cut(noise(), c(-Inf, 0, Inf), labels = c("clay", "sand"))
    truth <- exp(0.5 * maps$a + 0.8 * tanh(maps$a) * tanh(maps$b)) * (1 + (maps$soil == "sand"))
    truth <- 2500 * truth / mean(truth)
    X <- rpoispp(truth)
    list(X = ppp(X$x, X$y), maps = maps, truth = truth)
  })
})

modelled <- remember(function() intensity_model(world()$X, world()$maps))

test_that("the map is a calibrated intensity that finds the truth, with its interaction", {
  fit <- modelled()
  map <- predict(fit)
  truth <- world()$truth
  expect_true(fit$converged)
  expect_equal(integral(map), world()$X$n)
  expect_equal(
    unname(stats::lm(log(c(truth$v)) ~ log(c(map$v)))$coefficients[2]), 1, tolerance = 0.15
  )
  loss <- function(map) sum(truth$v * log2(truth$v / sum(truth$v) * sum(map) / map)) / sum(truth$v)
  maps <- lapply(world()$maps, function(Z) c(Z$v))
  additive <- stats::glm(c(truth$v) ~ poly(a, 5) + poly(b, 5) + soil, stats::quasipoisson, maps)
  expect_lt(loss(c(map$v)), loss(stats::fitted(additive)))
  expect_equal(fit$gain, loss(truth$v^0) - loss(c(map$v)), tolerance = 0.15)
  expect_setequal(fit$covariates$name[1:3], c("a", "b", "soil"))
  errors <- abs(log(map$v / truth$v)) / attr(predict(fit, se = TRUE), "se")$v
  expect_gt(mean(errors < 1.96), 0.9)
  expect_gt(mean(errors), 0.25)
})

test_that("a prediction is the direct sum of the stored waves and bumps", {
  fit <- modelled()
  rows <- c(3, 500, 2000)
  part <- function(name) {
    do.call(rbind, Map(function(axis, k) {
      axis[[name]][, as.integer(fit$codes[rows, k]) + 1, drop = FALSE]
    }, fit$axes, seq_along(fit$axes)))
  }
  bumps <- apply(part("place"), 2, function(u) exp(-colSums((fit$basis$centres - u)^2) / 2))
  odds <- c(fit$basis$coefficients %*% rbind(part("waves"), bumps))
  link <- fit$basis$calibration
  direct <- fit$level * (link[4] + exp(link[1] * pmin(odds, link[2]) - link[3]))
  table <- data.frame(lapply(world()$maps, function(Z) Z$v[rows]))
  expect_equal(c(predict(fit, table)), direct, tolerance = 1e-6)
  expect_equal(predict(fit)$v[rows], direct, tolerance = 1e-6)
})

test_that("the fit depends on neither units, order nor threads", {
  X <- world()$X
  moved <- function(x) shift(scalardilate(x, 1000), c(7e6, -3e5))
  maps <- lapply(rev(world()$maps), function(Z) moved(if (Z$type == "real") 1e-6 * Z + 1 else Z))
  other <- with_threads(1, intensity_model(moved(X[rev(seq_len(X$n))]), maps))
  expect_equal(other$per_pixel, modelled()$per_pixel, tolerance = 1e-4)
})

test_that("placebos give a nearly flat map, and five events a finite one", {
  spreads <- seeded(replicate(8, {
    stats::sd(log(intensity_model(rThomas(60, 0.02, 10), world()$maps)$per_pixel))
  }))
  expect_lt(stats::median(spreads), 0.05)
  few <- intensity_model(world()$X[1:5], world()$maps)
  expect_equal(integral(predict(few)), 5)
  expect_true("C_plot_new" %in% drawn(plot(few)))
})

test_that("baselines, controls, angles and several patterns are taken", {
  maps <- world()$maps
  effort <- exp(maps$c)
  angle <- as_covariate(eval.im(atan2(d, e) * 180 / pi, maps), period = 360)
  seeded({
    X <- rpoispp(500 * effort * exp(cospi(angle / 180)))
    controls <- rpoispp(1500 * effort)
    years <- lapply(maps[1:6], function(Z) rpoispp(100 * exp(0.7 * Z)))
  })
  for (baseline in list(effort, controls)) {
    fit <- intensity_model(X, list(c = maps$c, angle = angle), baseline = baseline)
    expect_gt(fit$covariates$importance[fit$covariates$name == "angle"], 0.9)
    expect_gt(explained_share(fit, 0.04)$share, 0.7)
    expect_s3_class(seeded(gof_model(fit, clusters = "any", nsim = 19)), "htest")
  }
  fit <- intensity_model(years, list(heat = per_pattern(maps[1:6]), fixed = maps$g))
  expect_equal(sapply(predict(fit), integral), sapply(years, npoints))
  rates <- predict(fit, data.frame(heat = c(-1, 1), fixed = 0))
  expect_equal(log(rates[2] / rates[1]), 1.4, tolerance = 0.25)
  expect_match(seeded(gof_model(fit, clusters = "within", nsim = 19))$method, "between patterns")
})

test_that("it is an R model", {
  X <- world()$X
  maps <- world()$maps
  fit <- intensity_model(X, maps[1:2])
  expect_output(print(summary(fit)), "Held out.*Share of")
  expect_equal(fitted(fit), predict(fit))
  expect_equal(update(fit, covariates = maps)$per_pixel, modelled()$per_pixel)
  expect_equal(simulate(fit, seed = 1)[[1]]$n, X$n, tolerance = 0.1)
  expect_equal(broom::tidy(fit)$name, c("a", "b"))
  expect_gt(stats::cor(c(residuals(fit)$v), c(maps$soil$v == "sand")), 0.2)
  expect_s3_class(seeded(dclf.test(fit, nsim = 3, verbose = FALSE)), "htest")
  expect_s3_class(seeded(mad.test(fit, nsim = 3, verbose = FALSE)), "htest")
  expect_lte(seeded(quietly(gof_model(fit, nsim = 39)))$p.value, 0.05)
  curves <- as.data.frame(fit, curves = TRUE)
  expect_true(all(curves$lo <= curves$factor & curves$factor <= curves$hi))
  explanation <- seeded(explain_pattern(X, maps, nsim = 9))
  expect_equal(explanation$model$per_pixel, modelled()$per_pixel)
  expect_match(printed(explanation), "Explained [0-9]+ % .* by all of them")
})

test_that("new rasters, tables and files give one map, and extrapolation is flagged", {
  skip_if_not_installed("terra")
  fit <- intensity_model(world()$X, world()$maps[1:2])
  maps <- list(a = world()$maps$a + 1, b = world()$maps$b)
  maps$b$v[1:7] <- NA
  expect_caution(map <- predict(fit, maps, se = TRUE), "outside the range")
  expect_equal(attr(map, "outside")$v[-(1:7)], (maps$a$v > max(world()$maps$a))[-(1:7)])
  table <- data.frame(a = c(maps$a$v), b = c(maps$b$v))
  expect_equal(c(quietly(predict(fit, table))), c(map$v))
  file <- withr::local_tempfile(fileext = ".tif")
  expect_caution(written <- predict(fit, maps, se = TRUE, filename = file), "outside the range")
  expect_named(written, c("intensity", "se", "outside"))
  expect_equal(c(as_covariate(written[[1]])$v), c(map$v), tolerance = 1e-6)
  expect_refusal(predict(fit, maps, filename = file), "new file")
  expect_refusal(predict(fit, table["a"]), "lacks \"b\"")

  kernel <- intensity_covariate(world()$X, world()$maps["a"])
  expect_equal(c(predict(kernel, newdata = world()$maps)$v), c(predict(kernel)$v), tolerance = 1e-3)
  expect_equal(c(predict(kernel, newdata = data.frame(a = 0:1))), as.function(kernel)(0:1))
})
