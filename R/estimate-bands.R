# Confidence bands for the response.

# Evenly spaced values over the range of each category.
curve_rows <- function(table, n) {
  check_count(n, "n", least = 2)
  check_limit(n * max(table$levels, 1), "lags", "n", "rows", "Use a smaller `n`.")
  parts <- if (is.null(table$levels)) list(table$values) else split(table$values, table$levels)
  values <- lapply(parts, function(z) unique(seq(min(z), max(z), length.out = n)))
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
  prepared <- rust(rs_bootstrap_curves, list(
    domain = domain_part(fit$domain, table = table), smoothing = fit$model, method = fit$method,
    seed = 0
  ))
  roots <- matrix(sqrt(run_job(prepared$job, nsim)), ncol = nsim)
  # What one event adds to rho at its own value; not a number where no pixel is near.
  one_event <- prepared$inverse_area * stats::dnorm(0)
  known <- is.finite(one_event)
  # Removing the bias turns the kernel K into 2 K - K * K, whose estimate varies this much more.
  widening <- sqrt(4 - 4 * sqrt(2 / 3) + sqrt(1 / 2))
  if (length(table$continuous) == 0) widening <- 1
  centre <- rowMeans(roots)
  deviations <- widening * (roots - centre)[known, , drop = FALSE]
  tails <- apply(deviations, 1, stats::quantile, c(1 - level, 1 + level) / 2, names = FALSE)
  spread <- pmax(sqrt(rowMeans(deviations^2)), sqrt(one_event[known] / 8))
  margin <- spread * stats::quantile(apply(abs(deviations) / spread, 2, max), level, names = FALSE)
  estimate <- prepared$observed[known]
  root <- pmax(2 * sqrt(estimate) - centre[known], 0)
  lo <- pmin(pmax(root - tails[2, ], 0)^2, estimate)
  hi <- pmax((root - tails[1, ])^2, estimate, -log(1 - level) * one_event[known])
  bands <- matrix(NA_real_, length(known), 4)
  bands[known, ] <- c(lo, hi, pmin(lo, pmax(root - margin, 0)^2), pmax(hi, (root + margin)^2))
  colnames(bands) <- c("lo", "hi", "lo_simultaneous", "hi_simultaneous")
  rho <- replace(prepared$observed, is.nan(prepared$observed), NA)
  as.data.frame(cbind(rho, bands) / pixel_area(fit$domain$grid))
}
