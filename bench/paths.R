# Whole calls with 999 replicates, each beside the plain call that it extends.
source("common.R")

# `calls` are set against `plain`.
beside <- function(data, plain, calls) {
  time <- seconds(c(calls, plain = plain), rounds = 3)
  row <- function(name) figure(paste0(data, ": ", name), time[[name]], time$plain, "ms")
  do.call(rbind, lapply(names(calls), row))
}

elev <- bei.extra$elev
grad <- bei.extra$grad
three <- c(bei.extra, list(ridge = blur(grad, 40, normalise = TRUE)))
model <- ppm(bei ~ elev + grad, data = bei.extra)
halves <- split(bei, factor(seq_len(bei$n) %% 2))
fit <- intensity_covariate(bei, elev)
effort <- as.im(function(x, y) 1 + x / 500, elev)
on_bei <- beside("bei", quote(gof_covariate(bei, elev)), alist(
  `matched and conditional` = gof_covariate(
    bei, elev, statistic = "matched", method = "conditional"
  ),
  `a baseline` = gof_covariate(bei, elev, baseline = effort),
  `two covariates` = gof_covariate(bei, bei.extra),
  `three covariates` = gof_covariate(bei, three),
  `Thomas clusters` = gof_covariate(bei, elev, clusters = "Thomas"),
  `LGCP clusters` = gof_covariate(bei, elev, clusters = "LGCP"),
  `gof_pcf() by Monte Carlo` = gof_pcf(bei, method = "montecarlo"),
  `check_poisson(), 99 simulations` = check_poisson(fit)
))

nests <- unique(unmark(gorillas))
terrain <- gorillas.extra[c("elevation", "slopeangle", "waterdist")]
six <- c(
  terrain, lapply(terrain, function(Z) blur(Z^2, 150, normalise = TRUE, bleed = FALSE) - Z^2)
)
with_layers <- function(count) bquote(gof_covariate(nests, six[1:.(count)], dimyx = 128))
counts <- c(`four covariates` = 4, `five covariates` = 5, `six covariates` = 6)
on_gorillas <- beside("gorillas", with_layers(1), lapply(counts, with_layers))

gold <- murchison_data()
plain <- alist(
  `gof_covariate() on bei` = gof_covariate(bei, elev),
  `gof_covariate() on Murchison` = gof_covariate(gold$X, gold$Z),
  `gof_model()` = gof_model(model),
  `compare_covariates()` = compare_covariates(bei, elev, grad),
  `compare_patterns() with a covariate` = compare_patterns(halves, covariate = elev),
  `compare_patterns() on locations` = compare_patterns(halves)
)
allowing <- function(name) {
  call <- plain[[name]]
  call$clusters <- "any"
  beside(name, plain[[name]], list(`any clusters` = call))
}

# spatstat's own simulation and refit, as a user would script them.
pines <- ppm(swedishpines ~ x, Strauss(9))
gibbs <- seconds(rounds = 1, alist(
  ours = gof_model(pines, nsim = 99),
  script = lapply(simulate(pines, 99, progress = FALSE), function(X) ppm(X ~ x, Strauss(9)))
))

save_figures(
  "paths", on_bei, on_gorillas, do.call(rbind, lapply(names(plain), allowing)),
  figure(
    "A Strauss model, 99 replicates: gof_model() / simulate() and ppm()", gibbs$ours, gibbs$script,
    "s"
  )
)
