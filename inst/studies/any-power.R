# Level and power of compare_covariates(clusters = "any"), beside a Wald test in a Thomas kppm
# with the right log-linear trend. About 600 events; the added map is a Gaussian field of the
# given range, drawn anew in each run, and adds `effect` standard deviations to the log intensity.
source("common.R")
source("scenes.R")

scene <- make_scenes(gaussian_field, murchison_data())$trend

wald <- function(X, A) {
  fit <- kppm(X ~ Z + A, "Thomas", data = list(Z = scene$Z$Z, A = A), nd = 20)
  2 * stats::pnorm(-abs(stats::coef(fit)[["A"]]) / sqrt(stats::vcov(fit)["A", "A"]))
}

cells <- crossed(
  test = c("shift", "Wald"), process = c("Poisson", "Thomas 0.03", "LGCP 0.05"),
  range = c(0.05, 0.1), effect = c(0, 0.3)
)
study("any-power", cells, function(test, process, range, effect) {
  map <- placebo_source(scene$Z$Z, range)
  rejected <- replicate(runs_or_few(500), suppressWarnings({
    A <- standardise(map())
    X <- clustered_source(process, scene$intensity * exp(effect * A))()
    switch(test,
      shift = compare_covariates(X, scene$Z, A, clusters = "any", nsim = 199)$p.value,
      Wald = wald(X, A)
    ) <= 0.05
  }))
  shares(rbind(rejected))
})
