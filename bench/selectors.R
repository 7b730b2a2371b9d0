# The plug-in matrix beside ks, and the growth of each selector: 10 is linear, 100 quadratic.
source("common.R")

calls <- c(
  boot = "bw_covariate(X, Z)", cv = "bw_covariate(X, Z, 'cv')",
  `cv for the ratio` = "bw_covariate(X, Z, 'cv', estimator = 'ratio')",
  `bw_spatial()` = "bw_spatial(X)",
  `plug-in, 3 covariates` = "bw_covariate(X, list(Z, 'x', 'y'))",
  `plug-in, 4 covariates` = "bw_covariate(X, list(Z, Z^2, 'x', 'y'))"
)
growth <- function(name) {
  at <- function(events) {
    prepare <- sprintf(
      "X <- sloping(%g); Z <- landscape(256)", events
    )
    in_process(prepare, sprintf("suppressWarnings(%s)", calls[[name]]))
  }
  large <- at(1e6)
  small <- at(1e5)
  what <- paste0(name, ": a million events / 100,000: ")
  rbind(
    figure(paste0(what, "time"), large$seconds, small$seconds, "s"),
    figure(paste0(what, "memory added"), large$added, small$added, "MB")
  )
}

time <- seconds(alist(ks = ks::Hpi(cbind(bei$x, bei$y)), ours = bw_spatial(bei)), rounds = 3)
save_figures(
  "selectors",
  figure(
    "The plug-in matrix of bei: ks::Hpi / bw_spatial()", time$ks,
    time$ours, "ms", "at least 30"
  ),
  do.call(rbind, lapply(names(calls), growth))
)
