# The growth of each selector from 100,000 events to a million: 10 is linear, 100 quadratic.
source("common.R")

calls <- c(
  boot = "bw_covariate(X, Z)", `bw_spatial()` = "bw_spatial(X)", cv = "bw_covariate(X, Z, 'cv')",
  `cv for the ratio` = "bw_covariate(X, Z, 'cv', estimator = 'ratio')",
  `plug-in, 3 covariates` = "bw_covariate(X, list(Z, 'x', 'y'))",
  `plug-in, 4 covariates` = "bw_covariate(X, list(Z, Z^2, 'x', 'y'))"
)
prepare <- "X <- sloping(%g); Z <- landscape(256)"
first <- function(name) growth(paste0(name, ", first call"), prepare, calls[[name]], c(1e6, 1e5))

# Later calls find their memory already claimed from the system.
Z <- landscape(256)
patterns <- lapply(c(large = 1e6, small = 1e5), sloping)
on <- function(names, size) {
  lapply(
    calls[names], function(call) bquote(with(list(X = patterns[[.(size)]]), .(str2lang(call))))
  )
}
time <- seconds(c(large = on(c(1, 2, 5, 6), "large"), small = on(1:2, "small")))

save_figures(
  "selectors",
  figure("boot, later calls: time", time[[1]], time[[5]], "s"),
  figure("bw_spatial(), later calls: time", time[[2]], time[[6]], "s"),
  figure(
    "Plug-in for a million events: four covariates / three", time[[4]], time[[3]], "s"
  ),
  do.call(rbind, lapply(names(calls), first))
)
