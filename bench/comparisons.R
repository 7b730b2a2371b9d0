# compare_patterns() beside its double sums, and pair_correlation() beside spatstat.
source("common.R")

Z <- landscape(128)
patterns <- list(sloping(1000), sloping(1000))
test <- compare_patterns(patterns, covariate = Z, nsim = 1)

# g* is stored, and the events are already drawn, which flatters the baseline.
z <- lapply(patterns, function(X) Z[X])
g <- lapply(z, stats::approxfun(stats::density(Z$v, test$bwref, n = 4096)))
double_sums <- function() {
  psi <- function(a, b) {
    kernel <- exp(outer(z[[b]], z[[a]], `-`)^2 * (-0.5 / test$bw[[a]]^2))
    sum(g[[b]] * kernel %*% (1 / g[[a]])) / (sqrt(2 * pi) * test$bw[[a]] * 1e6)
  }
  psi(1, 1) + psi(2, 2) - psi(1, 2) - psi(2, 1)
}
stopifnot(abs(double_sums() / test$statistic - 1) < 0.01)

# Both use the same range, kernel and correction: ppgof's defaults.
X <- runifpoint(1e5)
ours <- pair_correlation(X)
theirs <- function() {
  pcf(X, r = ours$r, bw = attr(ours, "bw"), divisor = "d", correction = "translate")
}

sums <- seconds(alist(
  direct = double_sums(), ours = compare_patterns(patterns, covariate = Z, nsim = 1999),
  fixed = compare_patterns(patterns, covariate = Z, reselect = FALSE, nsim = 1999)
))
pairs <- seconds(alist(theirs = theirs(), ours = pair_correlation(X)), rounds = 1)
save_figures(
  "comparisons",
  figure(
    "A replicate at 1,000 + 1,000 events: the double sums / compare_patterns()",
    sums$direct,
    sums$ours / 1999, "us"
  ),
  figure("The same with reselect = FALSE", sums$direct, sums$fixed / 1999, "us"),
  growth(
    "compare_patterns(): 100,000 events a pattern / 10,000",
    "X <- replicate(2, sloping(%g), FALSE); Z <- landscape(128)",
    "compare_patterns(X, covariate = Z)", c(1e5, 1e4)
  ),
  figure(
    "100,000 events: pcf() / pair_correlation()", pairs$theirs,
    pairs$ours,
    "s"
  ),
  growth(
    "gof_pcf(): a million events / 100,000",
    "X <- runifpoint(%g)", "gof_pcf(X)", c(1e6, 1e5)
  )
)
