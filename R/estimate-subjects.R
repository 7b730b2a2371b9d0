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
  fitted <- sample_slopes(data, tested, others)
  slopes <- fitted$slopes
  # A few events at one end give a wild slope, about which they say far less than about a usual one.
  information <- pmin(
    scores$information[, seq_len(ncol(slopes)), drop = FALSE], 4 * fitted$information
  )
  cells <- subject_cells(data$samples, slopes, information)
  open <- open_ends(data, tested)
  about <- do.call(rbind, unname(lapply(tested, `[[`, "about")))
  groups <- levels(data$samples$group)
  means <- lapply(seq_along(groups), function(g) {
    lapply(
      cells$columns, function(own) cell_mean(own$values, own$weights, matrix(cells$group == g))
    )
  })
  rows <- function(means, low, high) {
    table <- cbind(about, do.call(rbind, lapply(means, ratio_interval)), row.names = NULL)
    table$lo[low] <- 0
    table$hi[high] <- Inf
    table[is.na(table$ratio), c("ratio", "lo", "hi")] <- NA
    table
  }
  of_group <- function(g) rows(means[[g]], open$low[g, ], open$high[g, ])
  against_first <- function(g) {
    differences <- Map(mean_difference, means[[1]], means[[g]], list(cells$subject))
    own <- rows(differences, open$low[g, ] | open$high[1, ], open$high[g, ] | open$low[1, ])
    cbind(first = groups[1], second = groups[g], own)
  }
  own <- matrix(
    ifelse(information > 0, exp(slopes), NA), nrow(slopes), dimnames = list(NULL, about$term)
  )
  list(
    effects = do.call(rbind, lapply(seq_along(groups), function(g) {
      if (length(groups) == 1) of_group(g) else cbind(group = groups[g], of_group(g))
    })),
    ratios = do.call(rbind, lapply(seq_along(groups)[-1], against_first)),
    samples = cbind(data$samples, own)
  )
}

# Whether each group's effect could be as `low` or as `high` as any, since it has under three events
# in a category, or in the one that this is set against.
open_ends <- function(data, tested) {
  totals <- function(columns) rowsum(data$events * columns, data$samples$group[data$sample])
  ends <- Map(function(term, z) {
    columns <- term$linear(z)
    counts <- if (is.factor(z)) totals(columns) else totals(1 + 0 * columns) + Inf
    rest <- if (is.factor(z)) c(totals(1 - rowSums(columns))) else Inf
    list(low = counts < 3, high = 0 * (counts < 3) + rest < 3)
  }, tested, data$columns[names(tested)])
  lapply(c(low = "low", high = "high"), function(side) do.call(cbind, lapply(ends, `[[`, side)))
}

# The mean response of samples, as intensity_covariate() gives it.
sample_response <- function(data, bw, labels) {
  check_enough_subjects(data$samples)
  data <- with_centred_covariates(data)
  terms <- sample_terms(data)
  fit <- shared_fit(data, terms)
  rates <- Reduce(`*`, lapply(names(terms), function(name) {
    shared_curve(name, data, fit, terms)(data$columns[[name]])
  }))
  means <- c(rowsum(rates * data$background, data$sample) / rowsum(data$background, data$sample))
  levels <- tapply(data$samples$events / data$samples$area / means, data$samples$subject, mean)
  effects <- sample_effects(data, check_distinct(sample_scores(data, fit, terms), terms), terms)
  fields <- list(data.name = paste(labels, collapse = " and "), level = mean(levels))
  new_result(
    c(fields, effects[c("effects", "samples")], sample_fields(data, terms, names(terms), bw)),
    "sample_response"
  )
}

# What every result about samples holds.
sample_fields <- function(data, terms, shown, bw) {
  continuous <- sum(vapply(data$columns[shown], is.numeric, NA))
  if (!is.null(bw) && (!is_numbers(bw) || bw <= 0 || continuous != 1)) {
    stop_input("bw", "can be given for samples only as one positive number, for one covariate.")
  }
  fits <- lapply(stats::setNames(nm = levels(data$samples$group)), function(group) {
    own <- some_samples(data, data$samples$group == group)
    list(data = own, fit = shared_fit(own, terms))
  })
  list(
    curves = lapply(stats::setNames(nm = shown), sample_curves, data, fits, terms, bw),
    left_out = data$left_out, data = data$record,
    about = c(
      data[c("baseline", "given", "grid", "estimated")], list(covariates = length(data$columns)),
      list(controls = if (data$baseline == "controls") sum(data$background))
    )
  )
}

check_distinct <- function(scores, terms, arg = "covariate") {
  names <- unlist(lapply(terms, function(term) term$about$term))
  lost <- names[colSums(scores$information)[seq_along(names)] == 0]
  if (length(lost) > 0) {
    stop_input(
      arg,
      "has {.val {lost}}, which no sample can tell from the other covariates or from a constant.",
      "Drop a covariate that repeats another."
    )
  }
  scores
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
