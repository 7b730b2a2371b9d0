# The response curves of samples and of their groups.

# A covariate's response in each group, with a 95 % band, and in each sample, relative to the mean
# over the background. `fits` has each group's `data` and shared `fit` to the `terms`.
sample_curves <- function(name, data, fits, terms, bw = NULL) {
  axis <- curve_axis(data, data$columns[[name]], unname(data$periods[name]), bw)
  parts <- lapply(fits, function(own) group_curve(name, own$data, own$fit, terms, axis))
  groups <- Map(
    function(part, group) data.frame(group, value = axis$at, part$group), parts, names(parts)
  )
  samples <- do.call(cbind, lapply(parts, `[[`, "samples"))
  list(
    groups = do.call(rbind, unname(groups)), bw = axis$bw,
    samples = unname(samples[, order(order(data$samples$group)), drop = FALSE])
  )
}

# A kernel smooth of the observed over the expected events. The fit gives each sample's level, and
# the other covariates. Of this one only its slope is kept, which removes the kernel's bias at the
# ends.
group_curve <- function(name, data, fit, terms, axis) {
  z <- data$columns[[name]]
  factor <- shared_curve(name, data, fit, terms)(z)
  linear <- terms[[name]]$linear
  line <- stats::lm.wfit(
    cbind(1, linear(z)), log(pmax(factor, 1e-300)), pooled_weights(data, data$events)
  )
  slopes <- replace(line$coefficients, is.na(line$coefficients) | is.factor(z), 0)[-1]
  slope <- function(z) exp(pmin(c(linear(z) %*% slopes), 600))
  expected <- data$background * exp(pmin(fit$eta, 600))
  counts <- cbind(data$events, expected / pmax(factor, 1e-300) * slope(z))
  sums <- vapply(split(seq_along(z), data$sample), function(rows) {
    axis$kernel(z[rows]) %*% counts[rows, , drop = FALSE]
  }, matrix(0, length(axis$at), 2))
  weights <- sample_weights(data$samples) / data$samples$events
  part <- function(k) rowsum(t(sums[, k, ]) * weights, data$samples$subject)
  ratio <- pooled_ratio(part(1), part(2))
  # A sample's curve is left out where it would rest on under two events.
  known <- pmax(sums[, 1, ], sums[, 2, ] * ratio$rho) >= 2
  list(
    group = slope(axis$at) * ratio,
    samples = slope(axis$at) * ifelse(known & sums[, 2, ] > 0, sums[, 1, ] / sums[, 2, ], NA)
  )
}

# The ratio of two sums over subjects, with its interval.
pooled_ratio <- function(observed, expected) {
  shares <- lapply(list(observed, expected), function(part) sweep(part, 2, colSums(part), `/`))
  influence <- (shares[[1]] - shares[[2]]) / sqrt(pmax(1 - shares[[2]], 1e-12))
  ratio <- ratio_interval(list(
    estimate = log(colSums(observed) / colSums(expected)), variance = colSums(influence^2),
    freedom = 1 / colSums(shares[[2]]^2) - 1
  ))
  ratio[!is.finite(ratio$hi) | apply(shares[[2]], 2, max) > 0.9, c("lo", "hi")] <- NA
  ratio$ratio[!is.finite(ratio$ratio) | colSums(expected) < 1e-6 * max(colSums(expected))] <- NA
  stats::setNames(ratio, c("rho", "lo", "hi"))
}

# The values `at` which a curve is given, which span the middle 98 % of the events, and the
# `kernel` that weighs other values for each.
curve_axis <- function(data, z, period, bw) {
  if (is.factor(z)) {
    at <- factor(levels(z), levels(z))
    return(list(at = at, kernel = function(z) 1 * outer(seq_along(at), as.integer(z), `==`)))
  }
  ends <- weighted_quantiles(z, pooled_weights(data, data$events), c(0.01, 0.25, 0.75, 0.99))
  if (ends[1] == ends[4]) ends[c(1, 4)] <- range(z)
  circular <- isTRUE(period > 0)
  if (circular) ends <- period * c(0, 3 / 8, 5 / 8, 1)
  size <- stats::median(data$samples$events) * sqrt(nrow(data$samples))
  bw <- bw %||% (0.9 * max(ends[3] - ends[2], (ends[4] - ends[1]) / 8) / 1.34 * max(size, 30)^-0.2)
  at <- seq(ends[1], ends[4], length.out = 65)
  kernel <- function(z) {
    gaps <- outer(at, z, `-`)
    if (circular) gaps <- (gaps + period / 2) %% period - period / 2
    exp(-(gaps / bw)^2 / 2)
  }
  list(at = at, kernel = kernel, bw = bw)
}

# One covariate's factor in a shared fit, as a function, with a mean of one over the background.
shared_curve <- function(name, data, fit, fitted) {
  widths <- function(part) {
    vapply(
      names(fitted), function(k) ncol(term_columns(fitted[k], lapply(data$columns, `[`, 1), part)),
      1
    )
  }
  own <- rep(rep(names(fitted), 2), c(widths("linear"), widths("bends"))) == name
  eta <- function(z) {
    values <- stats::setNames(list(z), name)
    columns <- lapply(c("linear", "bends"), term_columns, terms = fitted[name], columns = values)
    c(do.call(cbind, columns) %*% fit$coefficients[own])
  }
  all <- eta(data$columns[[name]])
  mean <- stats::weighted.mean(exp(all - max(all)), pooled_weights(data, data$background))
  function(z) exp(eta(z) - max(all)) / mean
}
