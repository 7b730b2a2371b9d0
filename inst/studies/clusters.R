# Level and power on a Thomas process whose intensity follows the covariate: about
# 500 events, in clusters of about five with a standard deviation of 0.015. The
# spatial bandwidth, `bandwidth`, is several times that.
source("common.R")
source("scenes.R")

scenes <- make_scenes(gaussian_field, murchison_data())

thomas_source <- function(intensity) {
  peak <- max(intensity) / mean(intensity)
  function() {
    X <- thomas_points(500 * peak, 5 * peak, 0.015)
    X[stats::runif(X$n) < intensity[X] / max(intensity)]
  }
}

tests <- c("matched Poisson", "matched Thomas", "direct Poisson", "direct Thomas", "any")
others <- c("matched MatClust", "matched LGCP", "gof_model Thomas")
cells <- rbind(
  crossed(covariate = c("trend", "field"), departure = c("none", "band"), test = tests),
  crossed(covariate = "trend", departure = c("none", "band"), test = others)
)
study("clusters", cells, function(covariate, departure, test) {
  scene <- scenes[[covariate]]
  intensity <- scene$intensity
  # Clusters hide a weak band, so this one is that of power.R, squared.
  draw <- thomas_source(intensity * (depart(scene, departure) / intensity)^2)
  choice <- strsplit(test, " ")[[1]]
  run <- function(X) {
    if (test == "any") {
      return(gof_covariate(X, scene$Z, clusters = "any", nsim = 199))
    }
    if (choice[1] == "gof_model") {
      return(gof_model(kppm(X ~ Z, "Thomas", data = scene$Z), nsim = 39))
    }
    clusters <- if (choice[2] != "Poisson") choice[2]
    gof_covariate(X, scene$Z, statistic = choice[1], clusters = clusters, nsim = 39)
  }
  bandwidth <- stats::median(replicate(20, det(bw_spatial(draw()))^(1 / 4)))
  cbind(rate(draw, run, if (test == "any") 2000 else 500), bandwidth)
})
