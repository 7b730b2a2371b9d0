# Table 3 of Borrajo et al. (2024): level and power in the Murchison model.
source("common.R")

gold <- murchison_data()
intensity <- predict(intensity_covariate(gold$X, gold$Z))
# The paper's formula has u twice, which makes it constant. This is our reading.
band <- function(x, y, d) stats::dnorm(x - 517.69, y - 6900.61, d)

study(
  "murchison-power", crossed(events = c(50, 100, 200, 500), d = c(10, 20, 40, 60, Inf)),
  function(events, d) band_rates(intensity, gold$Z, band, d, events)
)
