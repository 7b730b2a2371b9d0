#' How much of the pattern does a fit explain?
#'
#' A p-value does not say how much the covariates explain, and a large one does not say that they
#' suffice. This gives the share of the pattern's variation that a fit accounts for, at several
#' spatial scales, each with a 95 % interval that allows for clustering.
#'
#' @details
#' The *scale* is the standard deviation of the Gaussian kernel through which the pattern is seen.
#' Seen that way, the density of events varies over the window. Part of that variation is counting
#' noise, which any finite number of events has. Of the rest, the *share* is the part that the fit
#' accounts for. It is one if the fit leaves only noise, zero if it does no better than the baseline
#' alone, and negative if it does worse. Clusters count as variation, so even the true intensity of
#' a clustered pattern has a share below one.
#'
#' Covariates are fitted by the log-linear spline model of `gof_covariate(clusters = "any")`,
#' whatever estimator the result used. A `ppm` has its coefficients fitted again, and a map is taken
#' as it is. A flexible fit would also explain some noise, so the window is cut into about 36
#' squares, and each is judged by a fit that has not seen it. `vignette("methods")` has the
#' equations.
#'
#' Where the events vary no more than counting noise would make them, there is nothing to explain,
#' and the share is `NA`.
#'
#' @section Independent patterns:
#' After `clusters = "within"`, the share is of the variation that recurs from pattern to pattern,
#' so clusters no longer count against the fit. `recurring` is the part of one pattern's variation
#' that recurs, which is the most that any fixed map could explain. The two split that variation
#' into three parts that sum to one. `explained` is what the fit accounts for. `unexplained` recurs
#' but is missed, so another covariate is worth looking for. `passing` belongs to one pattern alone.
#'
#' @section The verdict:
#' A test of sufficiency that allows for clusters has a `verdict`, which is one of three strings.
#'
#' * `"insufficient"`: the p-value is at most 0.05, so something else matters.
#' * `"sufficient"`: the test finds nothing, and the fit is known to explain most of the pattern.
#'   That is, the interval of the share lies above 75 %, both at the scale that is printed and at
#'   the finest default one. If you give a `reach`, shorter scales are left out. For one
#'   pattern, near pairs must also raise the variance of the residuals by less than a quarter.
#' * `"undecided"`: neither holds. The result's `reason` says why, and what would decide it.
#'
#' Such a result also holds these shares, as `explained`.
#'
#' @param result The result of [gof_covariate()], [gof_model()], [intensity_covariate()] or
#'   [intensity_model()]; of [explain_pattern()], for the selected covariates;
#'   of [compare_covariates()], for all its covariates together; or of
#'   [compare_patterns()] with covariates, for the patterns together. It may also be a `ppm` or a
#'   `kppm`. For a map from other software, give `gof_model(map, X = events)`.
#' @param scales `NULL`, or a numeric vector of scales, in the pattern's units. The default is 2, 4,
#'   8 and 16 % of the square root of the window's area.
#' @return A data frame of class `explained_share`, with the `scale`, the `share`, and its interval
#'   from `lo` to `hi`. Independent patterns add `recurring`, from `recurring_lo` to `recurring_hi`,
#'   and the three parts. `plot()` draws the share against the scale.
#' @examples
#' library(spatstat)
#' nests <- unique(unmark(gorillas))
#' fit <- intensity_covariate(nests, gorillas.extra[c("elevation", "vegetation")])
#' shares <- explained_share(fit)
#' shares
#' plot(shares)
#'
#' # A model from spatstat, at scales of 20 and 50 metres
#' explained_share(ppm(bei ~ elev + grad, data = bei.extra), c(20, 50))
#' @export
explained_share <- function(result, scales = NULL) {
  check_given("result")
  fit <- fit_of(result, "result")
  if (!is.null(scales)) check_scales(scales, fit$domain$grid)
  fit_shares(fit, scales)
}

default_scales <- function(grid) {
  unique(pmax(signif(c(0.02, 0.04, 0.08, 0.16) * window_side(grid), 2), rounded_up(max(grid$step))))
}

check_scales <- function(scales, grid) {
  if (!is_numbers(scales, 1:1000)) stop_input("scales", "must be up to 1,000 finite numbers.")
  pixel <- max(grid$step)
  longest <- max(window_side(grid) / 2, pixel)
  if (min(scales) < pixel * (1 - 1e-9) || max(scales) > longest) {
    small <- min(scales) < pixel
    stop_input(
      "scales", if (small) "has a value below a pixel." else "has a value too wide for the window.",
      paste(
        "Use scales from {signif(rounded_up(pixel), 2)} to",
        "{distance_as_given(-rounded_up(-longest), grid$units)}.",
        if (small) "For finer ones, fit with a larger `dimyx`."
      )
    )
  }
}

fit_shares <- function(fit, scales = NULL) {
  domain <- fit$domain
  scales <- as.numeric(scales %||% default_scales(domain$grid))
  # A model that has predicted its own held-out squares needs no refit.
  held_out <- if (!is.null(fit[["held_out"]])) pooled_intensity(domain, fit$held_out)
  if (!is.null(held_out)) fit[c("trend", "tested")] <- NULL
  shares <- rust(rs_shares, list(
    domain = domain_part(domain), hypothesis = hypothesis_part(fit), held_out = held_out,
    scales = scales
  ))
  table <- data.frame(scale = scales, interval_frame(shares$explained, "share"))
  if (are_replicates(domain)) {
    table <- cbind(table, recurring_parts(shares$recurring, table$share))
  }
  structure(table, units = domain$grid$units, class = c("explained_share", "data.frame"))
}

# What recurs, and the three parts into which that and the share split one pattern's variation.
recurring_parts <- function(intervals, share) {
  parts <- interval_frame(intervals, "recurring", c("recurring_lo", "recurring_hi"))
  explained <- parts$recurring * pmax(share, 0, na.rm = TRUE)
  cbind(parts, explained, unexplained = parts$recurring - explained, passing = 1 - parts$recurring)
}

# Rust's estimates and limits, with NA for none. The first column gets the `name`.
interval_frame <- function(intervals, name, limits = c("lo", "hi")) {
  columns <- lapply(intervals, function(values) replace(values, is.nan(values), NA))
  data.frame(stats::setNames(columns, c(name, limits)))
}
