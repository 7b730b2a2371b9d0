# Samples in their own windows.

# Twelve plots, of which the last six respond more steeply.
plots <- remember(function() {
  seeded({
    maps <- lapply(1:12, function(k) {
      W <- owin(c(3 * k, 3 * k + runif(1, 1, 2)), c(0, 1))
      as.im(function(x, y) sin(5 * x + k) + cos(7 * y), W, dimyx = 16)
    })
    slopes <- rep(c(0.3, 1), each = 6) + rnorm(12, 0, 0.1)
    events <- Map(function(Z, slope) rpoint(rpois(1, 200), exp(slope * Z)), maps, slopes)
    list(X = events, Z = maps, group = rep(c("a", "b"), each = 6))
  })
})

compare_plots <- function(X = plots()$X, Z = plots()$Z, group = plots()$group, ...) {
  seeded(compare_patterns(X, covariate = per_pattern(Z), group = group, clusters = "within", ...))
}

# Sections of tissue: only the T cells of the treated gather at the vessels.
tissue <- remember(function() {
  seeded(do.call(rbind, lapply(1:16, function(k) {
    W <- square(100 + 10 * k)
    vessels <- runifpoint(10, W)
    near <- exp(-(k > 8) * distmap(vessels, dimyx = 64) / 15)
    cells <- superimpose(vessel = vessels, T = rpoint(80, near), B = runifpoint(90, W), W = W)
    data.frame(
      x = cells$x, y = cells$y, cell = marks(cells), section = k, patient = (k + 1) %/% 2,
      arm = c("control", "treated")[1 + (k > 8)]
    )
  })))
})

compare_cells <- function(cells = tissue(), ..., type = "T", subject = "patient") {
  seeded(compare_patterns(
    cells, covariate = "vessel", by = "section", group = "arm", subject = subject, type = type,
    clusters = "within", ...
  ))
}

pixel_fit <- function(X, Z) {
  at <- nearest.pixel(X$x, X$y, Z)
  glm(tabulate(at$row + 16 * (at$col - 1), 256) ~ c(Z$v), poisson)
}

test_that("each sample's effect is that of ppm(), and a group's is their mean", {
  p <- plots()
  result <- compare_plots()
  slopes <- mapply(function(X, Z) coef(pixel_fit(X, Z))[[2]], p$X, p$Z)
  unit <- result$effects$unit[1]
  expect_close(log(result$samples$Z) / unit, slopes, 0.02)
  expect_close(slopes[1], coef(ppm(p$X[[1]] ~ Z, data = list(Z = p$Z[[1]]), nd = 64))[[2]], 0.05)
  expect_close(log(result$effects$ratio) / unit, c(tapply(slopes, p$group, mean)), 0.03)
  welch <- t.test(slopes[7:12], slopes[1:6])$conf.int
  expect_close(log(unlist(result$ratios[c("lo", "hi")])) / unit, c(welch), 0.05)
  expect_lte(result$p.value, 0.01)
  expect_output(print(result), "The effect in b is")
  expect_true("C_polygon" %in% drawn(plot(result)))
  expect_named(as.data.frame(result), c("group", "Z", "rho", "lo", "hi"))
})

test_that("a sample's score is its formula, and equal weights give Welch's and the paired test", {
  p <- plots()
  data <- read_sample_data(
    list(p$X), list(Z = per_pattern(p$Z)), study_area(clusters = "within"), list()
  )
  terms <- sample_terms(data)
  scores <- sample_scores(data, shared_fit(data, list()), terms)
  direct <- function(X, Z) {
    own <- pixel_fit(X, Z)
    square <- resid(lm(terms$Z$shapes(c(Z$v))[, 1] ~ c(Z$v), weights = fitted(own)))
    bias <- hatvalues(own) / 2
    c(
      coef(own)[[2]] * terms$Z$about$unit,
      sum(square * (own$y - fitted(own) + bias)) / sum(square^2 * fitted(own))
    )
  }
  expected <- t(mapply(direct, p$X, p$Z))
  for (k in 1:2) expect_close(scores$values[, k], expected[, k], 0.02)

  y <- seeded(rnorm(12) * rep(c(1, 3), each = 6))
  means <- lapply(1:2, function(g) cell_mean(y, rep(1, 12), matrix(rep(1:2, each = 6) == g)))
  for (paired in c(FALSE, TRUE)) {
    own <- mean_difference(means[[1]], means[[2]], if (paired) rep(1:6, 2) else 1:12)
    usual <- t.test(y[7:12], y[1:6], paired = paired)
    expect_equal(
      c(own$estimate / sqrt(own$variance), own$freedom), unname(c(usual$statistic, usual$parameter))
    )
  }
})

