# The simulations in the Canada model: Table 2 of Borrajo et al. (2024), and Tables 1 and 3 of their
# two-sample paper (2020). It needs no data but the model that ships with the package.
source("common.R")
source("canada-data.R")

invisible(list2env(as.list(run_calls("model")), environment()))
band_table("canada-power", c(6, 12, 20, 30, Inf), model$intensity, model$intensity_0.35, Z, band)

run <- function(sizes, d = 0, pilot = NULL) {
  test <- function(patterns) compare_patterns(patterns, covariate = Z, pilot = pilot, nsim = 19)
  second <- if (d == 0) model$intensity else model$distorted[[as.character(d)]]
  rate(patterns_source(list(model$intensity, second), sizes), test, 2000)
}
study("canada-two-sample-power", crossed(sizes = paper_sizes, d = c(0, 50, 100, 200, 300)), run)
study(
  "canada-two-sample-level", crossed(sizes = paper_sizes, pilot = c(0.005, 0.05, 0.1, 0.3)), run
)
