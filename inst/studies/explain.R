# explain_pattern(): its gain on squares that it never saw, beside mgcv::bam(); how it ranks true
# covariates; and how often it selects a placebo. Needs --data=FOLDER.
source("common.R")
source("scenes.R")
source("canada-data.R")

# Both methods get the same pixels, less a quarter of the squares, and are scored on that quarter.
held_out_gains <- function(X, layers) {
  mask <- as.mask(Window(X), eps = sqrt(area(X)) / 80)
  layers <- lapply(layers, as.im, W = mask)
  continuous <- vapply(layers, function(Z) Z$type != "factor", logical(1))
  pixels <- data.frame(lapply(layers, function(Z) c(Z$v)))
  pixels[!continuous] <- lapply(pixels[!continuous], factor)
  known <- stats::complete.cases(pixels) & c(mask$m)
  pixels$count <- c(pixellate(X, W = mask)$v)
  square <- function(index) (index - 1) %/% 16
  quarter <- c((square(row(mask$m)) + 2 * square(col(mask$m))) %% 4)
  terms <- sprintf(ifelse(continuous, "s(%s)", "s(%s, bs = 're')"), names(layers))
  gains <- vapply(if (quick) 0 else 0:3, function(k) {
    seen <- known & quarter != k
    unseen <- known & quarter == k
    window <- mask
    window$m[] <- seen
    ours <- explain_pattern(X[window], layers, nsim = 1, crs = NULL)
    theirs <- mgcv::bam(
      stats::reformulate(terms, "count"), stats::poisson, pixels[seen, ],
      select = TRUE, discrete = TRUE, drop.unused.levels = FALSE
    )
    rates <- lapply(c("selected", "helpful"), function(from) {
      c(predict(ours, layers, from = from)$v)[unseen]
    })
    rates$bam <- exp(predict(theirs, pixels[unseen, ]))
    vapply(rates, function(rate) {
      rate[is.na(rate)] <- mean(rate, na.rm = TRUE)
      sum(pixels$count[unseen] * log2(rate / mean(rate)))
    }, numeric(1))
  }, c(selected = 0, helpful = 0, bam = 0))
  data.frame(t(rowSums(gains) / sum(pixels$count[known])))
}

canada <- canada_data(option("data", if (quick) mock_canada()))
real <- list(
  bei = list(bei, bei.extra), gorillas = list(unmark(gorillas), gorillas.extra),
  clmfires = list(unmark(clmfires), clmfires.extra$clmcov100),
  canada = list(canada$fires[["2015"]], canada_layers(canada, "2015"))
)
study("explain-gain", crossed(pattern = names(real)), function(pattern) {
  suppressWarnings(do.call(held_out_gains, real[[pattern]]))
})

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