test_that("subjects are dealt whole, and paired ones only between their own groups", {
  cells <- list(subject = c(1, 1, 2, 2, 3:6), group = c(1L, 2L, 1L, 3L, 1L, 2L, 3L, 3L))
  labels <- seeded(dealt_groups(cells, 500))
  for (rows in list(1:2, 3:4, 5:8)) {
    expect_true(all(apply(labels[rows, ], 2, sort) == sort(cells$group[rows])))
  }
  expect_equal(ncol(unique(labels, MARGIN = 2)), 2 * 2 * 12)
  # Copies of a subject's sample add no evidence.
  p <- plots()
  twice <- compare_plots(rep(p$X, 2), rep(p$Z, 2), rep(p$group, 2), subject = rep(1:12, 2))
  expect_equal(twice$statistic, compare_plots()$statistic, tolerance = 0.05)
})

test_that("pairing finds a difference that the subjects' own slopes would hide", {
  p <- plots()
  slopes <- rep(seq(-1.5, 1.5, length.out = 6), 2) + rep(c(0, 0.4), each = 6)
  X <- seeded(Map(function(Z, slope) rpoint(1500, exp(slope * Z)), p$Z, slopes))
  expect_gt(compare_plots(X)$p.value, 0.2)
  paired <- compare_plots(X, subject = rep(1:6, 2))
  expect_gt(paired$ratios$lo, 1)
  expect_output(print(paired), "6 paired across groups")
})

test_that("the answer depends on no units, order or form of the samples", {
  p <- plots()
  result <- compare_plots()
  order <- c(12:7, 1:6)
  expect_equal(compare_plots(p$X[order], p$Z[order], p$group[order])$statistic, result$statistic)
  moved <- compare_plots(
    lapply(p$X, scalardilate, 1000), lapply(p$Z, function(Z) 10 * scalardilate(Z, 1000) + 5)
  )
  expect_equal(moved$statistic, result$statistic, tolerance = 1e-4)
  lists <- compare_patterns(p$X[1:6], p$X[7:12], covariate = per_pattern(p$Z), clusters = "within")
  frame <- hyperframe(trees = p$X, soil = p$Z, regime = p$group)
  framed <- compare_patterns(frame, covariate = "soil", group = "regime", clusters = "within")
  table <- do.call(
    rbind, Map(function(X, k) cbind(as.data.frame(X), plot = k, regime = p$group[k]), p$X, 1:12)
  )
  tabled <- quietly(compare_plots(table, group = "regime", by = "plot"))
  for (other in list(lists, framed, tabled)) expect_equal(other$statistic, result$statistic)
  expect_equal(unserialize(serialize(result, NULL)), result)
  three <- compare_plots(group = rep(c("a", "b", "c"), each = 4))
  expect_equal(nrow(three$pairwise), 3)
})

test_that("a type is a distance, other cells are controls, and windows come from the points", {
  expect_message(result <- compare_cells(), "estimated from its sample's points")
  expect_lte(result$p.value, 0.05)
  expect_output(print(result), "16 samples of 8 subjects.*Windows")
  controlled <- quietly(compare_cells(baseline = "others"))
  expect_equal(controlled$statistic, quietly(compare_cells(baseline = "B"))$statistic)
  for (own in list(result, controlled)) {
    expect_lt(max(abs(log(own$effects$ratio) / own$effects$unit - c(0, -1 / 15))), 0.015)
  }
  expect_gt(quietly(compare_cells(type = "B"))$p.value, 0.01)
  treated <- tissue()[tissue()$arm == "treated", ]
  ask <- function(f, ...) quietly(f(treated, ..., by = "section", type = "T", clusters = "within"))
  expect_lte(ask(compare_covariates, NULL, "vessel")$p.value, 0.05)
  fit <- ask(intensity_covariate, "vessel")
  expect_equal(diff(log(predict(fit, data.frame(vessel = c(5, 20))))), -1, tolerance = 0.3)
  expect_output(print(summary(fit)), "the distance to vessel")
  expect_refusal(explained_share(fit), "share no ground")
  expect_refusal(ask(gof_covariate, "vessel"), "type")
})

