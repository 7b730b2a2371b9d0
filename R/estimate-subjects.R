# From samples to subjects, and from subjects to groups: weighted means, and their errors.

# The weights of estimates that differ by more than their `information` allows for. The excess is
# that of DerSimonian and Laird, but is never so small that one estimate has thrice the usual
# weight.
spread_weights <- function(values, information) {
  known <- information > 0
  own <- information[known]
  if (length(own) < 2) {
    return(1 * known)
  }
  deviations <- values[known] - stats::weighted.mean(values[known], own)
  excess <- (sum(own * deviations^2) - length(own) + 1) / max(
    sum(own) - sum(own^2) / sum(own), 1e-300
  )
  information / (1 + max(excess, 0.5 / stats::median(own)) * information)
}

# For each column of the samples' `values`, the `values` and `weights` of the cells. A cell is the
# samples of one `subject` in one `group`.
subject_cells <- function(samples, values, information) {
  cells <- sample_cells(samples)
  one <- function(k) {
    weights <- spread_weights(values[, k], information[, k])
    sums <- rowsum(cbind(weights * values[, k], weights, information[, k]), cells)
    means <- sums[, 1] / pmax(sums[, 2], 1e-300)
    list(values = unname(means), weights = unname(spread_weights(means, sums[, 3])))
  }
  first <- !duplicated(cells)
  list(
    columns = lapply(seq_len(ncol(values)), one), group = as.integer(samples$group)[first],
    subject = match(samples$subject, unique(samples$subject))[first]
  )
}

# The weighted mean of the cells that are `inside` a group, for each column of that matrix. Each
# cell's `influence` on it is widened for the share that the cell has in it.
cell_mean <- function(values, weights, inside) {
  across <- function(sums) rep(sums, each = nrow(inside))
  shares <- inside * weights
  shares <- shares / across(colSums(shares))
  mean <- colSums(shares * values)
  influence <- shares * (values - across(mean)) / sqrt(pmax(1 - shares, 1e-12))
  list(
    estimate = mean, influence = influence, variance = colSums(influence^2),
    freedom = replace(1 / colSums(shares^2) - 1, colSums(shares > 0) < 2, NA)
  )
}

# The second mean less the first. That is Welch's test for separate subjects, and the paired t-test
# for subjects that are in both.
mean_difference <- function(first, second, subject) {
  own <- list(estimate = second$estimate - first$estimate)
  if (anyDuplicated(subject) > 0) {
    variance <- colSums(rowsum(second$influence - first$influence, subject)^2)
    return(c(own, list(variance = variance, freedom = pmin(first$freedom, second$freedom))))
  }
  variance <- first$variance + second$variance
  freedom <- variance^2 / (first$variance^2 / first$freedom + second$variance^2 / second$freedom)
  c(own, list(variance = variance, freedom = freedom))
}

ratio_interval <- function(mean) {
  margin <- stats::qt(0.975, pmax(mean$freedom, 1)) * sqrt(mean$variance)
  margin[is.na(margin)] <- Inf
  exp(data.frame(ratio = mean$estimate, lo = mean$estimate - margin, hi = mean$estimate + margin))
}

# The `effects` in each group, their `ratios` to those of the first, and each sample's own.
sample_effects <- function(data, scores, tested, others = list()) {
  slopes <- sample_slopes(data, tested, others)
  information <- scores$information[, seq_len(ncol(slopes)), drop = FALSE]
  cells <- subject_cells(data$samples, slopes, information)
  about <- do.call(rbind, unname(lapply(tested, `[[`, "about")))
  groups <- levels(data$samples$group)
  means <- lapply(seq_along(groups), function(g) {
    lapply(
      cells$columns, function(own) cell_mean(own$values, own$weights, matrix(cells$group == g))
    )
  })
  rows <- function(means) {
    cbind(about, do.call(rbind, lapply(means, ratio_interval)), row.names = NULL)
  }
  against_first <- function(g) {
    differences <- Map(mean_difference, means[[1]], means[[g]], list(cells$subject))
    cbind(first = groups[1], second = groups[g], rows(differences))
  }
  own <- matrix(
    ifelse(information > 0, exp(slopes), NA), nrow(slopes), dimnames = list(NULL, about$term)
  )
  list(
    effects = if (length(groups) == 1) {
      rows(means[[1]])
    } else {
      do.call(rbind, Map(function(own, name) cbind(group = name, rows(own)), means, groups))
    },
    ratios = do.call(rbind, lapply(seq_along(groups)[-1], against_first)),
    samples = cbind(data$samples, own)
  )
}

