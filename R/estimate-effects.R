# Sizes to stand beside a p-value: the effect of an added map, and the differences between patterns.

# A table's covariates as numbers whose effects can be stated: `values`, with a column of a size
# near one for each. A column's `unit` is its size in the user's units.
linear_columns <- function(table, grid) {
  areas <- rep_len(site_shares(grid), nrow(table$values))
  numeric <- lapply(seq_along(table$continuous), function(k) {
    numeric_columns(table$values[, k], table$continuous[k], table$periods[k])
  })
  parts <- c(numeric, lapply(names(table$categories), function(name) {
    category_columns(table$categories[[name]][table$levels], name, areas)
  }))
  fields <- lapply(parts, function(part) data.frame(part[names(part) != "values"]))
  c(do.call(rbind, fields), list(values = do.call(cbind, lapply(parts, `[[`, "values"))))
}

numeric_columns <- function(values, name, period, spread = NULL) {
  covariate <- name
  if (isTRUE(period > 0)) {
    name <- paste0(c("cos(", "sin("), name, ")")
    values <- cbind(cospi(2 * values / period), sinpi(2 * values / period))
    unit <- 1
  } else {
    unit <- signif(if (isTRUE(spread > 0)) spread else stats::sd(values), 2)
    values <- (values - mean(values)) / unit
  }
  list(
    covariate = covariate, term = name, unit = unit, change = paste("a rise of", unit, "in", name),
    measure = paste("mean", name), values = values
  )
}

# The largest dozen categories but one, each against the rest.
category_columns <- function(values, name, areas) {
  ranked <- utils::head(names(sort(-tapply(areas, values, sum))), 13)
  against <- if (nlevels(values) == length(ranked)) ranked[1] else "the rest"
  list(
    covariate = name, term = paste0(name, ": ", ranked[-1]), unit = 1,
    change = sprintf("having %s %s, against %s,", name, ranked[-1], against),
    measure = sprintf("share at %s %s", name, ranked[-1]),
    values = 1 * outer(as.character(values), ranked[-1], `==`)
  )
}

# The factor by which each change multiplies the intensity, from Rust's `slopes`.
effect_table <- function(columns, slopes) {
  ratios <- exp(interval_frame(slopes, "ratio"))
  data.frame(term = columns$term, change = columns$change, unit = columns$unit, ratios)
}

column_slopes <- function(fit, values, clustered) {
  rust(rs_slopes, list(
    domain = domain_part(fit$domain), hypothesis = hypothesis_part(fit), columns = values,
    clustered = clustered
  ))
}

added_effects <- function(fit, added, clustered) {
  columns <- linear_columns(added, fit$domain$grid)
  effect_table(columns, column_slopes(fit, columns$values, clustered))
}

# Each pattern's mean place, or mean covariates, less that of the first. The events of one of the
# `units` may depend on each other.
mean_differences <- function(domain, names, units) {
  events <- domain$events
  columns <- if (is.null(domain$table)) {
    list(measure = c("mean x", "mean y"), unit = domain$grid$step)
  } else {
    linear_columns(domain$table, domain$grid)
  }
  values <- columns$values[events$sites, , drop = FALSE] %||% cbind(events$x, events$y)
  rows <- group_rows(events)
  means <- lapply(rows, function(own) colMeans(values[own, , drop = FALSE]))
  # What each unit adds to a pattern's means, when that unit is left out.
  influence <- function(k) {
    centred <- sweep(values[rows[[k]], , drop = FALSE], 2, means[[k]])
    sums <- rowsum(cbind(1, centred), units[rows[[k]]])
    sums[, -1, drop = FALSE] / sqrt(length(rows[[k]]) * (length(rows[[k]]) - sums[, 1]))
  }
  first <- influence(1)
  difference <- function(k) {
    own <- influence(k)
    both <- rowsum(rbind(own, -first), c(rownames(own), rownames(first)))
    freedom <- max(min(nrow(own), nrow(first)) - 1, 1)
    margin <- stats::qt(0.975, freedom) * sqrt(colSums(both^2)) * columns$unit
    gap <- (means[[k]] - means[[1]]) * columns$unit
    margin[is.na(margin)] <- Inf
    data.frame(
      first = names[1], second = names[k], measure = columns$measure, difference = gap,
      lo = gap - margin, hi = gap + margin, row.names = NULL
    )
  }
  do.call(rbind, lapply(seq_along(names)[-1], difference))
}

# Each event alone or, with a `reach`, by its square of the window.
event_units <- function(domain, reach) {
  events <- domain$events
  if (is.null(reach)) {
    return(seq_along(events$sites))
  }
  side <- max(window_side(domain$grid) / 6, 2 * reach) / domain$grid$step
  events$x %/% side[1] * 1e6 + events$y %/% side[2]
}

# How much steeper each pattern's response is than the first's, as a log ratio for each change.
response_differences <- function(domain, clustered) {
  columns <- linear_columns(domain$table, domain$grid)
  names <- domain$patterns$names
  used <- which(pattern_sizes(domain) > 0)
  pairs <- expand.grid(column = seq_along(columns$term), pattern = used[-1])
  if (!nrow(pairs) %in% 1:48) {
    return(NULL)
  }
  owner <- site_blocks(domain$grid)
  values <- columns$values[, pairs$column, drop = FALSE] * outer(owner, pairs$pattern, `==`)
  data.frame(
    first = names[used[1]], second = names[pairs$pattern],
    measure = paste0("log effect (", sub(",$", "", columns$change[pairs$column]), ")"),
    interval_frame(column_slopes(list(domain = domain), values, clustered), "difference")
  )
}
