#' @rdname compare_covariates
#' @param x The result of `compare_covariates()`.
#' @param pattern `NULL`, or the name or number of the pattern to show, if there are several. The
#'   default is that in which the fits differ most.
#' @param which `NULL`, or the names or numbers of the panels to draw; see [plot_panels].
#' @export
plot.covariate_comparison <- function(x, ..., pattern = NULL, which = NULL) {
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
  domain <- fits$with$domain
  k <- if (!is.null(pattern)) pattern_number(pattern, domain)
  titles <- c(without = "Without the added covariate", with = "With it")
  if (!is.null(k)) {
    titles[] <- paste0(titles, ": ", domain$patterns$names[k])
    domain <- fit_of_pattern(fits$with, k)$domain
  }
  unit <- if (kernel) rate_label(fits$with) else intensity_unit(domain$grid)
  difference <- function(...) draw_difference(images$with, images$without, ..., unit = unit)
  draw_panels(c(
    map_panels(domain$grid, images, titles, unit, function(k) draw_events(domain)),
    list(difference = map_panel(domain$grid, difference), test = calibration_panel(x))
  ), which, ...)
  invisible(x)
}

#' @export
as.data.frame.covariate_comparison <- function(x,
                                               row.names = NULL, # nolint: object_name_linter.
                                               optional = FALSE, ...) {
  x <- migrated(x)
  site_frame(x$fits$with$domain$grid, lapply(compared_fits(x), fit_intensity))
}
