thomas <- function(parents = 60, sd = 0.012) rThomas(parents, sd, 10)

field <- function(sd = 0.04, side = 48) {
  blur(as.im(function(x, y) stats::rnorm(length(x)), square(1), dimyx = side), sd, bleed = FALSE)
}

# The far pairs over the near, from a matrix of counts and one of their fitted means, in cells.
direct_far_pairs <- function(counts, means, sd) {
  at <- as.matrix(expand.grid(seq_len(nrow(counts)), seq_len(ncol(counts))))
  gaps <- lapply(1:2, function(k) abs(outer(at[, k], at[, k], `-`)))
  around <- (pmax(gaps[[1]], gaps[[2]]) <= 2) %*% c(means) / 25
  r <- c(counts - means) / sqrt(c(around) + 0.1 * mean(means))
  weights <- exp(-(gaps[[1]]^2 + gaps[[2]]^2) / (4 * sd^2))
  near <- gaps[[1]]^2 + gaps[[2]]^2 <= 5
  sum(outer(r, r) * weights) / max(sum((outer(r, r) * weights^0.6)[near]), 0.4 * sum(r^2)) - 1
}

test_that("the far-pairs statistic is its double sum", {
  X <- seeded(rpoispp(function(x, y) 500 * exp(x) * (1 + 0.7 * sin(7 * y))))
  Z <- as.im(function(x, y) x, square(1), dimyx = 30)
  counts <- pixellate(X, W = as.mask(Z))$v
  means <- matrix(stats::glm(c(counts) ~ c(Z$v), stats::poisson)$fitted.values, 30)
  result <- gof_model(ppm(X ~ Z), clusters = "any", reach = 2 / 30, nsim = 9)
  expect_equal(unname(result$statistic), direct_far_pairs(counts, means, 2.1), tolerance = 0.02)

  kind <- cut(Z, 3)
  means <- matrix(stats::ave(c(counts), c(kind$v)), 30)
  result <- gof_covariate(X, kind, clusters = "any", reach = 2 / 30, nsim = 9)
  expect_equal(unname(result$statistic), direct_far_pairs(counts, means, 2.1), tolerance = 0.02)
})

test_that("the shift statistic and its replicates are the scores of the shifted map", {
  seeded({
    A <- field(0.05, 20) > 0
    kind <- field(0.1, 20) > 0
    X <- rpoispp(eval.im(300 + 300 * kind))
  })
  counts <- pixellate(X, W = as.mask(A))$v
  means <- matrix(stats::ave(c(counts), c(kind$v)), 20)
  B <- A$v - stats::ave(c(A$v), c(kind$v))
  score <- function(across, up) {
    rows <- intersect(1:20, 1:20 - up)
    columns <- intersect(1:20, 1:20 - across)
    if (sum(means[rows, columns]) < 0.4 * sum(means)) return(NA)
    moved <- B[rows + up, columns + across]
    b <- matrix(0, 20, 20)
    b[rows, columns] <- moved - stats::weighted.mean(moved, means[rows, columns])
    left <- b - stats::ave(c(b), c(kind$v))
    sum((counts - means) * b)^2 / sum(means * left^2)
  }
  all <- outer(-12:12, -12:12, Vectorize(score))
  result <- compare_covariates(X, kind, A, clusters = "any", nsim = 200)
  expect_equal(unname(result$statistic), score(0, 0), tolerance = 1e-8)
  gaps <- vapply(result$replicates, function(value) min(abs(all - value), na.rm = TRUE), 1)
  expect_lt(max(gaps), 1e-7)
  expect_gt(length(unique(result$replicates)), 100)
})

