# The verdict and the share explained. --data=FOLDER adds the real patterns in its subfolder
# `patterns`.
source("common.R")
source("scenes.R")
source("real.R")

verdict <- function(X, Z) suppressWarnings(gof_covariate(X, Z, clusters = "any", nsim = 39))
outcome_rates <- function(outcomes) data.frame(outcome = rownames(outcomes), shares(outcomes))

# A placebo as the only covariate: a random field of one of four ranges, or a real map of another
# place. Its interval is that at the scale which the result prints.
patterns <- all_patterns()
cells <- crossed(pattern = names(patterns), placebo = c("field", "real map"))
study("share-placebos", cells, function(pattern, placebo) {
  data <- patterns[[pattern]]
  sources <- if (placebo == "field") {
    lapply(c(0.02, 0.06, 0.15, 0.4), placebo_source, Z = data$Z)
  } else {
    list(real_placebo_source(data$Z, pattern))
  }
  outcome_rates(replicate(runs_or_few(200), {
    result <- verdict(data$X, sources[[sample(length(sources), 1)]]())
    lo <- result$explained$lo[result$explained$scale %in% result$scale]
    c(sufficient = result$verdict == "sufficient", `above zero` = isTRUE(lo > 0))
  }))
})

blank <- as.im(function(x, y) x, square(1), dimyx = 64)
field <- function(range) standardise(placebo_source(blank, range)())

# 1,500 independent events, with a covariate of 0.7 standard deviations. A second one, of 0.6 and of
# the range `omitted`, is left out of the fit; zero means that there is none.
cells <- crossed(range = c(0.05, 0.15, 0.4), omitted = c(0, 0.03, 0.1, 0.3))
study("share-verdicts", cells, function(range, omitted) {
  verdicts <- replicate(runs_or_few(200), {
    Z <- field(range)
    intensity <- exp(0.7 * Z + if (omitted > 0) 0.6 * field(omitted) else 0)
    verdict(poisson_source(intensity, 1500, square(1))(), Z)$verdict
  })
  kinds <- c("sufficient", "undecided", "insufficient")
  outcome_rates(outer(stats::setNames(kinds, kinds), verdicts, `==`))
})

# The true share at a scale of 0.04 is the ratio of the double sums' means, given the maps. Clusters
# add their pair covariance, and every residual loses its total, as it does in a fit.
pair_sum <- function(values, kernel) {
  padded <- matrix(0, 128, 128)
  padded[1:64, 1:64] <- values
  sum(Mod(stats::fft(padded))^2 * Re(stats::fft(kernel))) / 128^2
}
lags <- pmin(0:127, 128:1) / 64
distance <- sqrt(outer(lags^2, lags^2, `+`))
true_share <- function(intensity, given, process) {
  kernel <- exp(-distance^2 / (4 * 0.04^2))
  excess <- switch(sub(" .*", "", process),
    Poisson = 0 * distance, LGCP = expm1(exp(-distance / 0.02)),
    Thomas = exp(-distance^2 / (4 * 0.02^2)) / (4 * pi * 0.02^2 * 200)
  )
  shape <- function(image) image$v / mean(image$v)
  clusters <- pair_sum(shape(intensity), kernel * excess) -
    pair_sum(shape(intensity), excess) * pair_sum(shape(given), kernel) / 64^4
  left <- function(fit) pair_sum(shape(intensity) - fit, kernel) + clusters
  1 - left(shape(given)) / left(1)
}

cells <- crossed(
  process = c("Poisson", "Thomas 0.02", "LGCP 0.02"), events = c(200, 1000, 5000),
  omitted = c(0, 0.6)
)
study("share-coverage", cells, function(process, events, omitted) {
  runs <- replicate(runs_or_few(200), {
    Z <- field(0.12)
    intensity <- exp(0.7 * Z + omitted * field(0.08))
    X <- clustered_source(process, intensity, events, events / 200)()
    shares <- explained_share(intensity_covariate(X, Z, bw = 0.3), 0.04)
    truth <- true_share(intensity, exp(0.7 * Z), process)
    c(truth, shares$share - truth, shares$lo <= truth && truth <= shares$hi, shares$hi - shares$lo)
  })
  means <- rowMeans(runs, na.rm = TRUE)
  data.frame(
    runs = sum(!is.na(runs[2, ])), truth = means[1], bias = means[2], coverage = means[3],
    width = stats::median(runs[4, ], na.rm = TRUE)
  )
})
