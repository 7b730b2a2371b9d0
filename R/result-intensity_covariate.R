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
    how <- list(locations = locations, as = choose_one(as, "as"))
    return(predict_newdata(model, evaluate, newdata, how))
  }
  tell_of_baseline(object$domain, if (!missing(relative)) relative, "relative = TRUE")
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
  print_kernel_fit(x)
  print_step(new_step(if (has_narrow_bands(x)) {
    "plot() with clusters = \"any\" shows the response, with bands that allow for them"
  } else {
    "plot() shows the response, and predict() maps it"
  }))
  invisible(x)
}

has_narrow_bands <- function(fit) is.null(fit[["clusters"]]) && isTRUE(fit[["clustered"]])

print_kernel_fit <- function(x) {
  domain <- x$domain
  rates <- refit(x) / rate_unit(domain)
  highest <- intensity_text(max(rates, na.rm = TRUE), domain$grid)
  if (has_baseline(domain)) highest <- paste(highest, "where the baseline is average,")
  peak <- peak_values(x, which.max(rates))
  peak[] <- lapply(peak, function(z) if (is.numeric(z)) plain_number(z) else as.character(z))
  at <- paste("at", toString(paste(names(peak), "=", peak)))
  print_answer(
    paste0("How does the intensity of ", events_label(x$data.name), " vary?"),
    paste0(data_text(domain), ", ", assumption_text(x[["clusters"]] %||% "independent")),
    list(
      Highest = paste(highest, at),
      Patterns = sharing_text(domain, "The"),
      Estimator = c(reweight = "Reweighted kernel", ratio = "Ratio of kernels")[[x$method]],
      Bandwidth = bandwidth_text(x$bw),
      `Of the area` = if (!identical(x$bw, x$bwref)) bandwidth_text(x$bwref),
      Caution = if (has_narrow_bands(x)) {
        paste0(dispersion_text(x$dispersion), ", so clusters make the bands too narrow")
      }
    )
  )
}

peak_values <- function(fit, site) {
  table <- fit$domain$table
  table_frame(table, table$values[site, , drop = FALSE], table$levels[site])
}

# A matrix is given by its standard deviations.
bandwidth_text <- function(bw, names = rownames(bw)) {
  if (is.matrix(bw)) {
    toString(paste(plain_number(sqrt(diag(bw)), 4), "in", names))
  } else if (!is.null(bw)) {
    plain_number(bw, 4)
  }
}

#' @export
summary.intensity_covariate <- function(object, ...) {
  check_dots(...)
  object <- completed(migrated(object))
  fields <- list(
    fit = object, integral = sum(object$per_pixel), intensity = summary(fit_intensity(object)),
    peak = peak_values(object, which.max(refit(object)))
  )
  structure(fields, class = "summary.intensity_covariate")
}

#' @export
print.summary.intensity_covariate <- function(x, ...) {
  fit <- completed(migrated(x$fit))
  print_kernel_fit(fit)
  if (is.matrix(fit$bw)) {
    print_section("The bandwidth as a covariance matrix", as.data.frame(unclass(fit$bw)))
  }
  area <- readable_area(max(x$intensity), fit$domain$grid)
  print_section(
    paste0(
      "Events per ", area$name, " over the window (integral ", plain_number(x$integral, 5), ")"
    ),
    data.frame(as.list(area$factor * x$intensity), check.names = FALSE)
  )
  print_record(fit$domain$record)
  print_methods(c(data_methods(fit$domain), Cite = citation_text("intensity_covariate")))
  invisible(x)
}

#' Plot or tabulate a fitted intensity, with confidence bands
#'
#' For one continuous covariate, `plot()` draws \eqn{\hat\rho} with a pointwise
#' band (dark), a simultaneous band (light) and a rug of the events, once for
#' each category. For two, it draws \eqn{\hat\rho} over the pairs of values that
#' occur in the window. For more, or with `which = "map"`, it maps the intensity.
#' Where a band reaches four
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
#' @param which `NULL`, or the names or numbers of the panels to draw; see [plot_panels].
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
                                     reach = if (!is.null(clusters)) x[["reach"]], which = NULL) {
  check_graphics(...)
  x <- completed(migrated(x))
  draw_panels(response_panels(with_clusters(x, clusters, reach), level, nsim, ...), which, ...)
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
