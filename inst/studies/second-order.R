# The level of gof_pcf() and gof_product_density() with their defaults, and their
# power beside dclf.test(). With 39 replicates an exact two-sided test has level 5 %.
source("common.R")

tests <- list(pcf = gof_pcf, `product density` = gof_product_density)

uniform <- function(dim, events) {
  count <- stats::rpois(1, events)
  switch(dim,
    stats::runif(count),
    ppp(stats::runif(count), stats::runif(count), window = square(1), check = FALSE),
    pp3(stats::runif(count), stats::runif(count), stats::runif(count), box3())
  )
}

cells <- rbind(
  crossed(test = names(tests), method = "asymptotic", dim = 1:3, events = c(100, 300, 1000)),
  crossed(test = names(tests), method = "montecarlo", dim = 1:3, events = 100)
)
study("second-order-level", cells, function(test, method, dim, events) {
  run <- function(X) tests[[test]](X, method = method, nsim = 39, window = if (dim == 1) 0:1)
  rate(function() uniform(dim, events), run, 2000)
})

# The paper takes the intensity as known.
study("second-order-known", crossed(test = "pcf", events = 1000), function(test, events) {
  rate(function() uniform(2, events), function(X) tests[[test]](X, lambda = events), 2000)
})

# Clusters of four events on average, with a standard deviation of 0.02.
cells <- rbind(
  crossed(test = names(tests), method = "asymptotic", events = c(200, 1000)),
  crossed(test = names(tests), method = "montecarlo", events = 200)
)
study("second-order-thomas", cells, function(test, method, events) {
  draw <- function() thomas_points(events, 4, 0.02)
  g <- function(r) 1 + exp(-r^2 / (4 * 0.02^2)) / (pi * events * 0.02^2)
  null <- if (method == "asymptotic") g else draw
  rate(draw, function(X) tests[[test]](X, null, method = method, nsim = 39), 2000)
})

# Every pattern is thinned to 200 events, so one null distribution of each statistic
# serves all runs. That is a Monte Carlo test with 1,999 replicates, and spares
# dclf.test() some hours.
thinned <- function(X) X[sample.int(X$n, 200)]
alternatives <- list(
  `tight clusters` = function() thinned(thomas_points(400, 0.3, 0.01)),
  `loose clusters` = function() thinned(thomas_points(400, 2, 0.05)),
  `long clusters` = function() thinned(thomas_points(400, 0.8, c(0.05, 0.005))),
  `hard core` = function() {
    X <- uniform(2, 400)
    thinned(X[nndist(X) > 0.01])
  }
)
dclf <- function(X) {
  L <- Lest(X, correction = "isotropic")
  max(L$r) * mean((L$iso - L$r)^2)
}
set.seed(1)
X <- alternatives[[1]]()
stopifnot(abs(dclf(X) / dclf.test(X, Lest, nsim = 4, verbose = FALSE)$statistic[[1]] - 1) < 0.01)
statistics <- c(lapply(tests, function(test) function(X) test(X)$statistic), dclf.test = dclf)
p_value <- function(statistic, two_sided) {
  null <- replicate(runs_or_few(1999), statistic(runifpoint(200)))
  function(X) {
    observed <- statistic(X)
    tails <- (1 + c(sum(null >= observed), sum(null <= observed))) / (1 + length(null))
    if (two_sided) 2 * min(tails) else tails[1]
  }
}
calibrated <- suppressWarnings(Map(p_value, statistics, c(TRUE, TRUE, FALSE)))
study("second-order-power", crossed(alternative = names(alternatives)), function(alternative) {
  paired_rates(alternatives[[alternative]], calibrated, 2000)
})
