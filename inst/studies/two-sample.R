# The level of compare_patterns(), and Table 2 of the two-sample paper of Borrajo
# et al. (2020).
source("common.R")
source("scenes.R")

gold <- murchison_data()
scenes <- make_scenes(gaussian_field, gold)

sizes <- c("50 + 50", "200 + 200", "100 + 900", "100 + 200 + 300")
cells <- rbind(
  crossed(
    covariate = c("murchison", "pair", "none"), method = c("bootstrap", "permutation"),
    sizes = sizes
  ),
  crossed(covariate = c("trend", "murchison"), method = "asymptotic", sizes = sizes[1:3])
)
study("two-sample-level", cells, function(covariate, method, sizes) {
  scene <- scenes[[if (covariate == "none") "trend" else covariate]]
  Z <- if (covariate != "none") scene$Z
  test <- function(patterns) compare_patterns(patterns, covariate = Z, method = method, nsim = 39)
  rate(patterns_source(list(scene$intensity), sizes), test, 2000)
})

# Without selecting the bandwidths again on each replicate.
study("two-sample-fixed", crossed(sizes = sizes[1]), function(sizes) {
  test <- function(patterns) {
    compare_patterns(patterns, covariate = gold$Z, reselect = FALSE, nsim = 39)
  }
  rate(patterns_source(list(scenes$murchison$intensity), sizes), test, 2000)
})

# The second pattern's intensity is fitted to the deposits with a distorted covariate.
fitted <- function(d) predict(intensity_covariate(gold$X, gold$Z + d * exp(-gold$Z)))
cells <- crossed(sizes = paper_sizes, d = c(0, 0.5, 1, 1.5, 2))
study("two-sample-power", cells, function(sizes, d) {
  test <- function(patterns) compare_patterns(patterns, covariate = gold$Z, nsim = 39)
  rate(patterns_source(list(fitted(0), fitted(d)), sizes), test, 2000)
})
