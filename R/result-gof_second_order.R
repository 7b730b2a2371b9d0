#' @rdname plot_panels
#' @export
plot.gof_second_order <- function(x, ..., which = NULL) {
  check_graphics(...)
  check_format(x)
  curve <- x$curve
  axes <- setdiff(names(curve), c("estimate", "null", "sd"))
  plane <- function(...) draw_anisotropy(curve[(curve[["z"]] %||% 0) == 0, ], ...)
  draw_panels(list(
    curve = panel(function(...) draw_pair_profiles(curve, axes, x$units, ...), TRUE),
    directions = if (length(axes) > 1) panel(plane, aspect = 1), test = calibration_panel(x)
  ), which, ...)
  invisible(x)
}

#' @export
as.data.frame.gof_second_order <- function(x,
                                           row.names = NULL, # nolint: object_name_linter.
                                           optional = FALSE, ...) {
  check_format(x)
  x$curve
}
