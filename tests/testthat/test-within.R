rough <- function(sd = 0.06, side = 24) {
  Z <- blur(as.im(function(x, y) rnorm(x), square(1), dimyx = side), sd, normalise = TRUE)
  (Z - mean(Z)) / stats::sd(Z$v)
}

# Each period has wide lognormal clusters of its own.
periods <- function(count, lasting, events = 80, own = rep(list(0), count)) {
  lapply(own, function(map) {
    X <- rpoispp(
      events * exp(lasting + map + 0.7 * rough(0.1, nrow(lasting)) - 0.25) / mean(exp(lasting))
    )
    ppp(X$x, X$y)
  })
}

counts_of <- function(patterns, Z) {
  vapply(patterns, function(X) c(pixellate(X, W = as.mask(Z))$v), c(Z$v))
}

# The Gaussian weights between all pairs of pixels, or between pixels and a finer, wider lattice.
gaussian <- function(at, from, sd) exp(-outer(at, from, `-`)^2 / (2 * sd^2))

test_that("the recurrence statistic is its direct sum", {
  Z <- seeded(rough(side = 50))
  kind <- Z > 0
  patterns <- seeded(periods(7, 0.4 * Z), 2)
  counts <- counts_of(patterns, Z)
  r <- apply(counts, 2, function(own) own - stats::ave(own, c(kind$v)))
  sizes <- colSums(counts)
  r <- sweep(r, 2, sqrt(1 + (sizes / (3 * stats::median(sizes)))^2), `/`)
  fitted <- stats::ave(rowSums(counts), c(kind$v))
  products <- lapply(c(0.02, 0.04, 0.08, 0.16), function(scale) {
    along <- gaussian(seq(-4 * scale, 1 + 4 * scale, scale / 2), Z$xcol, scale) / pi^0.25
    view <- function(values, along) c(along %*% matrix(values, 50) %*% t(along))
    variance <- view(fitted, along^2) + 0.1 * sum(fitted) * scale^2
    crossprod(apply(r, 2, view, along) / sqrt(variance))
  })
  products <- c(products, Map(`-`, products[1:2], products[3:4]))
  scores <- vapply(
    products, function(G) sum(G[row(G) != col(G)]) / sqrt(2 * sum(G[row(G) != col(G)]^2)), 1
  )
  result <- seeded(gof_covariate(patterns, kind, clusters = "within", nsim = 19))
  expect_equal(unname(result$statistic), max(scores), tolerance = 0.01)
})

test_that("the recurring share is its direct sum, and the three parts make one", {
  Z <- seeded(rough())
  patterns <- seeded(periods(8, 0.8 * Z + 0.5 * rough()), 2)
  counts <- counts_of(patterns, Z)
  n <- colSums(counts)
  w <- 1 / sqrt(1 + (n / (3 * sort(n)[5]))^2)
  K <- gaussian(Z$xcol, Z$xcol, sqrt(2) * 0.06)
  products <- function(map) {
    r <- sweep(counts - outer(c(map$v) / sum(map$v), n), 2, w, `*`)
    t(r) %*% (K %x% K) %*% r
  }
  between <- function(G) sum(G) - sum(diag(G))
  flat <- products(Z^0)
  shares <- explained_share(
    gof_model(exp(0.8 * Z), X = patterns, clusters = "within", nsim = 1), 0.06
  )
  expect_equal(shares$share, 1 - between(products(exp(0.8 * Z))) / between(flat), tolerance = 0.003)
  own <- (sum(diag(flat)) - sum(w^2 * n)) / sum(w^2 * n * (n - 1))
  expect_equal(
    shares$recurring, between(flat) / between(outer(w * n, w * n)) / own, tolerance = 0.003
  )
  expect_equal(shares$explained + shares$unexplained + shares$passing, 1)
  expect_true("C_plot_new" %in% drawn(plot(shares)))
})

test_that("a map's effect is that of a Poisson model with a constant for each place and period", {
  seeded({
    maps <- replicate(8, rough(0.2, 10), FALSE)
    patterns <- lapply(maps, function(A) rpoispp(150 * exp(0.4 * A)))
  })
  result <- seeded(compare_covariates(patterns, NULL, per_pattern(maps), clusters = "within"))
  values <- vapply(maps, function(A) c(A$v), numeric(100))
  anomaly <- t(stats::residuals(stats::lm(t(values) ~ seq_len(8))))
  fit <- stats::glm(
    c(counts_of(patterns, maps[[1]])) ~ c(anomaly) + c(values - anomaly) + gl(100, 1, 800) +
      gl(8, 100),
    stats::poisson
  )
  expect_equal(
    log(result$effects$ratio) / result$effects$unit, stats::coef(fit)[[2]], tolerance = 1e-3
  )
  expect_lte(result$p.value, 0.01)
  expect_true("C_plot_new" %in% drawn(plot(result)))
})

test_that("the tests hold their level under wide clusters and a shared trend", {
  skip_on_cran()
  Z <- seeded(rough())
  fields <- seeded(replicate(400, rough(0.1), FALSE), 2)
  draw <- function(map) {
    cells <- rep(seq_len(576), stats::rpois(576, 0.1 * exp(map$v))) - 1
    ppp(
      (cells %/% 24 + stats::runif(cells)) / 24, (cells %% 24 + stats::runif(cells)) / 24,
      check = FALSE
    )
  }
  rejected <- seeded(quietly(replicate(150, {
    some <- sample(fields, 21)
    patterns <- lapply(some[1:10], function(field) draw(0.5 * Z + 0.7 * field))
    trend <- lapply(1:10, function(k) (k - 5.5) / 4 * some[[21]])
    drifting <- lapply(trend, draw)
    weather <- per_pattern(Map(`+`, some[11:20], trend))
    c(
      gof_covariate(patterns, Z, clusters = "within", nsim = 39)$p.value,
      compare_patterns(
        patterns[1:5], patterns[6:10], clusters = "within", nsim = 39, dimyx = 24
      )$p.value,
      compare_covariates(drifting, NULL, weather, clusters = "within", nsim = 39)$p.value
    ) <= 0.05
  })))
  # A true level of 5 % fails this once in 300 times, and one of 15 % passes once in 20.
  expect_lte(max(rowSums(rejected)), 15)
})

