# Each estimator and test beside the fastest package that does the same or the nearest job, on bei.
source("common.R")

elev <- bei.extra$elev
xy <- cbind(bei$x, bei$y)
H <- bw_spatial(bei)
halves <- split(bei, factor(seq_len(bei$n) %% 2))
pixels <- data.frame(elev = c(elev$v), count = c(pixellate(bei, W = as.mask(elev))$v))
at_events <- cbind(elev[bei], bei.extra$grad[bei])
B <- bw_covariate(bei, bei.extra)
trend <- ppm(bei ~ elev + grad, data = bei.extra)

pairs <- list(
  `rhohat() / intensity_covariate()` = alist(rhohat(bei, elev), intensity_covariate(bei, elev)),
  `mgcv::bam() / intensity_covariate()` = alist(
    mgcv::bam(count ~ s(elev), stats::poisson, pixels, discrete = TRUE),
    intensity_covariate(bei, elev)
  ),
  `rho2hat() / intensity_covariate(), two covariates` = alist(
    rho2hat(bei, elev, bei.extra$grad, varcov = B), intensity_covariate(bei, bei.extra, bw = B)
  ),
  `density.ppp() / intensity_spatial()` = alist(
    density(bei, varcov = H), intensity_spatial(bei, varcov = H)
  ),
  `ks::kde() / intensity_spatial()` = alist(
    ks::kde(xy, H, gridsize = c(128, 128), compute.cont = FALSE), intensity_spatial(bei, varcov = H)
  ),
  `sparr::bivariate.density() / intensity_spatial()` = alist(
    sparr::bivariate.density(bei, 30, verbose = FALSE),
    intensity_spatial(bei, varcov = diag(900, 2))
  ),
  `sparr::risk() / intensity_spatial() with controls` = alist(
    sparr::risk(halves[[1]], halves[[2]], h0 = 30, verbose = FALSE),
    intensity_spatial(halves[[1]], baseline = halves[[2]], varcov = diag(900, 2))
  ),
  `ks::Hpi() / bw_spatial()` = alist(ks::Hpi(xy), bw_spatial(bei)),
  `ks::Hpi() / bw_covariate(), two covariates` = alist(
    ks::Hpi(at_events), bw_covariate(bei, bei.extra)
  ),
  `ks::kde.test(), by its limit / compare_patterns(), 999 replicates` = alist(
    ks::kde.test(xy[c(TRUE, FALSE), ], xy[c(FALSE, TRUE), ]), compare_patterns(halves)
  ),
  `quadrat.test() of a spline ppm / gof_covariate(), both by their limits` = alist(
    quadrat.test(ppm(bei ~ splines::ns(elev, 4))), gof_covariate(bei, elev, method = "asymptotic")
  ),
  `The same quadrat.test() / gof_covariate(), 999 replicates` = alist(
    quadrat.test(ppm(bei ~ splines::ns(elev, 4))), gof_covariate(bei, elev)
  ),
  `dclf.test() / gof_model(), 19 replicates each` = alist(
    dclf.test(trend, Kinhom, nsim = 19, verbose = FALSE, correction = "border"),
    gof_model(trend, nsim = 19)
  )
)
row <- function(name) {
  time <- withr::with_options(list(ppgof.threads = 1), seconds(pairs[[name]], rounds = 3))
  figure(name, time[[1]], time[[2]], "ms")
}
save_figures("peers", do.call(rbind, lapply(names(pairs), row)))
