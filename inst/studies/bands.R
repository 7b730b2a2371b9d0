# How often the 95 % bands of intensity_covariate() cover the true rho, at 500 events:
# the pointwise band at the middle of the covariate's range and at its quarters, and
# the simultaneous band everywhere between the quarters.
source("common.R")
source("scenes.R")

scenes <- make_scenes(gaussian_field, murchison_data())

cells <- crossed(covariate = c("trend", "field", "bei"), estimator = c("reweight", "ratio"))
study("bands", cells, function(covariate, estimator) {
  scene <- scenes[[covariate]]
  Z <- scene$Z$Z
  line <- stats::lm(log(c(scene$intensity$v)) ~ c(Z$v))$coefficients
  rho <- function(z) exp(line[1] + line[2] * z) * 500 / (mean(scene$intensity) * area(scene$window))
  draw <- poisson_source(scene$intensity, 500, scene$window)
  covered <- replicate(runs_or_few(2000), {
    bands <- as.data.frame(intensity_covariate(draw(), Z, method = estimator), nsim = 199, n = 33)
    truth <- rho(bands$Z)
    c(
      (bands$lo <= truth & truth <= bands$hi)[c(9, 17, 25)],
      all((bands$lo_simultaneous <= truth & truth <= bands$hi_simultaneous)[9:25])
    )
  })
  data.frame(band = c("lower quarter", "middle", "upper quarter", "simultaneous"), shares(covered))
})
