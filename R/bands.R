#' Plot or tabulate a fitted intensity, with confidence bands
#'
#' For one continuous covariate, `plot()` draws \eqn{\hat\rho} with a pointwise
#' band (dark), a simultaneous band (light) and a rug of the events, once for
#' each category. For two, it draws \eqn{\hat\rho} over the pairs of values that
#' occur in the window. For more, it maps the intensity.
#'
#' @details
#' The bands come from the smooth bootstrap: Poisson patterns are drawn from the
#' fit and refitted. On the scale of \eqn{\sqrt{\hat\rho}}, their mean less the fit
#' estimates the smoothing bias. The bands are shifted to remove it, and are a fifth
#' wider than the replicates' spread to allow for the error in that shift. So they
#' need not be centred on the curve, though they always hold it. The simultaneous
#' band uses the largest standardised deviation along the curve. Where there are
#' almost no events the upper limit is at least that of a Poisson count of zero.
#'
#' The bands assume independent events, and are too narrow for clustered ones. They
#' cover less often at a sharp peak or at the ends of the range. Their random stream
#' is fixed: a fit always shows the same bands, and R's random state is untouched.
#'
#' @param x The result of [intensity_covariate()].
#' @param row.names,optional Ignored; required by the generic.
#' @param level A number: the bands' confidence level.
#' @param nsim An integer: the number of bootstrap patterns.
#' @param n An integer: the number of covariate values, for each category.
#' @param ... For `plot()`, graphical arguments such as `main` and `xlim`.
#' @return `as.data.frame()` returns the covariates, `rho`, the pointwise limits
#'   `lo` and `hi`, and `lo_simultaneous` and `hi_simultaneous`. With several
#'   continuous covariates it has a row for each pixel, and no limits. `plot()`
#'   returns `x`, invisibly.
#' @examples
#' library(spatstat)
#' fit <- intensity_covariate(bei, bei.extra$grad)
#' plot(fit, level = 0.99)
#' head(as.data.frame(fit))
#' @rdname plot.intensity_covariate
#' @export
as.data.frame.intensity_covariate <- function(x,
                                              row.names = NULL, # nolint: object_name_linter.
                                              optional = FALSE, ..., level = 0.95, nsim = 999,
                                              n = 256) {
  check_names(setdiff(...names(), "stringsAsFactors"), names(formals()))
  check_format(x)
  table <- x$domain$table
  if (length(table$continuous) > 1) {
    rho <- x$per_pixel / pixel_area(x$domain$grid)
    return(cbind(table_frame(table, table$values, table$levels), rho = rho))
  }
  rows <- curve_rows(table, n)
  cbind(table_frame(table, rows$values, rows$levels), bootstrap_bands(x, rows, level, nsim))
}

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
  prepared <- rust(rs_bootstrap_curves, fit_spec(fit, table), seed = 0)
  roots <- matrix(sqrt(run_job(prepared$job, nsim)), ncol = nsim)
  # What one event adds to rho at its own value; not a number where no pixel is near.
  one_event <- prepared$inverse_area * stats::dnorm(0)
  known <- is.finite(one_event)
  # Removing the bias turns the kernel K into 2 K - K * K, whose estimate varies this much more.
  widening <- sqrt(4 - 4 * sqrt(2 / 3) + sqrt(1 / 2))
  if (length(table$continuous) == 0) widening <- 1
  deviations <- widening * (roots - rowMeans(roots))[known, , drop = FALSE]
  tails <- apply(deviations, 1, stats::quantile, c(1 - level, 1 + level) / 2, names = FALSE)
  spread <- pmax(sqrt(rowMeans(deviations^2)), sqrt(one_event[known] / 8))
  reach <- spread * stats::quantile(apply(abs(deviations) / spread, 2, max), level, names = FALSE)
  estimate <- prepared$observed[known]
  root <- pmax(2 * sqrt(estimate) - rowMeans(roots)[known], 0)
  lo <- pmin(pmax(root - tails[2, ], 0)^2, estimate)
  hi <- pmax((root - tails[1, ])^2, estimate, -log(1 - level) * one_event[known])
  bands <- matrix(NA_real_, length(known), 4)
  bands[known, ] <- c(lo, hi, pmin(lo, pmax(root - reach, 0)^2), pmax(hi, (root + reach)^2))
  colnames(bands) <- c("lo", "hi", "lo_simultaneous", "hi_simultaneous")
  rho <- replace(prepared$observed, is.nan(prepared$observed), NA)
  as.data.frame(cbind(rho, bands) / pixel_area(fit$domain$grid))
}
