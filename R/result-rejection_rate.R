#' @export
print.rejection_rate <- function(x, ...) {
  check_format(x)
  cat(sprintf(
    "Rejection rate at level %g: %.4f (95%% interval %.4f to %.4f; %d runs)\n",
    x$alpha, x$rate, x$conf.int[1], x$conf.int[2], x$nrep
  ))
  invisible(x)
}

#' @export
as.data.frame.rejection_rate <- function(x,
                                         row.names = NULL, # nolint: object_name_linter.
                                         optional = FALSE, ...) {
  check_format(x)
  data.frame(x[c("rate", "se", "nrep", "alpha")], lo = x$conf.int[1], hi = x$conf.int[2])
}