test_that("dispersion is the contrast of diagonals in squares of cells", {
  X <- seeded(thomas(50))
  # At eight events a pixel, cells of both sizes are single pixels.
  X <- superimpose(X, seeded(runifpoint(8 * 14^2 - X$n)))
  fit <- quietly(compare_covariates(X, NULL, "x", nsim = 1, dimyx = 14))$fits$without
  pad <- function(m) rbind(0, cbind(0, m, 0), 0)
  square <- function(m, sign) m[-1, -1] + m[-16, -16] + sign * (m[-1, -16] + m[-16, -1])
  counts <- pad(pixellate(X, dimyx = 14)$v)
  tilt <- square(pad(matrix(1, 14, 14)), -1) / square(pad(matrix(1, 14, 14)), 1)
  total <- square(counts, 1)
  expected <- sum((square(counts, -1) - total * tilt)^2) / sum(total * (1 - tilt^2))
  expect_equal(fit$dispersion, expected)
})

test_that("the four tests hold their level on clusters, where the others fail", {
  skip_on_cran()
  Z <- as.im(function(x, y) x + y^2, square(1), dimyx = 48)
  rejected <- seeded(quietly(replicate(300, {
    X <- thomas()
    Y <- thomas()
    c(
      gof_covariate(X, Z, clusters = "any", nsim = 19)$p.value,
      compare_covariates(X, Z, field(), clusters = "any", nsim = 19)$p.value,
      compare_patterns(X, Y, clusters = "any", nsim = 19, dimyx = 48)$p.value,
      compare_patterns(X, Y, covariate = Z, clusters = "any", nsim = 19)$p.value,
      gof_covariate(X, Z, method = "asymptotic")$p.value
    ) <= 0.05
  })))
  # A true level of 6 % fails this once in a hundred times, and one of 15 % passes once in 500.
  expect_lte(max(rowSums(rejected)[1:4]), 28)
  expect_gt(mean(rejected[5, ]), 0.75)
})

test_that("they find real effects among clusters", {
  seeded({
    A <- field()
    X <- thomas(300)
    X <- X[stats::runif(X$n) < stats::plogis(3 * A[X] / sd(A$v))]
    Y <- thomas(200)
    half <- Y[Y$y < 0.5 | stats::runif(Y$n) < 0.1]
    expect_lte(compare_covariates(X, NULL, A, clusters = "any")$p.value, 0.01)
    expect_lte(compare_patterns(X, Y, covariate = A, clusters = "any")$p.value, 0.01)
    three <- compare_patterns(list(Y, thomas(200), half), clusters = "any", reach = 0.05)
    expect_equal(three$pairwise$p.adjusted[2:3] < 0.05, c(TRUE, TRUE))
    expect_lte(gof_model(ppm(half ~ x), clusters = "any", reach = 0.05)$p.value, 0.01)
    result <- gof_covariate(half, "x", clusters = "any", reach = 0.05)
  })
  expect_lte(result$p.value, 0.01)
  map <- residuals(result)
  expect_gt(mean(map[owin(0:1, c(0, 0.5))]), 1)
  expect_gt(attr(map, "critical"), 2)
  expect_lt(mean(map[owin(0:1, c(0.5, 1))]), -1)
})

test_that("results do not depend on units, position, order or threads", {
  X <- seeded(thomas(), 2)
  layers <- seeded(list(Z = field(0.1), U = field(0.1) > 0, A = field()))
  tests <- function(X, layers) {
    seeded(list(
      gof_covariate(X, layers, clusters = "any", nsim = 39),
      compare_covariates(X, layers[1:2], layers$A, clusters = "any", nsim = 39)
    ))
  }
  numbers <- function(results) lapply(results, `[`, c("statistic", "p.value", "replicates"))
  plain <- tests(X, layers)
  move <- function(x) shift(scalardilate(x, 1000), c(7e6, 2e5))
  moved <- lapply(layers, move)
  moved$Z <- 1e9 * moved$Z + 5e9
  far <- with_threads(1, tests(move(X[rev(seq_len(X$n))]), moved))
  expect_equal(numbers(far), numbers(plain), tolerance = 1e-5)
  expect_equal(far[[1]]$by_reach$reach, 1000 * plain[[1]]$by_reach$reach, tolerance = 1e-6)
})

