# How often compare_covariates(clusters = "any") calls a meaningless map significant on a real
# pattern. The map's range is a share of the window's side, and `correlation` is that with the
# first covariate. `warned` is the share of runs that call the map too smooth to test, and `quiet`
# the share that reject without that warning.
source("common.R")
source("scenes.R")

patterns <- real_patterns()

cells <- crossed(pattern = names(patterns), range = c(0.02, 0.06, 0.15, 0.4))
cells$correlation <- 0.8 * ((match(cells$pattern, names(patterns)) + seq_len(nrow(cells))) %% 2)
study("placebos", cells, function(pattern, range, correlation) {
  data <- patterns[[pattern]]
  placebo <- placebo_source(data$Z, range, correlation)
  outcomes <- replicate(runs_or_few(500), {
    result <- suppressWarnings(
      compare_covariates(data$X, data$Z, placebo(), clusters = "any", nsim = 199)
    )
    c(result$p.value <= 0.05, any(grepl("too smooth", result$notes)))
  })
  cbind(
    shares(outcomes[1, , drop = FALSE]),
    warned = mean(outcomes[2, ]), quiet = mean(outcomes[1, ] & !outcomes[2, ])
  )
})
