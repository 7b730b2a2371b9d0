#' @rdname compare_covariates
#' @param x The result of `compare_covariates()`.
#' @param pattern `NULL`, or the name or number of the pattern to show, if there are several. The
#'   default is that in which the fits differ most.
#' @export
plot.covariate_comparison <- function(x, ..., pattern = NULL) {
  check_graphics(...)
  x <- migrated(x)
  pattern <- pattern %||% if (!is.null(x[["by_pattern"]])) which.max(abs(x$by_pattern$residual))
  fits <- compared_fits(x)
  kernel <- inherits(fits$with, "intensity_covariate")
  images <- if (kernel) {
    lapply(fits, predict, pattern = pattern, relative = has_baseline(fits$with$domain))
  } else {
    lapply(fits, function(fit) predicted(visible_fit(fit), NULL, pattern, "im"))
  }
  suffix <- if (!is.null(pattern)) {
    paste0(": ", x$fits$with$domain$patterns$names[pattern_number(pattern, x$fits$with$domain)])
  }
  unit <- if (kernel) rate_label(fits$with) else intensity_unit(fits$with$domain$grid)
  local_panels(4)
  draw_pair(images, paste0(c("Without the added covariate", "With it"), suffix), ..., unit = unit)
  draw_difference(images$with, images$without, ..., unit = unit)
  draw_calibration(x)
  invisible(x)
}

#' @export
as.data.frame.covariate_comparison <- function(x,
                                               row.names = NULL, # nolint: object_name_linter.
                                               optional = FALSE, ...) {
  x <- migrated(x)
  site_frame(x$fits$with$domain$grid, lapply(compared_fits(x), fit_intensity))
}
