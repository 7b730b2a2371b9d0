random_window <- function() {
  frame <- owin(c(0, 1), c(0, 10^stats::runif(1, -1.5, 1)))
  blob <- function() disc(stats::runif(1, 0.1, 0.6), runifpoint(1, frame), npoly = 12)
  switch(sample(4, 1),
    frame,
    intersect.owin(frame, union.owin(blob(), blob())),
    setminus.owin(frame, intersect.owin(blob(), erosion(frame, 0.01))),
    as.mask(intersect.owin(frame, blob()), dimyx = 30)
  )
}

random_image <- function(window) {
  dims <- sample(c(2, 3, 9, 25, 40), 2, replace = TRUE)
  count <- prod(dims)
  values <- switch(sample(8, 1),
    stats::rnorm(count),
    cumsum(stats::rnorm(count)),
    seq_len(count),
    stats::rpois(count, 0.3),
    exp(8 * stats::rnorm(count)),
    replace(stats::runif(count), 1, -9999),
    stats::runif(count) < 0.3,
    factor(sample(letters[1:4], count, replace = TRUE))
  )
  if (is.numeric(values)) values <- values * 10^sample(c(-30, -9, 0, 0, 0, 9, 30), 1)
  values[stats::runif(count) < sample(c(0, 0, 0.1, 0.8), 1)] <- NA
  dim(values) <- dims
  im(values, xrange = window$xrange, yrange = window$yrange)
}

random_events <- function(window) {
  X <- runifpoint(sample(c(0, 1, 5, 6, 12, 40, 40, 200), 1), window)
  squeeze <- sample(c(1, 1, 1, 1e-3, 1e-9, 0), 2, replace = TRUE)
  ppp(X$x[1] + squeeze[1] * (X$x - X$x[1]), X$y[1] + squeeze[2] * (X$y - X$y[1]), window = window)
}

random_test <- function() {
  pick <- function(...) sample(list(...), 1)[[1]]
  window <- shift(scalardilate(random_window(), 10^pick(-6, 0, 0, 5)), rep(pick(0, 0, 7e6), 2))
  X <- random_events(window)
  Y <- random_events(window)
  Z <- replicate(pick(1, 1, 1, 2, 3), random_image(window), simplify = FALSE)
  added <- random_image(window)
  statistic <- pick("direct", "matched")
  if (pick(TRUE, FALSE, FALSE, FALSE)) Z[[1]] <- structure(Z[[1]], period = pick(360, 1e-3))
  effort <- function() eval.im(abs(as.numeric(Z)), list(Z = random_image(window)))
  baseline <- pick(NULL, NULL, NULL, effort(), Y)
  any <- pick(NULL, "any")
  covariate <- function(...) {
    gof_covariate(X, Z, statistic = statistic, nsim = 3, baseline = baseline, ...)
  }
  years <- list(X, Y, X[FALSE])
  weather <- function() per_pattern(Z[[1]], added, Z[[length(Z)]])
  pick(
    function() covariate(method = pick("bootstrap", "two-stage", "conditional", "asymptotic")),
    function() covariate(bw = pick("cv", "rt", "plugin", 1e-12, 1e12), reselect = TRUE),
    function() covariate(clusters = pick("Thomas", "MatClust")),
    function() gof_covariate(X, Z, clusters = "any", nsim = 3, baseline = baseline),
    function() {
      compare_covariates(X, pick(Z, NULL), added, nsim = 3, clusters = any, baseline = baseline)
    },
    function() gof_model(effort(), X = X, clusters = any, nsim = 3),
    function() {
      compare_patterns(X, Y, covariate = pick(Z, NULL), clusters = "any", nsim = 3, dimyx = 24)
    },
    function() gof_covariate(years, weather(), clusters = any, nsim = 3),
    function() compare_patterns(years, covariate = weather(), clusters = any, nsim = 3),
    function() {
      result <- explain_pattern(X, c(Z, list(added)), baseline = baseline, nsim = 3)
      numbers <- c(unlist(result$covariates[2:4]), result$gain, result$auc, result$helpful$gain)
      replace(result$test, "replicates", list(numbers))
    },
    function() {
      method <- pick("bootstrap", "permutation", "asymptotic")
      compare_patterns(X, Y, covariate = pick(Z, Z, NULL), method = method, nsim = 3)
    },
    function() {
      pick(gof_pcf, gof_product_density)(X, method = pick("asymptotic", "montecarlo"), nsim = 3)
    }
  )
}

test_that("any input gives a p-value or an error of ours", {
  cases <- as.integer(Sys.getenv("PPGOF_RANDOM_CASES", 250))
  outcome <- function(seed) {
    seeded(seed = seed, {
      # spatstat itself cannot build some of the windows.
      run <- tryCatch(
        quietly(random_test()), error = function(e) function() rlang::abort("", "ppgof_error")
      )
      tryCatch(
        {
          result <- quietly(run())
          numbers <- c(result$statistic, result$p.value, result$replicates, result$dispersion)
          if (all(is.finite(numbers))) "p-value" else "NaN"
        },
        error = function(e) if (class(e)[1] == "ppgof_error") "refused" else conditionMessage(e)
      )
    })
  }
  outcomes <- vapply(seq_len(cases), outcome, "")
  expect_identical(
    paste(seq_len(cases), outcomes)[!outcomes %in% c("p-value", "refused")], character()
  )
  expect_gt(mean(outcomes == "p-value"), 0.2)
})
