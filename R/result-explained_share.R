#' @export
print.explained_share <- function(x, ...) {
  if (!all(c("scale", "share", "lo", "hi") %in% names(x))) {
    return(NextMethod())
  }
  print_shares(x)
  print_step(new_step("check_chance() says whether unrelated maps would have explained as much"))
  invisible(x)
}

print_shares <- function(x) {
  within <- !is.null(x[["passing"]])
  cat("Share of the", if (within) "recurring variation" else "variation beyond counting noise")
  cat(" that the fit explains\n\n")
  scale <- distance_text(x$scale, attr(x, "units"))
  print(data.frame(
    scale, share = ifelse(is.na(x$share), "nothing to explain", percent(x$share)),
    `95 % interval` = ifelse(is.na(x$share), "", percent_range(x$lo, x$hi)), check.names = FALSE
  ), row.names = FALSE)
  if (within) {
    cat("\nOne pattern's variation beyond counting noise, in three parts\n\n")
    parts <- lapply(x[three_parts], function(part) ifelse(is.na(part), "", percent(part)))
    print(data.frame(scale, parts), row.names = FALSE)
  }
  cat("\n")
}

#' @rdname explained_share
#' @param x The result of `explained_share()`.
#' @param ... Graphical arguments, such as `main`.
#' @param which `NULL`, or the names or numbers of the panels to draw; see [plot_panels].
#' @export
plot.explained_share <- function(x, ..., which = NULL) {
  check_graphics(...)
  draw_panels(share_panels(x, TRUE), which, ...)
  invisible(x)
}
