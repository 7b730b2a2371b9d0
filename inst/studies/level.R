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

cells <- crossed(covariate = names(scenes), events = sizes)
study("bias-ratio", cells, function(covariate, events) {
  scene <- scenes[[covariate]]
  draw <- poisson_source(scene$intensity, events, scene$window)
  test <- covariate_test("direct asymptotic", scene, 1)
  data.frame(bias_ratio = stats::median(replicate(runs_or_few(100), test(draw())$bias_ratio)))
})

# gof_model() fits a log-linear trend again on the pixels, and takes only starting
# values from the ppm. So one ppm serves for every run, with its data replaced.
model_test <- function(scene, draw) {
  model <- ppm(draw(), stats::reformulate(names(scene$Z)), data = scene$Z)
  function(X) {
    model$Q$data <- X
    gof_model(model, nsim = 39)
  }
}

study(
  "level", crossed(test = tests, covariate = names(scenes), events = sizes),
  function(test, covariate, events) {
    scene <- scenes[[covariate]]
    draw <- poisson_source(scene$intensity, events, scene$window)
    run <- switch(test,
      compare_covariates = function(X) compare_covariates(X, scene$Z, scene$other, nsim = 39),
      gof_model = model_test(scene, draw),
      covariate_test(test, scene, 39)
    )
    # The recommended test gets more runs, to tell 0.055 from 0.065.
    rate(draw, run, if (test == "matched conditional") 5000 else 2000)
  }
)