# A covariate's response in each group, with a 95 % band, and in each sample, relative to the mean
# over the background. Each is the shared `fit` times a kernel smooth of the observed over the
# expected events. `fitted` are the terms of that fit.
sample_curves <- function(name, data, fit, fitted, bw = NULL) {
  z <- data$columns[[name]]
  axis <- curve_axis(data, z, unname(data$periods[name]), bw)
  pool <- data$events + data$background
  counts <- cbind(data$events, fit$expected, data$background, pool - fit$expected)
  sums <- vapply(split(seq_along(z), data$sample), function(rows) {
    axis$kernel(z[rows]) %*% counts[rows, , drop = FALSE]
  }, matrix(0, length(axis$at), 4))
  shared <- shared_curve(name, data, fit, fitted)(axis$at)
  # With controls, a group's odds also have the observed over the expected controls.
  signs <- c(1, -1, if (data$baseline == "controls") c(-1, 1))
  weights <- sample_weights(data$samples) / data$samples$events
  cells <- sample_cells(data$samples)
  group <- function(name) {
    own <- data$samples$group == name
    parts <- lapply(seq_along(signs), function(k) {
      rowsum(t(matrix(sums[, k, own], length(axis$at))) * weights[own], cells[own])
    })
    data.frame(group = name, value = axis$at, shared * pooled_ratio(parts, signs))
  }
  own <- shared * Reduce(`*`, lapply(seq_along(signs), function(k) sums[, k, ]^signs[k]))
  list(
    groups = do.call(rbind, lapply(levels(data$samples$group), group)), bw = axis$bw,
    samples = unname(replace(own, sums[, 2, ] < 2, NA))
  )
}

# The product of powers of some sums over subjects, with its interval.
pooled_ratio <- function(parts, signs) {
  shares <- lapply(parts, function(part) sweep(part, 2, colSums(part), `/`))
  influence <- Reduce(`+`, Map(`*`, shares, signs)) / sqrt(pmax(1 - shares[[2]], 1e-12))
  ratio <- ratio_interval(list(
    estimate = Reduce(`+`, Map(function(part, sign) sign * log(colSums(part)), parts, signs)),
    variance = colSums(influence^2), freedom = 1 / colSums(shares[[2]]^2) - 1
  ))
  ratio[!is.finite(ratio$hi) | apply(shares[[2]], 2, max) > 0.9, c("lo", "hi")] <- NA
  stats::setNames(replace(ratio, is.na(ratio), NA), c("rho", "lo", "hi"))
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
  size <- stats::median(data$samples$events) * sqrt(nrow(data$samples))
  bw <- bw %||% (0.9 * max(ends[3] - ends[2], (ends[4] - ends[1]) / 8) / 1.34 * max(size, 30)^-0.2)
  circular <- isTRUE(period > 0)
  at <- if (circular) seq(0, period, length.out = 65) else seq(ends[1], ends[4], length.out = 65)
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

# The mean response of samples, as intensity_covariate() gives it.
sample_response <- function(data, bw, labels) {
  check_enough_subjects(data$samples)
  terms <- sample_terms(data)
  fit <- shared_fit(data, terms)
  rates <- Reduce(`*`, lapply(names(terms), function(name) {
    shared_curve(name, data, fit, terms)(data$columns[[name]])
  }))
  means <- c(rowsum(rates * data$background, data$sample) / rowsum(data$background, data$sample))
  levels <- tapply(data$samples$events / data$samples$area / means, data$samples$subject, mean)
  effects <- sample_effects(data, sample_scores(data, fit, terms), terms)
  fields <- list(data.name = paste(labels, collapse = " and "), level = mean(levels))
  new_result(
    c(fields, effects[c("effects", "samples")], sample_fields(data, fit, terms, names(terms), bw)),
    "sample_response"
  )
}

# What every result about samples holds.
sample_fields <- function(data, fit, fitted, shown, bw) {
  continuous <- sum(vapply(data$columns[shown], is.numeric, NA))
  if (!is.null(bw) && (!is_numbers(bw) || bw <= 0 || continuous != 1)) {
    stop_input("bw", "can be given for samples only as one positive number, for one covariate.")
  }
  list(
    curves = lapply(stats::setNames(nm = shown), sample_curves, data, fit, fitted, bw),
    left_out = data$left_out, data = data$record,
    about = c(
      data[c("baseline", "given", "grid", "estimated")], list(covariates = length(data$columns)),
      list(controls = if (data$baseline == "controls") sum(data$background))
    )
  )
}

check_enough_subjects <- function(samples) {
  count <- length(unique(samples$subject))
  if (count < fewest_patterns) {
    stop_input(
      "X", "has {count} subject{?s} with events, too few for a p-value under 0.05.",
      "It takes {fewest_patterns}. For one sample at a time, use `clusters = \"any\"`.",
      refusal = "few_patterns"
    )
  }
}
