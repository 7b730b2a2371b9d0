# A smooth field on the unit square, as a matrix.
smooth_values <- function(width, side = 24) {
  v <- blur(im(matrix(rnorm(side^2), side)), width * side, normalise = TRUE, bleed = FALSE)$v
  (v - mean(v)) / sd(v)
}

in_square <- function(v) im(v, xrange = 0:1, yrange = 0:1)

smooth_stack <- function(count, width = 0.2) {
  layer <- function(k) in_square(smooth_values(width) + 0.2 * smooth_values(0.03))
  stats::setNames(lapply(seq_len(count), layer), letters[seq_len(count)])
}

test_that("a check has the scores, and a p-value that ranks the gain", {
  fit <- intensity_model(bei, bei.extra)
  check <- seeded(check_chance(fit, nsim = 19))
  expect_s3_class(check, "htest")
  expect_named(check$scores, c("score", "observed", "chance", "hi"))
  expect_equal(check$scores$score, c("share", "gain", "auc"))
  expect_equal(check$scores$chance, unname(vapply(check$chance_scores, median, 1)))
  expect_equal(check$p.value, (1 + sum(check$chance_scores$gain >= check$statistic)) / 20)
  share <- explained_share(fit, check$scale)$share
  expect_lt(max(abs(check$scores$observed - c(share, fit$gain, fit$auc))), 0.08)
  expect_match(printed(summary(check)), "the covariates beat chance.*15 m wide", ignore.case = TRUE)
  expect_equal(sum(drawn(plot(check)) == "C_abline"), 3)
  expect_equal(
    seeded(withr::with_options(list(ppgof.threads = 2), check_chance(fit, 19)))$scores, check$scores
  )
})

test_that("smooth placebos score well, and seldom beat chance or are selected", {
  outcomes <- seeded(replicate(16, {
    X <- rpoint(300, in_square(exp(0.7 * smooth_values(0.15))))
    result <- quietly(explain_pattern(X, smooth_stack(8), nsim = 1))
    c(result$model$gain, result$chance$p.value <= 0.05, any(result$covariates$selected))
  }))
  expect_gt(mean(outcomes[1, ]), 0.08)
  expect_lte(max(rowSums(outcomes[2:3, ])), 4)
})

test_that("a true layer among placebos beats chance, as a number, as classes and as an angle", {
  beats <- function(shown) {
    layers <- smooth_stack(3, 0.06)
    X <- rpoint(500, exp(0.8 * layers$a))
    check_chance(intensity_model(X, replace(layers, "a", list(shown(layers$a)))), 19)$p.value
  }
  turned <- function(Z) as_covariate((60 * Z) %% 360, period = 360)
  expect_equal(
    seeded(vapply(list(identity, function(Z) cut(Z, 4), turned), beats, 1)), rep(0.05, 3)
  )
})

test_that("every result that has a share can be checked, in any units", {
  Z <- seeded(smooth_stack(2, 0.06))
  X <- seeded(rpoint(400, exp(Z$a)))
  model <- intensity_model(X, Z)
  results <- seeded(quietly(list(
    model, gof_model(model, nsim = 1), explain_pattern(X, Z, nsim = 1), intensity_covariate(X, Z),
    gof_covariate(X, Z, clusters = "any", nsim = 1), compare_covariates(X, Z$a, Z$b, nsim = 1),
    compare_patterns(X[1:200], X[-(1:200)], covariate = Z, nsim = 1), ppm(X ~ a + b, data = Z)
  )))
  gain <- function(result) unname(seeded(check_chance(result, 1))$statistic)
  gains <- vapply(results, gain, 1)
  expect_lt(diff(range(gains)), 0.03)
  expect_gt(gain(gof_model(exp(Z$a), X = X, nsim = 1)), 0.8 * gains[1])
  moved <- function(x) shift(affine(x, diag(1000, 2)), c(5e5, -3e6))
  expect_equal(
    gain(intensity_model(moved(X), lapply(Z, function(z) moved(7 * z + 2)))), gains[1],
    tolerance = 1e-3
  )
  expect_lt(gain(ppm(X ~ b + offset(a), data = Z)), 0.1 * gains[1])
  expect_refusal(check_chance(ppm(X ~ 1)), "holds no covariates")
  expect_refusal(check_chance(model, nsim = 0), "`nsim`")
})

test_that("every printed score stands beside chance, or names the call", {
  Z <- seeded(smooth_stack(2, 0.06))
  X <- seeded(rpoint(400, exp(Z$a)))
  model <- intensity_model(X, Z)
  named <- seeded(list(
    model, explained_share(model), gof_covariate(X, Z, clusters = "any", nsim = 1),
    gof_model(exp(Z$a), X = X, nsim = 1)
  ))
  for (result in named) expect_match(printed(result), "check_chance()", fixed = TRUE)
  state <- .Random.seed
  expect_match(printed(summary(model)), "By chance Unrelated maps as smooth explain .* beat chance")
  expect_equal(.Random.seed, state)
  expect_match(
    printed(seeded(explain_pattern(X, Z, nsim = 1))), "By chance Unrelated maps as smooth"
  )
})

test_that("evidence that rests on independent events is printed as that", {
  X <- seeded(rpoispp(function(x, y) 300 * exp(x)))
  result <- seeded(quietly(explain_pattern(X, list(east = "x"), dimyx = 32, nsim = 19)))
  expect_named(result$if_independent, "east")
  expect_match(printed(result), "Evidence for None.* east .* only if the events are independent")
})

test_that("a model with no skill, or with events in one place, prints no importances", {
  Z <- seeded(smooth_stack(2))
  useless <- intensity_model(seeded(runifpoint(100)), Z)
  expect_match(printed(useless), "no better than chance")
  island <- seeded(ppp(runif(60, 0.505, 0.525), runif(60, 0.505, 0.525)))
  expect_warning(alone <- intensity_model(island, Z), class = "ppgof_few_places")
  expect_no_match(paste(printed(useless), printed(alone)), "Importance")
  expect_no_match(printed(alone), "AUC")
  expect_match(printed(seeded(check_chance(alone, 19))), "too few places to say")
})

test_that("a model's standard errors are about as large as its errors", {
  Z <- seeded(smooth_stack(3, 0.08))
  truth <- exp(Z$a - 0.4 * Z$b^2)
  truth <- truth$v / mean(truth)
  covered <- seeded(replicate(8, {
    map <- predict(intensity_model(rpoispp(in_square(500 * truth)), Z), se = TRUE)
    z <- abs(log(map$v / mean(map) / truth) / attr(map, "se")$v)[truth > 0.1]
    c(mean(z < 1), mean(z < 1.96))
  }))
  expect_lt(mean(covered[1, ]), 0.87)
  expect_gt(mean(covered[2, ]), 0.88)
})

test_that("a patchy remainder is not called sufficient", {
  verdicts <- seeded(replicate(12, {
    Z <- smooth_values(0.07, 48)
    X <- rpoint(1500, in_square(exp(1.5 * Z + 0.5 * smooth_values(0.02, 48))))
    quietly(gof_covariate(X, in_square(Z), clusters = "any", nsim = 19))$verdict
  }))
  expect_lte(sum(verdicts == "sufficient"), 1)
})
