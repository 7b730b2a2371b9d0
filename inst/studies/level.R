# The level of the first-order tests, on six sets of covariates at three sizes.
# With 39 replicates an exact test has level 5 % exactly. `bias_ratio` is the
# median over 100 patterns; it sets the threshold of the note on smoothing bias.
source("common.R")
source("scenes.R")

scenes <- make_scenes(gaussian_field, murchison_data())
tests <- c(
  "matched conditional", "matched bootstrap", "compare_covariates", "direct bootstrap",
  "direct asymptotic", "matched asymptotic", "gof_model", "direct conditional"
)
sizes <- c(50, 200, 1000)

study("bias-ratio", crossed(covariate = names(scenes), events = sizes), function(covariate, events) {
  scene <- scenes[[covariate]]
  draw <- poisson_source(scene$intensity, events, scene$window)
  test <- covariate_test("direct asymptotic", scene, 1)
  data.frame(bias_ratio = stats::median(replicate(runs_or_few(100), test(draw())$bias_ratio)))
})

study(
  "level", crossed(test = tests, covariate = names(scenes), events = sizes),
  function(test, covariate, events) {
    scene <- scenes[[covariate]]
    run <- switch(test,
      compare_covariates = function(X) compare_covariates(X, scene$Z, scene$other, nsim = 39),
      # The quadrature gives only starting values, so a small one will do.
      gof_model = function(X) {
        model <- ppm(quadscheme(X, nd = 8), stats::reformulate(names(scene$Z)), data = scene$Z)
        gof_model(model, nsim = 39)
      },
      covariate_test(test, scene, 39)
    )
    rate(poisson_source(scene$intensity, events, scene$window), run, 2000)
  }
)
