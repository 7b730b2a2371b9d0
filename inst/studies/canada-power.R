# Table 2 of Borrajo et al. (2024): level and power in the Canada model.
source("common.R")
source("canada-data.R")

canada <- canada_data(option("data", if (quick) mock_canada()))
Z <- canada$temperature[["2015"]]
intensity <- predict(suppressWarnings(intensity_covariate(canada$fires[["2015"]], Z)))
band <- function(x, y, d) stats::dnorm(x, 15 - y - 60.40, d)

study(
  "canada-power", crossed(events = c(50, 100, 200, 500), d = c(6, 12, 20, 30, Inf)),
  function(events, d) band_rates(intensity, Z, band, d, events)
)
