# Table 3 of Borrajo et al. (2024): level and power in the Murchison model.
source("common.R")

gold <- murchison_data()
intensity <- predict(intensity_covariate(gold$X, gold$Z))
# The paper's formula has u twice, which makes it constant. This is our reading.
band <- function(x, y, d) stats::dnorm(x - 517.69, y - 6900.61, d)

# The paper's bandwidth is 0.52.
paper <- predict(intensity_covariate(gold$X, gold$Z, bw = 0.52))
band_table("murchison-power", c(10, 20, 40, 60, Inf), intensity, paper, gold$Z, band)
