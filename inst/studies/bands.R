# How often the 95 % bands of intensity_covariate() cover the true rho, at about 600 events,
# between the first and the ninth decile of the covariate: the pointwise band on average and at
# its worst decile, and the simultaneous band everywhere. Clustered patterns use clusters = "any".
source("common.R")
source("scenes.R")

scenes <- make_scenes(gaussian_field, murchison_data())

cells <- rbind(
  crossed(covariate = c("trend", "field"), process = processes, estimator = "reweight"),
  crossed(covariate = c("trend", "field"), process = "Poisson", estimator = "ratio")
)
study("bands", cells, function(covariate, process, estimator) {
  scene <- scenes[[covariate]]
  Z <- scene$Z$Z
  line <- stats::lm(log(c(scene$intensity$v)) ~ c(Z$v))$coefficients
  rho <- function(z) exp(line[1] + line[2] * z) * 600 / mean(scene$intensity)
  draw <- clustered_source(process, scene$intensity)
  deciles <- round(1 + 32 * (stats::quantile(Z$v, 1:9 / 10) - min(Z)) / diff(range(Z)))
  clusters <- if (process != "Poisson") "any"
  covered <- replicate(runs_or_few(500), {
    fit <- intensity_covariate(draw(), Z, method = estimator, clusters = clusters)
    bands <- as.data.frame(fit, nsim = 99, n = 33)[deciles, ]
    truth <- rho(bands$Z)
    c(
      bands$lo <= truth & truth <= bands$hi,
      all(bands$lo_simultaneous <= truth & truth <= bands$hi_simultaneous)
    )
  })
  rates <- rowMeans(covered)
  data.frame(
    runs = ncol(covered), pointwise = mean(rates[1:9]), worst = min(rates[1:9]),
    simultaneous = rates[10]
  )
})
