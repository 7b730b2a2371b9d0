# The panels of a second-order test.

# The estimate along each axis, over the model and its band along the first.
draw_pair_profiles <- function(curve, lags, units, ...) {
  along <- function(axis) {
    curve[curve[[axis]] >= 0 & rowSums(curve[setdiff(lags, axis)] != 0) == 0, ]
  }
  profiles <- lapply(lags, along)
  first <- profiles[[1]]
  lo <- pmax(first$null - 1.96 * first$sd, 0)
  hi <- first$null + 1.96 * first$sd
  estimates <- vapply(profiles, `[[`, first$estimate, "estimate")
  distance <- distance_axis("Distance", first[[1]], units, ...names())
  defaults <- list(
    x = range(first[[1]]), y = range(lo, hi, estimates), xlab = distance$label,
    ylab = "Pair correlation"
  )
  open_chart(defaults, ..., ticks = list(x = distance$axis), margins = c(3.5, 3.5, 1.9, 1))
  draw_band(first[[1]], lo, hi, colours$wide_band)
  graphics::lines(first[[1]], first$null, lty = 2)
  col <- list(...)$col %||% if (length(lags) == 1) "black" else group_colours(length(lags))
  graphics::matlines(first[[1]], estimates, lty = 1, lwd = 2, col = col)
  draw_legend(
    c(if (length(lags) == 1) "estimate" else paste("along", lags), "model, 95 % band"),
    col = c(rep_len(col, length(lags)), "black"), lty = c(rep(1, length(lags)), 2)
  )
}

draw_anisotropy <- function(plane, ...) {
  at <- sort(unique(plane$x))
  cells <- match(plane$x, at) + length(at) * (match(plane$y, at) - 1)
  values <- replace(rep(NA_real_, length(at)^2), cells, plane$estimate - plane$null)
  draw_signed(lag_image(values, at), "Estimate less model, by direction", ...)
}
