#' Predict and simulate from a fitted intensity
#'
#' `predict()` gives the intensity \eqn{\hat\rho(Z(u))} in space, `as.function()`
#' gives \eqn{\hat\rho} itself, and `simulate()` draws Poisson patterns from it.
#'
#' @param object,x The result of [intensity_covariate()].
#' @param locations `NULL`, or points in any form that [as_pattern()] takes.
#' @param as A string: the class of the map. `"terra"` and `"stars"` carry the reference system,
#'   ready for `writeRaster()` or `write_stars()`.
#' @param relative Logical. Give the rate \eqn{\hat\rho} alone, without the baseline or the
#'   pattern's own total?
#' @param pattern `NULL`, or the name or number of one pattern, if there are several.
#' @param newdata `NULL`; or new covariates, as rasters or a data frame, for which to give
#'   \eqn{\hat\rho}. The attribute `outside` flags values that the fit has not seen.
#' @param nsim An integer: the number of patterns.
#' @param seed `NULL`, or an integer for [set.seed()]. R's random state is
#'   restored afterwards.
#' @param ... Must be empty.
#' @return
#' `predict()` returns an `im`, or a value for each of the `locations` (`NA`
#' outside the window). For several patterns it returns a list of `im`; see [fit_methods].
#' `locations` need a `pattern` only if each has its own covariates.
#'
#' `as.function()` returns a function that takes one vector for each covariate,
#' by name or in order, or one data frame or matrix of them. The ratio estimator
#' is `NA` far from any value that occurs in the window.
#'
#' `simulate()` returns a list of `ppp`, in the window of the data; for several
#' patterns, a list of such lists.
#' @examples
#' library(spatstat)
#' fit <- intensity_covariate(bei, bei.extra$elev)
#' plot(predict(fit))
#' predict(fit, locations = data.frame(x = 500, y = 250))
#' as.function(fit)(c(130, 140, 150))
#' simulate(fit, nsim = 2)
#' @export
predict.intensity_covariate <- function(object, locations = NULL, ...,
                                        as = c("im", "terra", "stars"), relative = FALSE,
                                        pattern = NULL, newdata = NULL) {
  check_dots(...)
  object <- completed(migrated(object))
  check_flag(relative, "relative")
  if (!is.null(newdata)) {
    check_unused(c(pattern = !is.null(pattern)), "with `newdata`")
    model <- list(seen = seen_in_table(object$domain$table), domain = object$domain, rows = TRUE)
    evaluate <- function(columns, count) list(intensity = rho_at(object, columns))
    return(
      predict_newdata(model, evaluate, newdata, locations, choose_one(as, "as"), NULL, NULL, NULL)
    )
  }
  if (relative) {
    object$per_pixel <- refit(object) * site_shares(object$domain$grid)
    # Patterns that share their sites share the rate too.
    if (!has_blocks(object$domain) && length(object$domain$patterns$names) > 0) pattern <- NULL
  }
  predicted(object, locations, pattern, choose_one(as, "as"))
}

#' @rdname predict.intensity_covariate
#' @export
as.function.intensity_covariate <- function(x, ...) {
  check_dots(...)
  x <- completed(migrated(x))
  fit <- x
  function(...) rho_at(fit, covariate_arguments(list(...), fit$domain$table$names))
}

#' @rdname predict.intensity_covariate
#' @export
simulate.intensity_covariate <- function(object, nsim = 1, seed = NULL, ...) {
  check_dots(...)
  simulate_fit(completed(migrated(object)), nsim, seed)
}

#' @export
print.intensity_covariate <- function(x, ...) {
  x <- completed(migrated(x))
  estimator <- c(reweight = "reweighted", ratio = "ratio")[[x$method]]
  cat("Intensity as a function of covariates (", estimator, " estimator)\n", sep = "")
  cat("data: ", x$data.name, "\n", sep = "")
  cat(
    length(x$domain$events$sites), " events ",
    if (length(x$domain$events$ends) > 1) paste("in", length(x$domain$events$ends), "patterns "),
    "on ", length(x$per_pixel), " pixels", if (has_baseline(x$domain)) ", relative to a baseline",
    "; covariates: ",
    toString(x$domain$table$names), "\n",
    sep = ""
  )
  print_bandwidth("bandwidth", x$bw)
  if (!identical(x$bw, x$bwref)) print_bandwidth("bandwidth of g*", x$bwref)
  if (!is.null(x[["clusters"]])) {
    cat("The confidence bands allow for clustering.\n")
  } else if (isTRUE(x[["clustered"]])) {
    print_notes(paste0(
      clustering_text(x$dispersion), ", so the confidence bands are too narrow. ",
      "Allow for it with clusters = \"any\"."
    ))
  }
  invisible(x)
}

