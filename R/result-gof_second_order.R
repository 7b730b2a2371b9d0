#' @export
plot.gof_second_order <- function(x, ...) {
  check_graphics(...)
  check_format(x)
  curve <- x$curve
  axes <- setdiff(names(curve), c("estimate", "null", "sd"))
  local_panels(2 + (length(axes) > 1))
  if (length(axes) > 1) graphics::layout(rbind(c(1, 1), 2:3))
  plot_profiles(curve, axes, x$units, ...)
  if (length(axes) > 1) plot_anisotropy(curve[(curve[["z"]] %||% 0) == 0, ])
  draw_calibration(x)
  invisible(x)
}

#' @export
as.data.frame.gof_second_order <- function(x,
                                           row.names = NULL, # nolint: object_name_linter.
                                           optional = FALSE, ...) {
  check_format(x)
  x$curve
}
