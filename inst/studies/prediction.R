# intensity_model(): its gain on squares that it never saw, beside mgcv::bam() and a lasso; and its
# loss when offered only placebos. --data=FOLDER adds the patterns in its subfolder `patterns`.
source("common.R")
source("scenes.R")

files <- dir(file.path(option("data", tempdir()), "patterns"), "[.]rds$", full.names = TRUE)
real <- c(
  list(
    bei = list(X = bei, Z = bei.extra), gorillas = list(X = gorillas, Z = gorillas.extra),
    clmfires = list(X = clmfires, Z = clmfires.extra$clmcov100)
  ),
  lapply(stats::setNames(files, sub("[.]rds$", "", basename(files))), readRDS)
)

# The lasso has a linear and a quadratic term for each covariate, and its penalty is chosen on
# squares.
lasso_rates <- function(pixels, seen, squares) {
  columns <- lapply(pixels[names(pixels) != "count"], function(z) {
    if (is.factor(z)) stats::model.matrix(~ z - 1) else cbind(scale(z), scale(z)^2)
  })
  x <- do.call(cbind, columns)
  folds <- match(squares[seen], unique(squares[seen])) %% 5 + 1
  fit <- glmnet::cv.glmnet(
    x[seen, ], pixels$count[seen], family = "poisson", foldid = folds, nlambda = 30
  )
  exp(c(stats::predict(fit, x, s = "lambda.min")))
}

bam_rates <- function(pixels, seen) {
  layers <- pixels[names(pixels) != "count"]
  terms <- sprintf(
    ifelse(vapply(layers, is.factor, NA), "s(%s, bs = 're')", "s(%s, k = 8)"), names(layers)
  )
  fit <- mgcv::bam(
    stats::reformulate(terms, "count"), stats::poisson, pixels[seen, ],
    select = TRUE, discrete = TRUE, drop.unused.levels = FALSE
  )
  exp(predict(fit, pixels))
}

# Each method gets the same pixels, less a quarter of the squares, and is scored on that quarter.
held_out_gains <- function(X, layers, methods, quarters = if (quick) 0 else 0:3) {
  mask <- as.mask(Window(X), eps = sqrt(area(X)) / 80)
  layers <- stats::setNames(lapply(layers, as.im, W = mask), make.names(names(layers)))
  pixels <- data.frame(
    lapply(layers, function(Z) if (Z$type == "factor") factor(c(Z$v)) else c(Z$v))
  )
  known <- which(stats::complete.cases(pixels) & c(mask$m))
  pixels <- droplevels(cbind(pixels, count = c(pixellate(unmark(X), W = mask)$v))[known, ])
  pixels <- Filter(function(z) length(unique(z)) > 1, pixels)
  at <- cbind(row(mask$m)[known] - 1, col(mask$m)[known] - 1) %/% 16
  quarter <- (at[, 1] + 2 * at[, 2]) %% 4
  gains <- vapply(quarters, function(k) {
    seen <- quarter != k
    window <- mask
    window$m[] <- seq_along(mask$m) %in% known[seen]
    vapply(methods, function(method) {
      rate <- switch(method,
        ours = predict(intensity_model(unmark(X)[window], layers, crs = NULL), pixels),
        bam = bam_rates(pixels, seen), lasso = lasso_rates(pixels, seen, paste(at[, 1], at[, 2]))
      )[!seen]
      sum(pixels$count[!seen] * log2(pmax(rate / mean(rate), 1e-12)))
    }, 1)
  }, numeric(length(methods)))
  stats::setNames(rowSums(rbind(gains)) / sum(pixels$count[quarter %in% quarters]), methods)
}

study("prediction-gain", crossed(pattern = names(real)), function(pattern) {
  methods <- strsplit(option("methods", "ours,bam,lasso"), ",")[[1]]
  data.frame(t(suppressWarnings(held_out_gains(real[[pattern]]$X, real[[pattern]]$Z, methods))))
})

# Twenty placebos, five at each range, for about 600 events.
flat <- as.im(1, square(1), dimyx = 64)
sources <- lapply(
  rep(c(0.02, 0.06, 0.15, 0.4), 5), placebo_source, Z = as.im(function(x, y) x, flat)
)
study("prediction-placebos", crossed(process = processes[c(1, 3, 6)]), function(process) {
  draw <- clustered_source(process, flat)
  gains <- replicate(runs_or_few(30), {
    maps <- stats::setNames(lapply(sources, function(source) source()), LETTERS[1:20])
    suppressWarnings(held_out_gains(draw(), maps, "ours", 0))
  })
  data.frame(runs = length(gains), gain = mean(gains), se = stats::sd(gains) / sqrt(length(gains)))
})
