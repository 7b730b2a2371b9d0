#' @export
print.poisson_check <- function(x, ...) {
  cat("Tests of the inhomogeneous Poisson assumption,", attr(x, "nsim"), "simulations\n\n")
  print(as.data.frame(x), row.names = FALSE, digits = 3)
  invisible(x)
}

#' @export
plot.poisson_check <- function(x, ...) {
  check_graphics(...)
  check_format(attributes(x))
  local_panels(2)
  graphics::par(mar = c(3.5, 3.5, 2, 1))
  for (name in c("K", "L")) {
    curves <- attr(x, "envelopes")[[name]]
    defaults <- list(
      x = range(curves$r), y = range(curves$lo, curves$hi, curves$obs), type = "n",
      xlab = "Distance", ylab = paste("Inhomogeneous", name)
    )
    draw_with(plot, defaults, ...)
    draw_band(curves$r, curves$lo, curves$hi, colours$band)
    graphics::lines(curves$r, curves$obs, lwd = 2)
    graphics::legend(
      "topleft", c("data", "simulations"),
      lwd = c(2, 8), col = c("black", colours$band), bty = "n"
    )
  }
  invisible(x)
}
