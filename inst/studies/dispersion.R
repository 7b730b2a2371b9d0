# How often the caution about clustering is given. The fit has the scene's covariate, which
# suffices only where there is no departure.
source("common.R")
source("scenes.R")

scenes <- make_scenes(gaussian_field, murchison_data())

cautions <- function(draw, Z) {
  fits <- replicate(runs_or_few(500), {
    unlist(suppressWarnings(intensity_covariate(draw(), Z))[c("clustered", "dispersion")])
  })
  cbind(shares(fits[1, , drop = FALSE]), dispersion = mean(fits[2, ]))
}

cells <- crossed(
  covariate = c("trend", "field"), departure = c("none", "band", "bump", "omitted"),
  events = c(100, 1000)
)
study("dispersion-poisson", cells, function(covariate, departure, events) {
  scene <- scenes[[covariate]]
  cautions(poisson_source(depart(scene, departure), events, scene$window), scene$Z)
})

study("dispersion-clustered", crossed(process = processes[-1]), function(process) {
  cautions(clustered_source(process, scenes$trend$intensity), scenes$trend$Z)
})