test_that("the reach follows the clusters, and is shown with its profile", {
  reach <- function(sd) gof_covariate(thomas(100, sd), "x", clusters = "any", nsim = 9)$reach
  expect_gt(seeded(reach(0.03)), 1.5 * seeded(reach(0.008)))
  result <- seeded(gof_covariate(bei, bei.extra$elev, clusters = "any", reach = 50, nsim = 99))
  expect_equal(result$by_reach$p.value[result$by_reach$reach == 50], result$p.value)
  expect_gte(nrow(result$by_reach), 5)
  expect_match(printed(summary(result)), "up to 50 m apart")
  expect_true("C_plot_new" %in% drawn(plot(result)))
})

test_that("clustered data get a warning, a note and a call that works", {
  gold <- murchison_km()
  nests <- unique(unmark(gorillas))
  height <- gorillas.extra$elevation
  calls <- alist(
    gof_covariate(bei, bei.extra$elev, method = "conditional", statistic = "matched", nsim = 9),
    gof_covariate(gold$X, gold$Z, nsim = 9), gof_model(ppm(bei ~ x), nsim = 9),
    compare_covariates(bei, bei.extra$elev, bei.extra$grad, nsim = 9),
    compare_patterns(bei[1:1800], bei[-(1:1800)], method = "permutation", nsim = 9)
  )
  for (call in calls) {
    expect_caution(result <- eval(call), "clustered")
    expect_gt(result$dispersion, 1.25)
    advised <- eval(next_call(result))
    expect_match(advised$method, "any clusters")
  }
  expect_true(quietly(intensity_covariate(nests, height))$clustered)
  expect_match(printed(intensity_covariate(bei, bei.extra$elev)), "too narrow")
})

test_that("independent events are seldom called clustered, even if the covariate is wrong", {
  draw <- function() rpoispp(function(x, y) 150 * exp(x + 1.5 * sin(6 * y)))
  measure <- function() unlist(intensity_covariate(draw(), "x")[c("dispersion", "clustered")])
  fits <- seeded(replicate(60, measure()))
  expect_equal(mean(fits[1, ]), 1, tolerance = 0.08)
  expect_lte(sum(fits[2, ]), 3)
})

test_that("a reach that cannot work, or too little information, is said to be so", {
  X <- seeded(thomas())
  test <- function(...) gof_covariate(X, "x", clusters = "any", nsim = 9, ...)
  expect_refusal(test(reach = 0.001), "shorter than a pixel.*at least 0.0079")
  expect_refusal(test(reach = 2), "too long.*at most 0.47")
  expect_s3_class(test(reach = 0.0079), "htest")
  expect_caution(test(reach = 0.47), "too few independent patches")
  expect_refusal(test(reach = "far"), "`reach` must be one positive")
  expect_caution(test(pilot = 1), "no effect")
  expect_refusal(gof_covariate(X, "x", reach = 0.1), "does not apply without")
  expect_refusal(compare_patterns(X, X, clusters = "Thomas"), "must be NULL")
  expect_caution(gof_covariate(X[1:9], "x", clusters = "any"), "only 9 events")
  expect_caution(compare_covariates(X, NULL, "x", clusters = "any"), "too smooth")
  twice <- function(x, y) 2 * x
  expect_refusal(compare_covariates(X, "x", twice, clusters = "any"), "collinear")
  expect_caution(
    same <- compare_covariates(X, "x", function(x, y) x^3, clusters = "any"), "can add nothing"
  )
  expect_equal(same$p.value, 1)
})

test_that("bands that allow for clusters are wider, and cover the truth", {
  covered <- seeded(replicate(25, {
    fit <- intensity_covariate(thomas(), "x", dimyx = 48, clusters = "any")
    covers <- function(...) {
      with(as.data.frame(fit, n = 11, nsim = 59, ...)[2:10, ], mean(lo <= 600 & 600 <= hi))
    }
    c(covers(), covers(clusters = NULL))
  }))
  expect_gt(mean(covered[1, ]), 0.87)
  expect_lt(mean(covered[2, ]), 0.75)
})
