#' Predict from, show and check an intensity model
#'
#' `predict()` maps the intensity, for the data or for new covariates such as a future climate.
#' `plot()` shows each covariate's importance, the response curves of the six most important, and
#' the map.
#'
#' @details
#' A response curve is the factor by which a covariate multiplies the intensity, on average over the
#' values that the others have at the events. Its 95 % band, and `se`, come from the curvature of
#' the likelihood. They are widened by how much more held-out squares vary than independent events
#' would.
#'
#' With `newdata` the intensity is that at the mean baseline, per unit of the fit's area. A warning
#' says if a covariate is outside the range that was seen, or in a new category, which gets no
#' effect. Rasters are predicted in the fit's reference system, unless they reach far beyond its
#' window.
#'
#' @param x,object The result of [intensity_model()].
#' @param newdata `NULL`, or rasters with the covariates' names, in any form that [as_covariate()]
#'   takes. Or a data frame with a column for each covariate, which gives a value for each row.
#' @param se Logical. Also give the standard error of the log intensity?
#' @param filename `NULL`, or a string: a file to write the map of `newdata` to, a few rows at a
#'   time. The rasters must share one grid, and may then be of any size. It needs the package terra.
#' @param locations `NULL`, or points in any form that [as_pattern()] takes.
#' @param curves Logical. Give the response curves, in place of the table of covariates?
#' @param window,dimyx `NULL`, or the region and the pixels of the new map, as in
#'   [intensity_covariate()].
#' @param row.names,optional Ignored; required by the generic.
#' @inheritParams predict.intensity_covariate
#' @param ... For `plot()`, graphical arguments for the map. For `residuals()`, arguments of
#'   [residuals.gof_covariate()]. Otherwise must be empty.
#' @return `predict()` returns a map, or a value for each row or each of the `locations`. Its
#'   attributes have the same form: `se` if that was asked for, and with `newdata` also `outside`,
#'   which flags extrapolation. With `filename` it returns a `SpatRaster` with those as layers.
#'
#'   `fitted()` returns the map for the data, and `residuals()` that of
#'   `gof_model(object, clusters = "any")`. `simulate()` returns a list of Poisson patterns.
#'   `summary()` adds the shares explained. `as.data.frame()` and `broom::tidy()` give the table of
#'   covariates. `update()` fits again with changed arguments.
#' @examples
#' library(spatstat)
#' fit <- intensity_model(bei, bei.extra)
#' summary(fit)
#' map <- predict(fit, se = TRUE)
#' plot(attr(map, "se"))
#' predict(fit, data.frame(elev = c(130, 150), grad = 0.1))
#' @export
predict.intensity_model <- function(object, newdata = NULL, locations = NULL, ..., se = FALSE,
                                    as = c("im", "terra", "stars"), window = NULL, dimyx = NULL,
                                    pattern = NULL, filename = NULL) {
  check_dots(...)
  object <- migrated(object)
  check_flag(se, "se")
  as <- choose_one(as, "as")
  if (!is.null(newdata)) {
    check_unused(c(pattern = !is.null(pattern)), "with `newdata`")
    model <- list(seen = object$axes, domain = object$domain, rows = TRUE)
    evaluate <- function(columns, count) model_prediction(object, columns, se)
    return(predict_newdata(model, evaluate, newdata, locations, as, window, dimyx, filename))
  }
  check_without_newdata(window, dimyx, filename)
  map <- predicted(object, locations, pattern, as)
  if (se) {
    object$per_pixel <- model_errors(object, object$codes) * site_unit(object$domain)
    attr(map, "se") <- predicted(object, locations, if (has_blocks(object$domain)) pattern, as)
  }
  map
}

#' @rdname predict.intensity_model
#' @export
fitted.intensity_model <- function(object, ...) predict(object, ...)

#' @rdname predict.intensity_model
#' @export
residuals.intensity_model <- function(object, ...) {
  residuals(with_own_stream(gof_model(object, clusters = "any")), ...)
}

#' @rdname predict.intensity_model
#' @export
simulate.intensity_model <- function(object, nsim = 1, seed = NULL, ...) {
  simulate.intensity_covariate(object, nsim, seed, ...)
}

#' @rdname predict.intensity_model
#' @export
plot.intensity_model <- function(x, ..., pattern = NULL) {
  check_graphics(...)
  x <- migrated(x)
  names <- utils::head(x$covariates$name, 6)
  local_panels(2 + length(names))
  plot_importance(x$covariates)
  for (name in names) plot_factor(model_curve(name, x), name)
  draw_model_map(x, pattern, "Fitted intensity", ...)
  invisible(x)
}

draw_model_map <- function(fit, pattern, title, ...) {
  grid <- fit$domain$grid
  if (has_blocks(fit$domain)) {
    pattern <- pattern_number(pattern %||% which.max(pattern_sizes(fit$domain)), fit$domain)
    title <- paste0(title, ": ", names(grid$blocks)[pattern])
  }
  draw_pair(list(predicted(fit, NULL, pattern, "im")), title, ..., unit = intensity_unit(grid))
}

#' @rdname predict.intensity_model
#' @export
as.data.frame.intensity_model <- function(x,
                                          row.names = NULL, # nolint: object_name_linter.
                                          optional = FALSE, ..., curves = FALSE) {
  x <- migrated(x)
  check_flag(curves, "curves")
  if (curves) do.call(rbind, lapply(x$covariates$name, model_curve, x)) else x$covariates
}

#' @rdname predict.intensity_model
#' @exportS3Method generics::tidy
tidy.intensity_model <- function(x, ...) as_tidy(as.data.frame(x)) # nolint: object_name_linter.

#' @export
print.intensity_model <- function(x, ...) {
  x <- migrated(x)
  print_model(x, 8)
  invisible(x)
}

print_model <- function(x, rows) {
  table <- x$covariates
  cat("Intensity model of ", x$data.name, "\n\n", sep = "")
  print_paragraph(c(
    sentence("It has {length(x$domain$events$sites)} events and {nrow(table)} covariate{?s}."),
    gain_sentence(x), if (!x$converged) "The fit did not converge."
  ))
  shown <- data.frame(
    format(table["name"], justify = "left"), importance = percent(table$importance)
  )
  print(utils::head(shown, rows), row.names = FALSE)
  if (nrow(table) > rows) cat(" and", nrow(table) - rows, "more; see summary()\n")
}

gain_sentence <- function(fit) {
  limits <- round(c(fit$gain, fit$gain_interval), 2)
  sprintf(
    "On held-out squares the model gains %s bits per event, with an AUC of %.2f.",
    with_interval(limits[1], limits[2], limits[3]), fit$auc
  )
}

#' @rdname predict.intensity_model
#' @export
summary.intensity_model <- function(object, ...) {
  check_dots(...)
  object <- migrated(object)
  fields <- unclass(object)[c("covariates", "gain", "auc", "converged")]
  structure(
    c(fields, list(explained = fit_shares(object), fit = object)), class = "summary.intensity_model"
  )
}

#' @export
print.summary.intensity_model <- function(x, ...) {
  print_model(migrated(x$fit), Inf)
  cat("\n")
  print(x$explained)
  invisible(x)
}
