#' @export
print.covariate_pca <- function(x, ...) {
  check_format(x)
  cat("Principal components of", nrow(x$loadings), "covariates\n\n")
  print(round(rbind(x$loadings, `share of variance` = x$explained), 3))
  invisible(x)
}

#' @export
plot.covariate_pca <- function(x, ...) {
  check_graphics(...)
  check_format(x)
  shown <- utils::head(seq_along(x$components), 6)
  local_panels(length(shown))
  for (k in shown) {
    title <- sprintf("PC%d: %.0f%% of the variance", k, 100 * x$explained[k])
    draw_map(x$components[[k]], title, signed = TRUE, ...)
  }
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
