# The panels that show a fitted response.

# The covariates at the events of one category.
event_values <- function(fit, category) {
  sites <- fit$domain$events$sites
  table <- fit$domain$table
  table$values[sites[(table$levels[sites] %||% 1) == category], , drop = FALSE]
}

plot_curve <- function(fit, curve, category, title, ...) {
  name <- fit$domain$table$continuous
  z <- curve[[name]]
  # Bands explode where the covariate is rare; they must not flatten the curve.
  top <- min(max(curve$hi_simultaneous, na.rm = TRUE), 2 * max(curve$rho, na.rm = TRUE))
  defaults <- list(
    x = range(z), y = c(0, top), type = "n", xlab = name, ylab = "Intensity", main = title
  )
  draw_with(plot, defaults, ...)
  draw_band(z, curve$lo_simultaneous, curve$hi_simultaneous, colours$wide_band)
  draw_band(z, curve$lo, curve$hi, colours$band)
  graphics::lines(z, curve$rho, lwd = 2)
  graphics::rug(unique(c(event_values(fit, category))), quiet = TRUE, col = "#00000040")
  graphics::box()
}

plot_categories <- function(fit, rates, ...) {
  at <- seq_len(nrow(rates))
  defaults <- list(
    x = at, y = rates$rho, type = "n", xaxt = "n", xlim = range(at) + c(-0.5, 0.5),
    ylim = c(0, max(rates$hi_simultaneous)), xlab = toString(fit$domain$table$names),
    ylab = "Intensity"
  )
  draw_with(plot, defaults, ...)
  graphics::rect(
    at - 0.15, c(rates$lo_simultaneous, rates$lo), at + 0.15, c(rates$hi_simultaneous, rates$hi),
    col = rep(c(colours$wide_band, colours$band), each = length(at)), border = NA
  )
  graphics::segments(at - 0.15, rates$rho, at + 0.15, lwd = 2)
  graphics::axis(1, at, category_labels(fit$domain$table))
}

# The mean of rho over the pixels in each cell of the covariates' plane, so that
# pairs of values that do not occur stay blank.
plot_surface <- function(fit, category, title, ...) {
  table <- fit$domain$table
  rows <- which(rep_len((table$levels %||% 1) == category, nrow(table$values)))
  cells <- max(10, min(100, round(sqrt(length(rows)) / 2.5)))
  edges <- lapply(1:2, function(k) {
    seq(min(table$values[, k]), max(table$values[, k]), length.out = cells + 1)
  })
  cell <- function(k) findInterval(table$values[rows, k], edges[[k]], all.inside = TRUE)
  index <- cell(1) + cells * (cell(2) - 1L)
  sums <- rowsum(cbind(fit$per_pixel[rows] / pixel_area(fit$domain$grid), 1), index)
  rho <- replace(matrix(NA_real_, cells, cells), sort(unique(index)), sums[, 1] / sums[, 2])
  # A few rare pairs of values would otherwise take up the whole colour scale.
  top <- max(stats::quantile(rho, 0.99, na.rm = TRUE), 1e-300)
  defaults <- list(
    x = edges[[1]], y = edges[[2]], z = pmin(rho, top), zlim = c(0, top), col = colours$sequential,
    xlab = table$continuous[1], ylab = table$continuous[2], main = title
  )
  draw_with(graphics::image, defaults, ...)
  graphics::points(event_values(fit, category), pch = ".", col = "#00000060")
  ticks <- rev(Filter(function(tick) tick <= top, pretty(c(0, top))))
  graphics::legend(
    "topright", format(ticks),
    fill = colours$sequential[1 + round(127 * ticks / top)], title = "Intensity", bty = "n",
    cex = 0.8
  )
  graphics::box()
}

plot_response <- function(x, level, nsim, ...) {
  table <- x$domain$table
  count <- length(table$continuous)
  if (count == 0) {
    plot_categories(x, as.data.frame(x, level = level, nsim = nsim), ...)
  } else if (count > 2 || max(table$levels, 1) > 12) {
    old <- graphics::par("mar")
    on.exit(graphics::par(mar = old))
    draw_map(predict(x), "Fitted intensity", ...)
  } else {
    titles <- if (is.null(table$levels)) "" else category_labels(table)
    if (length(titles) > 1) local_panels(length(titles))
    if (count == 1) {
      curves <- as.data.frame(x, level = level, nsim = nsim)
      curves <- split(curves, curve_rows(table, 256)$levels %||% 1)
    }
    for (k in seq_along(titles)) {
      if (count == 1) plot_curve(x, curves[[k]], k, titles[k], ...)
      if (count == 2) plot_surface(x, k, titles[k], ...)
    }
  }
}
