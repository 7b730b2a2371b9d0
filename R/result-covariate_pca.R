#' @export
print.covariate_pca <- function(x, ...) {
  check_format(x)
  cat("Principal components of", nrow(x$loadings), "covariates\n\n")
  print(round(rbind(x$loadings, `share of variance` = x$explained), 3))
  invisible(x)
}

#' @rdname plot_panels
#' @export
plot.covariate_pca <- function(x, ..., which = NULL) {
  check_graphics(...)
  check_format(x)
  one <- function(k) {
    image <- x$components[[k]]
    title <- sprintf("PC%d: %s of the variance", k, percent(x$explained[k]))
    grid <- list(shape = rev(image$dim), step = c(image$xstep, image$ystep))
    map_panel(grid, function(...) draw_signed(image, title, ...))
  }
  numbers <- seq_along(x$components)
  panels <- stats::setNames(lapply(numbers, one), paste0("PC", numbers))
  draw_panels(with_spares(panels, 6), which, ...)
  invisible(x)
}

#' @export
as.data.frame.covariate_pca <- function(x,
                                        row.names = NULL, # nolint: object_name_linter.
                                        optional = FALSE, ...) {
  check_format(x)
  data.frame(
    as.data.frame(x$components[[1]])[1:2], lapply(x$components, function(z) as.data.frame(z)$value)
  )
}