test_that("what recurs is found, outlined and explained", {
  seeded({
    Z <- rough()
    bump <- as.im(function(x, y) 1.5 * exp(-((x - 0.3)^2 + (y - 0.7)^2) / 0.02), Z)
    weather <- replicate(14, rough(0.3), FALSE)
    patterns <- periods(14, 0.6 * Z + bump, 150, lapply(weather, `*`, 0.6))
    result <- gof_covariate(patterns, Z, clusters = "within")
    explained <- explain_pattern(
      patterns, list(Z = Z, heat = per_pattern(weather), noise = per_pattern(rev(weather))),
      clusters = "within"
    )
    groups <- list(periods(14, 0.6 * Z + bump, 150), periods(14, 0.6 * Z, 150))
    moved <- compare_patterns(groups, clusters = "within")
  })
  expect_equal(result$verdict, "insufficient")
  map <- residuals(result)
  expect_gt(map[ppp(0.3, 0.7)], attr(map, "critical"))
  expect_true("heat" %in% names(explained$curves) && !"noise" %in% names(explained$curves))
  expect_lte(moved$p.value, 0.02)
  for (x in list(result, explained, moved)) expect_true("C_plot_new" %in% drawn(plot(x)))
  expect_message(compare_covariates(patterns, NULL, Z, clusters = "within"), "shifted instead")

  width <- function(...) {
    with(as.data.frame(intensity_covariate(patterns, Z, ...), n = 9)[4:6, ], mean(log(hi / lo)))
  }
  expect_gt(width(clusters = "within"), 1.2 * width())
})

test_that("dates, lists, own maps, units and threads give one result", {
  Z <- seeded(rough())
  patterns <- seeded(periods(7, 0.5 * Z), 3)
  test <- function(X, Z, ...) {
    result <- seeded(quietly(gof_covariate(X, Z, ..., clusters = "within", nsim = 39)))
    c(result$statistic, result$p.value, result$explained$share)
  }
  expected <- test(patterns, Z)
  table <- do.call(rbind, Map(function(X, k) data.frame(X, k = k), patterns, 0:6))
  table$seen <- as.Date("2001-01-01") + 365 * table$k + 3 + seq_len(nrow(table)) %% 300
  expect_equal(
    test(table[rev(seq_len(nrow(table))), ], Z, by = "year", window = square(1)), expected
  )
  table$seen <- format(as.Date("2024-01-01") + 7 * table$k + seq_len(nrow(table)) %% 7)
  expect_equal(test(table, Z, by = "week", window = square(1)), expected)
  expect_equal(test(append(patterns, list(ppp()), 3), Z), expected)
  expect_equal(test(patterns, per_pattern(rep(list(Z), 7))), expected, tolerance = 0.03)
  far <- function(x) shift(scalardilate(x, 1000), c(7e6, 2e5))
  expect_equal(
    with_threads(1, test(lapply(patterns, far), far(1e9 * Z))), expected, tolerance = 1e-5
  )
  uneven <- replace(patterns, 2, seeded(periods(1, 0.5 * Z, 8000)))
  expect_true(all(is.finite(test(uneven, Z)[1:2])))
})

test_that("an undecided result gives a call that uses the dates", {
  fires <- clmfires[marks(clmfires)$cause == "lightning"]
  height <- clmfires.extra$clmcov100$elevation
  result <- seeded(quietly(gof_covariate(fires, height, clusters = "any")))
  expect_output(print(result), "by = \"year\", clusters = \"within\"")
  expect_equal(seeded(quietly(eval(str2lang(result$next_call))))$verdict, "insufficient")
})

test_that("periods that cannot work are refused, and those that depend on each other named", {
  Z <- seeded(rough())
  patterns <- seeded(periods(7, 0 * Z))
  within <- function(X, ...) gof_covariate(X, ..., clusters = "within", nsim = 19)
  expect_refusal(within(patterns[1:5], Z), "at least 6 patterns")
  expect_refusal(within(patterns[[1]], Z, by = "year"), "no such column")
  expect_refusal(within(patterns, Z, reach = 0.1), "`reach` does not apply")
  expect_refusal(within(patterns, Z, varcov = diag(2)), "`varcov` does not apply")
  expect_refusal(within(patterns, Z, baseline = patterns[[1]]), "controls that all")
  expect_refusal(within(Map(function(X, k) shift(X, c(2 * k, 0)), patterns, 1:7), "y"), "no ground")
  expect_refusal(compare_patterns(patterns[1:3], patterns[4:6], clusters = "within"), "too few")
  mixed <- list(Z = Z, A = per_pattern(seeded(replicate(7, rough(), FALSE))))
  expect_refusal(compare_covariates(patterns, NULL, mixed, clusters = "within"), "mixes maps")

  seasons <- seeded(do.call(c, replicate(8, periods(4, rough(0.1)), FALSE)))
  table <- do.call(
    rbind, Map(function(X, k) data.frame(X, day = as.Date("2020-01-01") + k), seasons, 1:32)
  )
  expect_caution(
    seeded(gof_covariate(table, Z, by = "day", window = square(1), clusters = "within")),
    "Neighbouring.*week"
  )
})
