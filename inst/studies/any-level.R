# The level of the four tests with clusters = "any" and the default reach, on about 600 events
# whose intensity follows the covariate. Half the runs have the smooth covariate, and half the
# rough one. The added map is a Gaussian field of range 0.05.
source("common.R")
source("scenes.R")

scenes <- make_scenes(gaussian_field, murchison_data())

tests <- c("gof_covariate", "gof_model", "compare_covariates", "by location", "by covariate")
study("any-level", crossed(test = tests, process = processes), function(test, process) {
  p_values <- lapply(scenes[c("trend", "field")], function(scene) {
    draw <- clustered_source(process, scene$intensity)
    placebo <- placebo_source(scene$Z$Z, 0.05)
    run <- switch(test,
      gof_covariate = function(X) gof_covariate(X, scene$Z, clusters = "any", nsim = 39),
      gof_model = model_test(scene, draw, clusters = "any", nsim = 39),
      compare_covariates = function(X) {
        compare_covariates(X, scene$Z, placebo(), clusters = "any", nsim = 39)
      },
      function(X) {
        Z <- if (test == "by covariate") scene$Z
        compare_patterns(X, draw(), covariate = Z, clusters = "any", nsim = 39, dimyx = 64)
      }
    )
    replicate(runs_or_few(400), suppressWarnings(run(draw())$p.value))
  })
  shares(rbind(unlist(p_values) <= 0.05))
})

# How often the map of residuals marks anything when the model is right.
study("any-map", crossed(process = processes), function(process) {
  draw <- clustered_source(process, scenes$trend$intensity)
  marked <- replicate(runs_or_few(500), {
    map <- residuals(gof_covariate(draw(), scenes$trend$Z, clusters = "any", nsim = 39))
    max(abs(map)) > attr(map, "critical")
  })
  shares(rbind(marked))
})
