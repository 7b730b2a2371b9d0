# The shift test under each `focus`, on real patterns and real maps of other places. For the level
# the pattern is left as it is. For the power each event is kept with chance plogis(0.7 A), where A
# is the map's normal score. --data=FOLDER adds the patterns in its subfolder `patterns`.
source("common.R")
source("scenes.R")
source("real.R")

patterns <- all_patterns()
maps <- real_maps()
study("focus", crossed(pattern = names(patterns), effect = c(0, 0.7)), function(pattern, effect) {
  X <- patterns[[pattern]]$X
  placebo <- real_placebo_source(patterns[[pattern]]$Z, pattern, maps)
  foci <- c("broad", "local", "both")
  rejected <- replicate(runs_or_few(150), {
    A <- placebo()
    kept <- if (effect > 0) X[stats::runif(X$n) < stats::plogis(effect * A[X])] else X
    vapply(foci, function(focus) {
      suppressWarnings(
        compare_covariates(kept, NULL, A, clusters = "any", focus = focus, nsim = 399)$p.value
      ) <= 0.05
    }, logical(1))
  })
  data.frame(focus = foci, shares(rejected))
})
