# explain_pattern(): how it ranks true covariates, and how often it selects a placebo.
source("common.R")
source("scenes.R")

# Twenty fields of range 0.06, any two with a correlation of 0.5. The first three have effects of
# 0.5, 0.4 and 0.4 standard deviations, the last of them humped. `size` is that of a cluster.
cells <- data.frame(process = processes[c(1, 2, 2, 5)], size = c(NA, 4, 10, NA))
study("explain-ranking", cells, function(process, size) {
  field <- placebo_source(as.im(function(x, y) x, square(1), dimyx = 64), 0.06)
  outcomes <- replicate(runs_or_few(100), {
    shared <- field()
    Z <- stats::setNames(replicate(20, standardise(shared + field()), FALSE), LETTERS[1:20])
    intensity <- exp(0.5 * Z$A - 0.4 * Z$B + 0.4 * standardise(exp(-Z$C^2 / 2)))
    X <- clustered_source(process, intensity, 1000, size)()
    table <- explain_pattern(X, Z, nsim = 1)$covariates
    true <- table$name %in% LETTERS[1:3]
    c(top = all(true[1:3]), all = all(table$selected[true]), useless = any(table$selected[!true]))
  })
  data.frame(outcome = rownames(outcomes), shares(outcomes))
})

patterns <- real_patterns(64)

# Twenty placebos, five at each range.
study("explain-placebos", crossed(pattern = names(patterns)), function(pattern) {
  data <- patterns[[pattern]]
  sources <- lapply(rep(c(0.02, 0.06, 0.15, 0.4), 5), placebo_source, Z = data$Z)
  shares(rbind(replicate(runs_or_few(150), {
    placebos <- lapply(sources, function(draw) draw())
    any(suppressWarnings(explain_pattern(data$X, placebos, nsim = 1))$covariates$selected)
  })))
})
