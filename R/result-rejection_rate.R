#' @export
print.rejection_rate <- function(x, ...) {
  check_format(x)
  cat(sprintf(
    "Rejection rate at level %g: %.4f (95%% interval %.4f to %.4f; %d runs)\n",
    x$alpha, x$rate, x$conf.int[1], x$conf.int[2], x$nrep
  ))
  invisible(x)
}
