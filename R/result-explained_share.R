#' @export
print.explained_share <- function(x, ...) {
  if (!all(c("scale", "share", "lo", "hi") %in% names(x))) {
    return(NextMethod())
  }
  cat("Share of the variation beyond counting noise that the fit explains\n\n")
  print(data.frame(
    scale = vapply(x$scale, distance_text, "", attr(x, "units")),
    share = ifelse(is.na(x$share), "nothing to explain", percent(x$share)),
    `95 % interval` = ifelse(is.na(x$share), "", percent_range(x$lo, x$hi)), check.names = FALSE
  ), row.names = FALSE)
  invisible(x)
}

#' @rdname explained_share
#' @param x The result of `explained_share()`.
#' @param ... Graphical arguments, such as `main`.
#' @export
plot.explained_share <- function(x, ...) {
  check_graphics(...)
  local_panels(1)
  draw_shares(x, ...)
  invisible(x)
}
