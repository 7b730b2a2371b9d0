# The Murchison gold deposits: Table 1 of Borrajo et al. (2024), with g* smoothed in
# three ways, and what the other tests say.
source("common.R")

gold <- murchison_data()
references <- list(default = NULL, `2.5` = 2.5, nrd0 = "nrd0")

study("murchison-bandwidths", crossed(selector = c("silverman", "rt", "boot")), function(selector) {
  data.frame(bw = bw_covariate(gold$X, gold$Z, selector))
})

study("murchison-fits", crossed(bwref = names(references)), function(bwref) {
  fit <- intensity_covariate(gold$X, gold$Z, bwref = references[[bwref]])
  data.frame(bandwidth = fit$bwref, integral = summary(fit)$integral)
})

cells <- crossed(bwref = names(references), pilot = c(0.3, 0.4, 0.5, 0.6, 0.7))
study("murchison-pilots", cells, function(bwref, pilot) {
  nsim <- replicates_or_few(500)
  both_algorithms(gold$X, gold$Z, nsim, pilot = pilot, bwref = references[[bwref]])
})

nsim <- replicates_or_few(999)
poisson <- function(row) {
  check_poisson(intensity_covariate(gold$X, gold$Z), nsim = nsim)$p.value[row]
}
tests <- list(
  `faults, conditional test` = function() {
    gof_covariate(
      gold$X, gold$Z, statistic = "matched", method = "conditional", nsim = nsim
    )$p.value
  },
  `greenstone added to faults` = function() {
    compare_covariates(gold$X, gold$Z, gold$greenstone, nsim = nsim)$p.value
  },
  `dclf.test on L` = function() poisson(2),
  `mad.test on L` = function() poisson(4)
)
study("murchison-tests", crossed(test = names(tests)), function(test) {
  with_error(tests[[test]](), nsim)
})
