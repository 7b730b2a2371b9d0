#' @export
plot.covariate_comparison <- function(x, ...) {
  check_graphics(...)
  check_format(x)
  images <- lapply(x$fits, predict)
  local_panels(4)
  draw_pair(images, c("Without the added covariate", "With it"), ...)
  draw_difference(images$with, images$without, ...)
  draw_calibration(x)
  invisible(x)
}
