# Tables 1 and 3 of the two-sample paper of Borrajo et al. (2020): the Canada model.
source("common.R")
source("canada-data.R")

canada <- canada_data(option("data", if (quick) mock_canada()))
Z <- canada$temperature[["2015"]]
fitted <- function(d) predict(suppressWarnings(intensity_covariate(canada$fires$`2015`, Z + d / Z)))
run <- function(sizes, d = 0, pilot = NULL) {
  test <- function(patterns) compare_patterns(patterns, covariate = Z, pilot = pilot, nsim = 19)
  rate(patterns_source(list(fitted(0), fitted(d)), sizes), test, 2000)
}

study("canada-two-sample-power", crossed(sizes = paper_sizes, d = c(0, 50, 100, 200, 300)), run)
study(
  "canada-two-sample-level", crossed(sizes = paper_sizes, pilot = c(0.005, 0.05, 0.1, 0.3)), run
)
