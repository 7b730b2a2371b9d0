# Confidence bands for the response.

# Evenly spaced values over the range of each category, or over the part of that on an `axis`.
curve_rows <- function(table, n, axis = NULL) {
  check_count(n, "n", least = 2)
  check_limit(n * max(table$levels, 1), "lags", "n", "rows", "Use a smaller `n`.")
  parts <- if (is.null(table$levels)) list(table$values) else split(table$values, table$levels)
  along <- function(z) {
    ends <- c(min(z), max(z))
    if (!is.null(axis)) ends <- pmin(pmax(axis$range, ends[1]), ends[2])
    if (isTRUE(axis$log)) {
      ends[1] * (ends[2] / ends[1])^seq(0, 1, length.out = n)
    } else {
      seq(ends[1], ends[2], length.out = n)
    }
  }
  values <- lapply(parts, function(z) unique(along(z)))
  list(
    values = matrix(unlist(values, use.names = FALSE)),
    levels = if (!is.null(table$levels)) rep(seq_along(values), lengths(values))
  )
}

bootstrap_bands <- function(fit, rows, level, nsim) {
  check_probability(level, "level")
  check_replicates(nsim, least = 19)
  check_limit(nsim * nrow(rows$values), "pixels", "nsim", "values", "Use a smaller `nsim` or `n`.")
  table <- extend_table(fit$domain$table, rows$values, rows$levels)
  smooth <- length(table$continuous) > 0
  process <- band_process(fit)
  narrow <- smoothing(fit$model$bw * if (smooth) band_bandwidth^2 else 1, NULL)
  prepared <- rust(rs_bootstrap_curves, list(
    domain = domain_part(fit$domain, table = table),
    smoothing = narrow, method = fit$method, process = process, seed = 0
  ))
  replicates <- matrix(run_job(prepared$job, nsim), ncol = nsim)
  if (identical(fit[["clusters"]], "within")) {
    replicates <- resampled_curves(fit, table, narrow, rowMeans(sqrt(replicates)), nsim)
  }
  rho <- refit(fit, table)[-seq_along(fit$per_pixel)]
  size <- grid_size(fit$domain$grid)
  # What one event adds to rho at its own value; not a number where no pixel is near.
  one_event <- prepared$inverse_area * stats::dnorm(0)
  # Where a whole cluster may be missing by chance, it takes the place of one event.
  density <- sum(fit$per_pixel) / size / pixel_area(fit$domain$grid)
  one_event <- one_event * (1 + density / (process$kappa %||% Inf))
  known <- is.finite(one_event + rho)
  # Controls are a sample too, and add to the variance in proportion to the odds of a case.
  odds <- prepared$observed * size / control_count(fit$domain)
  limits <- band_limits(
    prepared$observed[known], replicates[known, , drop = FALSE], one_event[known], level,
    (if (smooth) bias_widening else 1) * sqrt(1 + odds[known])
  )
  bands <- matrix(NA_real_, length(known), 4, dimnames = list(NULL, colnames(limits)))
  bands[known, ] <- limits
  bands[, c(1, 3)] <- pmin(bands[, c(1, 3)], rho)
  bands[, c(2, 4)] <- pmax(bands[, c(2, 4)], rho)
  as.data.frame(cbind(rho = replace(rho, is.nan(rho), NA), bands) / rate_unit(fit$domain))
}

# Curves whose roots vary about `centre` as they do when whole patterns get random weights. Few
# patterns give an uncertain spread, which is widened as Student's t is.
resampled_curves <- function(fit, table, smoothing, centre, nsim) {
  sizes <- Filter(function(size) size > 0, pattern_sizes(fit$domain))
  count <- length(sizes)
  own <- vapply(split(fit$domain$events$sites, rep(seq_len(count), sizes)), function(sites) {
    kernel_fit(table, sites, smoothing, fit$method)$rho[-seq_along(fit$per_pixel)]
  }, centre)
  own <- matrix(own, ncol = count)
  weights <- with_own_stream(matrix(stats::rexp(count * nsim), count))
  curves <- own %*% sweep(weights, 2, sum(sizes) / colSums(weights * sizes), `*`)
  widening <- sqrt((count + 1) / (count - 1)) * stats::qt(0.975, count - 1) / stats::qnorm(0.975)
  pmax(centre + widening * (sqrt(curves) - rowMeans(sqrt(curves))), 0)^2
}

# The fit, with what its bands are to allow for.
with_clusters <- function(fit, clusters, reach) {
  check_any_clusters(check_clusters(clusters), reach, NULL, NULL)
  check_reach(reach, fit$domain$grid)
  if (identical(clusters, "within") && !are_replicates(fit$domain)) {
    stop_input("clusters", "can be \"within\" only for a fit that was made with it.")
  }
  fit[c("clusters", "reach")] <- list(clusters, reach)
  fit
}

# A curve's variance depends on the clustering only through the pair correlation, so a Thomas
# process that matches the data's stands for any other.
band_process <- function(fit) {
  request <- list(domain = domain_part(fit$domain), reach = fit[["reach"]])
  parameters <- if (identical(fit[["clusters"]], "any")) rust(rs_match_clusters, request)
  process_part(if (!is.null(parameters)) "Thomas", parameters)
}

# The bands come from a fit with this share of the bandwidth. At the full one, the bias that is
# left after correction exceeds the noise where the covariate's values thin out.
band_bandwidth <- 0.65

# Removing the bias turns the kernel K into 2 K - K * K, whose estimate varies this much more.
bias_widening <- sqrt(4 - 4 * sqrt(2 / 3) + sqrt(1 / 2))

# On the scale of the square root, where the variance hardly depends on the mean.
band_limits <- function(estimate, replicates, one_event, level, widening) {
  roots <- sqrt(replicates)
  centre <- rowMeans(roots)
  deviations <- widening * (roots - centre)
  tails <- apply(deviations, 1, stats::quantile, c(1 - level, 1 + level) / 2, names = FALSE)
  spread <- pmax(sqrt(rowMeans(deviations^2)), sqrt(one_event / 8))
  margin <- spread * stats::quantile(apply(abs(deviations) / spread, 2, max), level, names = FALSE)
  root <- pmax(2 * sqrt(estimate) - centre, 0)
  lo <- pmax(root - tails[2, ], 0)^2
  hi <- pmax((root - tails[1, ])^2, -log(1 - level) * one_event)
  cbind(
    lo, hi,
    lo_simultaneous = pmin(lo, pmax(root - margin, 0)^2),
    hi_simultaneous = pmax(hi, (root + margin)^2)
  )
}
