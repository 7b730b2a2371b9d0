# Whole calls of the other tests on bei, with 999 replicates, beside the default call.
source("common.R")

elev <- bei.extra$elev
three <- c(bei.extra, list(ridge = blur(bei.extra$grad, 40, normalise = TRUE)))
model <- ppm(bei ~ elev + grad, data = bei.extra)
halves <- split(bei, factor(seq_len(bei$n) %% 2))
fit <- intensity_covariate(bei, elev)
calls <- alist(
  `Matched and conditional` = gof_covariate(
    bei, elev, statistic = "matched", method = "conditional"
  ),
  `Two covariates` = gof_covariate(bei, bei.extra),
  `Three covariates` = gof_covariate(bei, three),
  `Thomas clusters` = gof_covariate(bei, elev, clusters = "Thomas"),
  `LGCP clusters` = gof_covariate(bei, elev, clusters = "LGCP"),
  `compare_covariates()` = compare_covariates(bei, elev, bei.extra$grad),
  `gof_model()` = gof_model(model),
  `compare_patterns() with a covariate` = compare_patterns(halves, covariate = elev),
  `compare_patterns() on locations` = compare_patterns(halves),
  `gof_pcf() by Monte Carlo` = gof_pcf(bei, method = "montecarlo"),
  `check_poisson(), 99 simulations` = check_poisson(fit)
)
time <- seconds(c(calls, default = quote(gof_covariate(bei, elev))), rounds = 3)
save_figures(
  "paths", do.call(rbind, Map(figure, names(calls), time[names(calls)], time$default, "ms"))
)
