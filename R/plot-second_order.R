# The panels of a second-order test.

# The estimate along each axis, over the model and its band along the first.
plot_profiles <- function(curve, axes, units, ...) {
  along <- function(axis) {
    curve[curve[[axis]] >= 0 & rowSums(curve[setdiff(axes, axis)] != 0) == 0, ]
  }
  profiles <- lapply(axes, along)
  first <- profiles[[1]]
  lo <- pmax(first$null - 1.96 * first$sd, 0)
  hi <- first$null + 1.96 * first$sd
  estimates <- vapply(profiles, `[[`, first$estimate, "estimate")
  defaults <- list(
    x = range(first[[1]]), y = range(lo, hi, estimates), type = "n",
    xlab = with_unit("Distance", units),
    ylab = "Pair correlation"
  )
  graphics::par(mar = c(3.5, 3.5, 2, 1))
  draw_with(plot, defaults, ...)
  draw_band(first[[1]], lo, hi, colours$wide_band)
  graphics::lines(first[[1]], first$null, lty = 2)
  col <- if (length(axes) == 1) "black" else group_colours(length(axes))
  graphics::matlines(first[[1]], estimates, lty = 1, lwd = 2, col = col)
  graphics::legend(
    "topright", c(if (length(axes) == 1) "estimate" else paste("along", axes), "model, 95% band"),
    col = c(col, "black"), lty = c(rep(1, length(axes)), 2), bty = "n"
  )
}

plot_anisotropy <- function(plane) {
  at <- sort(unique(plane$x))
  cells <- match(plane$x, at) + length(at) * (match(plane$y, at) - 1)
  values <- replace(rep(NA_real_, length(at)^2), cells, plane$estimate - plane$null)
  draw_map(lag_image(values, at), "Estimate less model, by direction", signed = TRUE)
}