test_that("unusable samples are left out with a count, and too few are refused", {
  cells <- tissue()
  cells <- cells[!paste(cells$section, cells$cell) %in% c("1 vessel", "3 T"), ]
  said <- capture_warnings(result <- suppressMessages(compare_cells(cells)))
  expect_match(said, "Left out 1 sample with no (vessel: 1|events: 3)")
  expect_equal(result$left_out$reason, c("no vessel", "no events"))
  expect_refusal(quietly(compare_cells(cells[cells$patient %in% 2:7, ])), "4 subjects each")
  p <- plots()
  expect_refusal(
    compare_plots(p$X[2:11], p$Z[2:11], p$group[2:11], subject = rep(1:5, 2)),
    "paired design needs 6"
  )
  expect_refusal(compare_plots(group = 1:3), "each of the 12 samples")
  expect_refusal(compare_plots(group = rep("a", 12)), "two groups")
  expect_refusal(compare_patterns(p$X[1:6], p$X[7:12], clusters = "within"), "share no ground")
  expect_refusal(compare_patterns(p$X, group = p$group), "within")
  expect_refusal(quietly(compare_cells(type = "NK")), "no file, column of maps or type")
  expect_refusal(quietly(compare_cells(type = NULL, baseline = "others")), "which type")
  expect_refusal(
    quietly(compare_cells(transform(tissue(), section = section %% 2))), "several values"
  )
  expect_refusal(
    gof_covariate(p$X, per_pattern(p$Z), clusters = "within"), "share almost no ground"
  )
})

test_that("one group's peak is not drawn into another's curve", {
  flat <- function() runifpoint(500)
  peaked <- function() ppp(ifelse(runif(500) < 0.4, pmin(rexp(500, 50), 1), runif(500)), runif(500))
  X <- seeded(c(replicate(8, flat(), FALSE), replicate(8, peaked(), FALSE)))
  curves <- as.data.frame(
    seeded(compare_patterns(X, covariate = "x", group = rep(1:2, each = 8), clusters = "within"))
  )
  own <- split(curves, curves$group)
  expect_lt(max(abs(log(own[[1]]$rho))), 0.15)
  expect_gt(mean(own[[1]]$lo < 1 & own[[1]]$hi > 1), 0.8)
  expect_gt(own[[2]]$rho[1], 3)
})

test_that("empty categories, tiny samples and plots at other heights give no wild numbers", {
  p <- plots()
  cover <- lapply(p$Z, function(Z) cut(Z, c(-9, -0.3, 9), labels = c("gap", "wood")))
  wooded <- Map(function(X, map, k) if (k > 6) X[map[X] == "wood"] else X, p$X, cover, 1:12)
  result <- compare_plots(wooded, cover)
  expect_equal(c(result$effects$lo[2], result$ratios$lo), c(0, 0))
  expect_gt(result$effects$lo[1], 0)

  effect <- function(cells) {
    quietly(
      compare_patterns(cells, covariate = "y", group = "group", nsim = 19, clusters = "within")
    )$effects
  }
  expect_equal(effect(pyramidal)$ratio, effect(pyramidal[-23, ])$ratio, tolerance = 0.05)

  expect_message(high <- compare_plots(Z = Map(`+`, p$Z, 100 * (1:6))), "from its own mean")
  usual <- compare_plots()
  expect_equal(
    high$effects[c("unit", "ratio")], usual$effects[c("unit", "ratio")], tolerance = 0.02
  )
  expect_refusal(
    compare_plots(Z = lapply(p$Z, function(Z) list(a = Z, b = 2 * Z))), "no sample can tell"
  )
})

test_that("small designs are exact, and tables that could be misread are not", {
  p <- plots()
  expect_equal(compare_plots(p$X[3:10], p$Z[3:10], p$group[3:10])$p.value, 2 / 70)
  expect_output(print(compare_plots(group = rep(1:3, each = 4))), "too few subjects")
  cells <- tissue()
  expect_caution(
    suppressMessages(compare_cells(replace(cells, cbind(20:24, 3), NA), baseline = "others")),
    "5 points with no type"
  )
  named <- transform(cells, section = paste0("s", section))
  windows <- lapply(100 + 10 * (1:16), square)
  expect_refusal(compare_cells(named, window = per_pattern(windows)), "in the alphabet")
})