#' @export
summary.intensity_covariate <- function(object, ...) {
  check_dots(...)
  object <- completed(migrated(object))
  table <- object$domain$table
  intensity <- fit_intensity(object)
  peak <- which.max(refit(object))
  fields <- list(
    fit = object, integral = sum(object$per_pixel), intensity = summary(intensity),
    peak = table_frame(table, table$values[peak, , drop = FALSE], table$levels[peak])
  )
  structure(fields, class = "summary.intensity_covariate")
}

#' @export
print.summary.intensity_covariate <- function(x, ...) {
  print(x$fit)
  cat("\nFitted intensity over the window (integral ", signif(x$integral, 5), "):\n", sep = "")
  print(x$intensity, digits = 3)
  cat("\nIt is highest at:\n")
  print(x$peak, row.names = FALSE, digits = 4)
  invisible(x)
}

#' Plot or tabulate a fitted intensity, with confidence bands
#'
#' For one continuous covariate, `plot()` draws \eqn{\hat\rho} with a pointwise
#' band (dark), a simultaneous band (light) and a rug of the events, once for
#' each category. For two, it draws \eqn{\hat\rho} over the pairs of values that
#' occur in the window. For more, it maps the intensity. Where a band reaches four
#' times the highest estimate, the axis is logarithmic; give `log = ""` for a linear one.
#'
#' @details
#' The bands come from the smooth bootstrap of a fit with 0.65 times the bandwidth, which
#' has less bias: patterns are drawn from it and refitted.
#' On the scale of \eqn{\sqrt{\hat\rho}}, their mean less the fit
#' estimates the smoothing bias. The bands are shifted to remove it, and are a fifth
#' wider than the replicates' spread to allow for the error in that shift. So they
#' need not be centred on the curve, though they always hold it. The simultaneous
#' band uses the largest standardised deviation along the curve. Where there are
#' almost no events the upper limit is at least that of a Poisson count of zero.
#'
#' The patterns are Poisson unless `clusters = "any"`. They are then clustered so as to match
#' the height and the integral of the residuals' pair correlation, which is what the
#' estimate's variance depends on. The bands cover less often at a sharp peak, and at values
#' that only a few pixels have.
#' Their random stream
#' is fixed: a fit always shows the same bands, and R's random state is untouched.
#'
#' @param x The result of [intensity_covariate()].
#' @param row.names,optional Ignored; required by the generic.
#' @param clusters,reach As in [intensity_covariate()]. The defaults are those of the fit.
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
                                              n = 256, clusters = x[["clusters"]],
                                              reach = if (!is.null(clusters)) x[["reach"]]) {
  check_names(setdiff(...names(), "stringsAsFactors"), names(formals()))
  x <- completed(migrated(x))
  x <- with_clusters(x, clusters, reach)
  table <- x$domain$table
  if (length(table$continuous) > 1) {
    rho <- refit(x) / rate_unit(x$domain)
    return(cbind(table_frame(table, table$values, table$levels), rho = rho))
  }
  rows <- curve_rows(table, n)
  cbind(table_frame(table, rows$values, rows$levels), bootstrap_bands(x, rows, level, nsim))
}

#' @rdname plot.intensity_covariate
#' @export
plot.intensity_covariate <- function(x, ..., level = 0.95, nsim = 999, clusters = x[["clusters"]],
                                     reach = if (!is.null(clusters)) x[["reach"]]) {
  check_graphics(...)
  x <- completed(migrated(x))
  plot_response(with_clusters(x, clusters, reach), level, nsim, ...)
  invisible(x)
}

# A test that does not need its kernel fit leaves that to be computed when it is asked for.

#' @export
`$.intensity_covariate` <- function(x, name) {
  .subset2(if (name %in% computed_fields) completed(x) else x, name, exact = FALSE)
}

#' @export
`[[.intensity_covariate` <- function(x, i, ...) {
  .subset2(if (isTRUE(i %in% computed_fields)) completed(x) else x, i, ...)
}
