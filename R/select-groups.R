# Bandwidths for a comparison of patterns.

# The selector that each pattern's replicates use, or NULL.
repeated_selectors <- function(domain, bw, choices) {
  lapply(bw, function(bw) {
    if (is.null(bw) && choices$method == "bootstrap") bw <- "boot"
    repeated <- choices$reselect && length(domain$table$continuous) == 1 && is.character(bw)
    # "nrd0" looks only at the pixels.
    if (repeated && choose_one(bw, "bw", selectors) != "nrd0") choose_one(bw, "bw", selectors)
  })
}

# Each pattern's bandwidth, that of g*, and the pilot's.
group_variances <- function(domain, bw, choices) {
  spatial <- is.null(domain$table)
  rows <- group_rows(domain$events)
  variance <- function(bw, arg, rows = TRUE) {
    if (!spatial) {
      sites <- domain$events$sites[rows]
      return(covariate_variance(bw %||% default_selector(domain), domain, arg, sites = sites))
    }
    if (is_numbers(bw) && bw > 0) bw <- diag(c(bw)^2, 2)
    spatial_variance(bw %||% "plugin", domain, arg, rows)
  }
  by_labels <- choices$method %in% c("permutation", "far pairs", "dealt")
  pooled <- if (spatial || by_labels) vapply(bw, is.null, logical(1))
  own <- setdiff(seq_along(bw), which(as.logical(pooled)))
  variances <- vector("list", length(bw))
  variances[own] <- Map(variance, bw[own], "bw", rows[own])
  if (any(pooled)) {
    # With one spatial bandwidth, the smoothing biases of the patterns cancel.
    sizes <- if (spatial) rep(1 / mean(1 / lengths(rows)), length(rows)) else lengths(rows)
    dim <- if (spatial) 2 else length(domain$table$continuous)
    widening <- (sum(lengths(rows)) / sizes)^((dim > 0) * 2 / (dim + 4))
    variances[pooled] <- lapply(widening[pooled], `*`, variance(NULL, "bw"))
  }
  list(
    bw = variances, bwref = if (!spatial) choices$reference %||% mean_matrix(variances),
    pilot = if (choices$method == "bootstrap") {
      smoothing(variance(choices$pilot, "pilot"), choices$reference)
    }
  )
}

mean_matrix <- function(matrices) Reduce(`+`, matrices) / length(matrices)
