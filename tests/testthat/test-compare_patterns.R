toy_pair <- remember(function() list(toy()$X, seeded(runifpoint(90, Window(toy()$X)))))

test_that("T equals the four double sums, for one, three and five covariates", {
  t <- toy()
  five <- c(t[c("Z", "U", "V")], list(S = sin(5 * t$Z), C = cos(4 * t$U)))
  for (Z in list(t$Z, five[1:3], five)) {
    result <- compare_patterns(toy_pair(), covariate = Z, nsim = 1)
    variance <- function(bw) if (is.matrix(bw)) bw else bw^2
    d <- lapply(toy_pair(), direct_data, Z)
    expected <- direct_two_sample(
      d[[1]], d[[2]], lapply(result$bw, variance), variance(result$bwref)
    )
    expect_close(result$statistic, expected, 0.01)
    expect_equal(unname(result$bw), lapply(toy_pair(), bw_covariate, Z))
  }
})

test_that("without covariates T is the distance between spatial densities", {
  H <- list(diag(4, 2), matrix(c(6, 2, 2, 5), 2))
  d <- lapply(toy_pair(), direct_data, toy()$Z)
  density <- function(d, H) kernel_sum(d$xy, d$events, H) / direct_edge(d, H) / nrow(d$events)
  expected <- d[[1]]$area * sum((density(d[[1]], H[[1]]) - density(d[[2]], H[[2]]))^2)
  result <- compare_patterns(toy_pair(), bw = H, dimyx = c(40, 50), nsim = 1)
  expect_close(result$statistic, expected, 0.01)
})

test_that("permutation replicates are those of relabelling", {
  pooled <- do.call(superimpose, toy_pair())
  run <- function(patterns, nsim) {
    compare_patterns(patterns, covariate = toy()$Z, method = "permutation", nsim = nsim)
  }
  seeded({
    result <- run(toy_pair(), 2000)
    relabelled <- function() split(pooled, factor(sample(rep(1:2, result$sizes))))
    theirs <- replicate(150, run(relabelled(), 1)$statistic)
  })
  expect_gt(stats::ks.test(result$replicates, theirs)$p.value, 1e-4)
  # The bandwidths do not depend on the labels.
  expect_equal(unname(run(seeded(relabelled()), 1)$bw), unname(result$bw))
})

test_that("the bootstrap keeps each pattern's size, and the normal limit its moments", {
  patterns <- seeded(list(runifpoint(100), runifpoint(900)))
  run <- function(method) {
    seeded(
      compare_patterns(patterns, covariate = "x", bw = 0.01, method = method, dimyx = c(4, 512))
    )
  }
  permuted <- run("permutation")$replicates
  expect_close(mean(run("bootstrap")$replicates), mean(permuted), 0.05)
  moments <- run("asymptotic")$moments
  expect_close(moments[["mean"]], (1 / 100 + 1 / 900) * stats::dnorm(0) / 0.01, 1e-6)
  expect_close(moments[["sd"]], stats::sd(permuted), 0.1)
})

test_that("two patterns, a list and marks give one answer, whatever the threads", {
  patterns <- toy_pair()
  marked <- superimpose(a = patterns[[1]], b = patterns[[2]])
  for (covariate in list(NULL, toy()$Z, toy()$soil)) {
    run <- function(...) seeded(compare_patterns(..., covariate = covariate, nsim = 19))$replicates
    expected <- with_threads(1, run(patterns[[1]], patterns[[2]]))
    expect_identical(run(patterns), expected)
    expect_identical(run(marked), expected)
    expect_identical(run(as.data.frame(marked), window = Window(marked)), expected)
  }
})

test_that("of three patterns, the pairs single out the odd one", {
  patterns <- seeded(
    list(a = runifpoint(200), b = runifpoint(150), c = rpoint(200, function(x, y) x, 1))
  )
  for (method in c("bootstrap", "permutation", "asymptotic")) {
    result <- seeded(compare_patterns(patterns, covariate = "x", method = method, bw = 0.1))
    expect_lt(result$p.value, 0.01)
    pairs <- result$pairwise
    expect_equal(pairs$p.adjusted, stats::p.adjust(pairs$p.value, "holm"))
    expect_true(all(pairs$p.adjusted[pairs$second == "c"] < 0.05))
    expect_lt(pairs$statistic[1], min(pairs$statistic[-1]))
    expect_equal(result$statistic[[1]], stats::weighted.mean(pairs$statistic, c(150, 200, 150)))
  }
  expect_output(print(result), "Holm")
})

test_that("different windows are compared on the intersection", {
  patterns <- toy_pair()
  part <- owin(c(10, 30), c(-5, 15))
  run <- function(X) {
    seeded(compare_patterns(X, patterns[[2]][part], covariate = toy()$Z, nsim = 19))
  }
  expect_caution(expect_caution(result <- run(patterns[[1]]), "intersection"), "outside")
  expect_identical(result$replicates, run(patterns[[1]][part])$replicates)
})

test_clustered("local scores are standardised by permutation, and find the difference", {
  patterns <- toy_pair()
  scores <- residuals(compare_patterns(patterns, covariate = toy()$Z, bw = 0.3, nsim = 1))
  k <- stats::dnorm(toy()$Z[do.call(superimpose, patterns)], scores$Z[256], 0.3)
  n <- patterns[[1]]$n
  expected <- (sum(k[seq_len(n)]) - n * mean(k)) / sqrt(stats::var(k) * n * (1 - n / length(k)))
  expect_close(scores[[2]][256], expected, 0.01)

  maps <- residuals(
    compare_patterns(toy_with_bump(), seeded(runifpoint(400, Window(toy()$X))), nsim = 1)
  )
  expect_gt(maps[[1]][list(x = 18, y = 8)], attr(maps, "critical"))
})

test_that("replicates select their own bandwidths, as the data did", {
  t <- toy()
  run <- function(patterns, ...) {
    compare_patterns(
      patterns, covariate = t$Z, bw = "boot", bwref = 0.3, method = "permutation", ...
    )
  }
  # Ten events can be dealt into two fives in 252 ways, so every replicate is one of those.
  X <- t$X[seq(1, by = 17, length.out = 10)]
  possible <- utils::combn(10, 5, function(k) run(list(X[k], X[-k]), nsim = 1)$statistic)
  misses <- function(...) {
    replicates <- seeded(run(list(X[1:5], X[6:10]), nsim = 99, ...))$replicates
    vapply(replicates, function(value) min(abs(value - possible)), 1) / stats::sd(possible)
  }
  expect_lt(max(misses()), 0.05)
  expect_gt(stats::median(misses(reselect = FALSE)), 3 * stats::median(misses()))
})
