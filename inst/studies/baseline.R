# The level of the tests when effort is uneven and the hypothesis is true: about 300 events, with
# an effort that is a rough field times a slope. The baseline is that map, or 600 controls drawn
# from it, or is ignored.
source("common.R")
source("scenes.R")

scenes <- make_scenes(gaussian_field, murchison_data())
scene <- scenes$trend
effort <- exp(0.6 * standardise(scenes$field$Z$Z)) * as.im(function(x, y) 0.5 + y, scene$Z$Z)
draw <- poisson_source(scene$intensity * effort, 300, scene$window)
controls <- poisson_source(effort, 600, scene$window)

tests <- list(
  bootstrap = function(X, ...) gof_covariate(X, scene$Z, statistic = "matched", ...),
  conditional = function(X, ...) {
    gof_covariate(X, scene$Z, statistic = "matched", method = "conditional", ...)
  },
  `any clusters` = function(X, ...) gof_covariate(X, scene$Z, clusters = "any", ...),
  compare_covariates = function(X, ...) compare_covariates(X, scene$Z, scene$other, ...)
)
cells <- crossed(test = names(tests), baseline = c("map", "controls", "ignored"))
study("baseline", cells, function(test, baseline) {
  run <- function(X) {
    tests[[test]](X, baseline = switch(baseline, map = effort, controls = controls()), nsim = 39)
  }
  rate(draw, run, if (baseline == "ignored") 200 else 2000)
})
