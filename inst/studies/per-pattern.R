# Level and power with per_pattern(). Each pattern has its own weather, a smooth map of 12 by 12
# pixels, and all have the log-linear response 0.7 unless it says otherwise.
source("common.R")
source("scenes.R")

set.seed(1)
frame <- as.im(function(x, y) x, square(1), dimyx = 12)
weather <- replicate(100, placebo_source(frame, 0.4, 0.5)(), FALSE)

# A function that draws a pattern for each map. `extra` multiplies every intensity.
years_source <- function(maps, events, slopes = 0.7, extra = 1) {
  source <- function(Z, slope) poisson_source(exp(slope * Z) * extra, events, square(1))
  draws <- Map(source, maps, slopes)
  function() lapply(draws, function(draw) draw())
}

tests <- list(
  gof_covariate = function(X, Z, ...) {
    gof_covariate(X, Z, statistic = "matched", method = "conditional", nsim = 39, ...)
  },
  compare_patterns = function(X, Z) compare_patterns(X, covariate = Z, nsim = 39)
)

designs <- data.frame(patterns = c(2, 10, 10, 100), events = c(100, 100, 5, 5))
cells <- merge(designs, crossed(test = names(tests), maps = c("own", "mean")))
study("per-pattern-level", cells, function(patterns, events, test, maps) {
  own <- weather[seq_len(patterns)]
  Z <- if (maps == "own") per_pattern(own) else Reduce(`+`, own) / patterns
  draw <- years_source(own, events)
  # With one map for all, compare_patterns() needs five events in each pattern.
  refused <- maps == "mean" && test == "compare_patterns" && events == 5
  if (refused) {
    return(data.frame(runs = 0, rate = NA, se = NA))
  }
  runs <- if (maps == "mean") 100 else if (patterns == 100) 600 else 1000
  rate(draw, function(X) tests[[test]](X, Z), runs)
})

# On so few pixels the conditional test's strata are wide. Here the same two maps are finer, and
# the bandwidths may be selected again on each replicate.
study("per-pattern-fine", crossed(reselect = c(FALSE, TRUE)), function(reselect) {
  finer <- function(Z) {
    along <- function(values) stats::spline(Z$xcol, values, xout = (1:48 - 0.5) / 48)$y
    im(apply(apply(Z$v, 1, along), 1, along), xrange = 0:1, yrange = 0:1)
  }
  own <- lapply(weather[1:2], finer)
  test <- function(X) tests$gof_covariate(X, per_pattern(own), reselect = reselect)
  rate(years_source(own, 100), test, 6000)
})

# gof_covariate() should find a slope that no weather explains, and compare_patterns() that every
# other pattern responds half as much.
cells <- crossed(test = names(tests), patterns = c(2, 6, 20))
study("per-pattern-power", cells, function(test, patterns) {
  own <- weather[seq_len(patterns)]
  draw <- switch(test,
    gof_covariate = years_source(own, 30, extra = as.im(function(x, y) exp(y), frame)),
    compare_patterns = years_source(own, 30, rep_len(c(0.7, 0.35), patterns))
  )
  rate(draw, function(X) tests[[test]](X, per_pattern(own)), 200)
})
