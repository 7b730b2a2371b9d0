# Independent periods, beside the same events pooled.
source("common.R")

days <- c(
  "X <- replicate(365, sloping(30), FALSE); Z <- landscape(128)",
  "pooled <- do.call(superimpose, X); invisible(gof_covariate(X[1:6], Z, clusters = 'within'))",
  "invisible(gof_covariate(pooled, Z, clusters = 'any', nsim = 1))"
)
within <- in_process(days, "for (k in 1:3) gof_covariate(X, Z, clusters = 'within')")
pooled <- in_process(days, "for (k in 1:3) gof_covariate(pooled, Z, clusters = 'any')")
own <- c(
  "X <- replicate(%1$d, sloping(30), FALSE)",
  "Z <- per_pattern(lapply(1:%1$d, function(k) landscape(64) * (2 + sin(k))))"
)
shared <- "X <- replicate(%d, sloping(30), FALSE); Z <- landscape(128)"
test <- "gof_covariate(X, Z, clusters = 'within')"
what <- "365 periods with one map / their events pooled, with any clusters"
save_figures(
  "periods",
  figure(paste0(what, ": time"), within$seconds / 3, pooled$seconds / 3, "ms"),
  figure(paste0(what, ": memory added"), within$added, pooled$added, "MB"),
  growth("1,000 periods / 100, with one map", shared, test, c(1000, 100)),
  growth("2,000 periods / 200, with one map", shared, test, c(2000, 200)),
  growth("10,000 periods / 1,000, with one map", shared, test, c(10000, 1000)),
  growth("365 periods / 36, with their own maps", own, test, c(365, 36)),
  growth(
    "The same, to test those maps", own, "compare_covariates(X, NULL, Z, clusters = 'within')",
    c(365, 36)
  )
)
