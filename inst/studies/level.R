# The level of the first-order tests, on six sets of covariates at three sizes.
# With 39 replicates an exact test has level 5 % exactly. `bias_ratio` is the
# median over 100 patterns; it sets the threshold of the note on smoothing bias.
source("common.R")
source("scenes.R")

scenes <- make_scenes(gaussian_field, murchison_data())
tests <- c(
  "matched conditional", "matched bootstrap", "compare_covariates", "direct bootstrap",
  "gof_model", "direct asymptotic", "matched asymptotic"
)
sizes <- c(50, 200, 1000)

cells <- crossed(covariate = names(scenes), events = sizes)
study("bias-ratio", cells, function(covariate, events) {
  scene <- scenes[[covariate]]
  draw <- poisson_source(scene$intensity, events, scene$window)
  test <- covariate_test("direct asymptotic", scene, 1)
  data.frame(bias_ratio = stats::median(replicate(runs_or_few(100), test(draw())$bias_ratio)))
})



cells <- rbind(
  crossed(test = tests, covariate = names(scenes), events = sizes),
  crossed(test = "direct conditional", covariate = names(scenes), events = 200)
)
study(
  "level", cells,
  function(test, covariate, events) {
    scene <- scenes[[covariate]]
    draw <- poisson_source(scene$intensity, events, scene$window)
    run <- switch(test,
      compare_covariates = function(X) compare_covariates(X, scene$Z, scene$other, nsim = 39),
      gof_model = model_test(scene, draw, nsim = 39),
      covariate_test(test, scene, 39)
    )
    # The recommended test gets more runs, to tell 0.055 from 0.065.
    rate(draw, run, if (test == "matched conditional") 5000 else 2000)
  }
)

# The conditional test again, with a spatial bandwidth chosen on another pattern.
cells <- crossed(covariate = c("trend", "field"), events = 50)
study("level-given-varcov", cells, function(covariate, events) {
  scene <- scenes[[covariate]]
  draw <- poisson_source(scene$intensity, events, scene$window)
  varcov <- bw_spatial(draw())
  test <- function(X) {
    gof_covariate(
      X, scene$Z, statistic = "matched", method = "conditional", varcov = varcov, nsim = 39
    )
  }
  rate(draw, test, 5000)
})

# The direct test again, with the fit itself as the pilot.
cells <- crossed(covariate = c("trend", "field"), events = 1000)
study("level-wide-pilot", cells, function(covariate, events) {
  scene <- scenes[[covariate]]
  test <- function(X) gof_covariate(X, scene$Z, pilot = bw_covariate(X, scene$Z), nsim = 39)
  rate(poisson_source(scene$intensity, events, scene$window), test, 2000)
})
