# The panels that show how patterns differ.

# A pattern's fitted intensity per pixel, divided by its size, at each row of `table`.
relative_intensity <- function(test, k, table = test$domain$table) {
  events <- subset_groups(test$domain$events, k)
  variance <- test$variances$bw[[k]]
  per_pixel <- if (is.null(table)) {
    spatial_fit(test$domain, variance, events = events) / site_shares(test$domain$grid)
  } else {
    kernel_fit(table, events$sites, smoothing(variance, test$variances$bwref))$rho
  }
  per_pixel / test$sizes[[k]]
}

site_density <- function(test, k) relative_intensity(test, k) / pixel_area(test$domain$grid)

plot_density_curves <- function(test, scores, ...) {
  name <- test$domain$table$names
  z <- scores[[1]]
  critical <- attr(scores, "critical")
  scores <- as.matrix(scores[-1])
  densities <- density_curves(test, z)
  col <- group_colours(ncol(scores))
  axis <- covariate_axis(test$domain$table$values, test$domain$events$sites)
  panel <- function(y, ylab, ylim, ...) {
    defaults <- list(x = z, y = y, type = "l", lty = 1, col = col, xlab = name, ylab = ylab)
    draw_with(graphics::matplot, c(defaults, list(xlim = axis$range, ylim = ylim)), ...)
    significant <- replace(y, abs(scores) <= critical, NA)
    for (k in seq_along(col)) graphics::lines(z, significant[, k], lwd = 4, col = col[k])
  }
  columns <- min(
    length(col),
    max(
      1,
      floor(graphics::par("din")[1] / (0.7 + max(graphics::strwidth(colnames(scores), "inches"))))
    )
  )
  graphics::par(mar = c(3.5, 3.5, 1 + min(ceiling(length(col) / columns), 4), 1))
  panel(densities, paste("Share of events per unit of", name), c(0, max(densities)), ...)
  graphics::legend(
    "bottom", colnames(scores), col = col, lwd = 2, bty = "n", ncol = columns, inset = 1, xpd = NA
  )
  graphics::par(mar = c(3.5, 3.5, 2, 1))
  limits <- range(scores, c(-1, 1) * critical, finite = TRUE)
  panel(
    scores, "Standardised excess", limits, main = "Significant beyond the dashes", font.main = 1
  )
  graphics::abline(h = c(-1, 1) * critical, lty = 2)
}

plot_density_maps <- function(test, scores, ...) {
  grid <- test$domain$grid
  density <- function(k) grid_image(grid, site_density(test, k))
  densities <- lapply(seq_along(scores), density)
  unit <- paste("share of", intensity_unit(grid))
  outline <- function(k) draw_outlines(scores[[k]], attr(scores, "critical"))
  draw_pair(densities, names(scores), ..., then = outline, unit = unit)
  if (length(scores) == 2) {
    draw_difference(densities[[1]], densities[[2]], ..., unit = unit)
    outline(1)
  }
}

# A panel for each pattern's response, on one scale, with the shared response dashed.
plot_responses <- function(curves, pooled, ...) {
  name <- pooled$domain$table$names
  shared <- seq(min(curves[[name]]), max(curves[[name]]), length.out = 200)
  top <- min(max(curves$hi, na.rm = TRUE), 1.5 * max(curves$rho, na.rm = TRUE))
  patterns <- unique(curves$pattern)
  for (k in seq_along(patterns)) {
    own <- curves[curves$pattern == patterns[k], ]
    defaults <- list(
      x = range(shared), y = c(0, 1.15 * top), type = "n", xlab = name, main = patterns[k],
      ylab = "Response (common scale)", font.main = 1
    )
    graphics::par(mar = c(3.5, 3.5, 2, 1))
    draw_with(plot, defaults, ...)
    draw_band(own[[name]], own$lo, own$hi, colours$wide_band)
    graphics::lines(shared, rho_at(pooled, stats::setNames(list(shared), name)), lty = 2)
    graphics::lines(own[[name]], own$rho, lwd = 2, col = group_colours(length(patterns))[k])
    if (k == 1) {
      graphics::legend(
        "topleft", c("all patterns", "pointwise band"),
        lty = 2:1, lwd = c(1, 8), col = c("black", colours$wide_band), bty = "n"
      )
    }
  }
}

# Each pattern's density of the one covariate at the evenly spaced values `z`, a pattern to a
# column.
density_curves <- function(test, z) {
  table <- test$domain$table
  pixels <- nrow(table$values)
  extended <- extend_table(table, matrix(z), NULL)
  # One event at each value gives the reciprocal of g* there.
  model <- smoothing(test$variances$bwref, NULL)
  area <- 1 / kernel_fit(extended, pixels + seq_along(z), model)$inverse_area / test$bwref
  area[is.na(area)] <- 0
  density <- function(k) area * relative_intensity(test, k, extended)[-seq_len(pixels)]
  vapply(seq_along(test$sizes), density, z)
}
