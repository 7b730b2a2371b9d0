# explain_pattern(): how often it selects a placebo, how it ranks true covariates, and its gain on
# squares that it never saw, beside mgcv::bam(). The last needs --data for the Canadian fires.
source("common.R")
source("scenes.R")

patterns <- real_patterns(64)

# Twenty placebos, five at each range.
study("explain-placebos", crossed(pattern = names(patterns)[1:4]), function(pattern) {
  data <- patterns[[pattern]]
  sources <- lapply(rep(c(0.02, 0.06, 0.15, 0.4), 5), placebo_source, Z = data$Z)
  shares(rbind(replicate(runs_or_few(200), {
    placebos <- lapply(sources, function(draw) draw())
    any(suppressWarnings(explain_pattern(data$X, placebos, nsim = 1))$covariates$selected)
  })))
})

# Twenty fields of range 0.06, any two with a correlation of 0.5. The first three have effects of
# 0.5, 0.4 and 0.4 standard deviations, the last of them humped.
study("explain-ranking", crossed(process = processes[c(1, 2, 5)]), function(process) {
  field <- placebo_source(as.im(function(x, y) x, square(1), dimyx = 64), 0.06)
  outcomes <- replicate(runs_or_few(100), {
    shared <- field()
    Z <- stats::setNames(replicate(20, standardise(shared + field()), FALSE), LETTERS[1:20])
    intensity <- exp(0.5 * Z$A - 0.4 * Z$B + 0.4 * standardise(exp(-Z$C^2 / 2)))
    table <- explain_pattern(clustered_source(process, intensity, 1000)(), Z, nsim = 1)$covariates
    true <- table$name %in% LETTERS[1:3]
    c(top = all(true[1:3]), all = all(table$selected[true]), useless = any(table$selected[!true]))
  })
  data.frame(outcome = rownames(outcomes), shares(outcomes))
})

# Both methods get the same pixels, less a quarter of the squares, and are scored on that quarter.
held_out_gains <- function(X, layers) {
  layers <- lapply(layers, function(Z) as.im(Z, W = as.mask(Window(X), eps = sqrt(area(X)) / 80)))
  pixels <- data.frame(lapply(layers, function(Z) if (Z$type == "factor") factor(c(Z$v)) else c(Z$v)))
  known <- stats::complete.cases(pixels)
  pixels$count <- c(pixellate(X, W = as.mask(layers[[1]]))$v)
  square <- function(index) (index - 1) %/% 16
  quarter <- c((square(row(layers[[1]]$v)) + 2 * square(col(layers[[1]]$v))) %% 4)
  continuous <- vapply(layers, function(Z) Z$type != "factor", logical(1))
  formula <- stats::reformulate(sprintf(ifelse(continuous, "s(%s)", "s(%s, bs = 're')"), names(layers)), "count")
  gains <- vapply(seq_len(replicates_or_few(4)^!quick) - 1, function(k) {
    seen <- known & quarter != k
    unseen <- known & quarter == k
    window <- owin(layers[[1]]$xrange, layers[[1]]$yrange, mask = matrix(seen, layers[[1]]$dim[1]))
    unitname(window) <- unitname(X)
    ours <- explain_pattern(X[window], layers, nsim = 1)
    theirs <- mgcv::bam(formula, stats::poisson, pixels[seen, ], select = TRUE, discrete = TRUE, drop.unused.levels = FALSE)
    rates <- list(c(predict(ours, layers)$v)[unseen], exp(predict(theirs, pixels[unseen, ])))
    vapply(rates, function(rate) {
      rate[is.na(rate)] <- mean(rate, na.rm = TRUE)
      sum(pixels$count[unseen] * log2(rate / mean(rate)))
    }, numeric(1))
  }, numeric(2))
  data.frame(ppgof = sum(gains[1, ]), bam = sum(gains[2, ])) / sum(pixels$count[known])
}

real <- list(
  bei = function() list(bei, bei.extra),
  gorillas = function() list(unmark(gorillas), gorillas.extra),
  clmfires = function() {
    layers <- clmfires.extra$clmcov100
    list(unmark(clmfires), layers)
  }
)
if (!is.null(option("data"))) {
  source("canada-data.R")
  real$canada <- canada_explained
}
study("explain-gain", crossed(pattern = names(real)), function(pattern) {
  suppressWarnings(do.call(held_out_gains, real[[pattern]]()))
})
