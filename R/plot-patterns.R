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

site_density <- function(test, k) relative_intensity(test, k) / pixel_measure(test$domain$grid)

density_curve_panels <- function(test, scores) {
  domain <- test$domain
  name <- domain$table$names
  z <- scores[[1]]
  critical <- attr(scores, "critical")
  scores <- as.matrix(scores[-1])
  axis <- covariate_axis(domain$table$values, domain$events$sites)
  draw <- function(y, defaults, ...) {
    rows <- min(ceiling(sum(nchar(colnames(scores)) + 6) / 40), 4)
    defaults <- c(defaults, list(x = axis$range, xlab = name))
    open_chart(defaults, ..., margins = c(3.5, 3.5, 0.9 + rows, 1))
    col <- rep_len(list(...)$col %||% group_colours(ncol(y)), ncol(y))
    graphics::matlines(z, y, lty = 1, col = col)
    significant <- replace(y, abs(scores) <= critical, NA)
    for (k in seq_along(col)) graphics::lines(z, significant[, k], lwd = 4, col = col[k])
    draw_legend(colnames(scores), col = col, lwd = 2, rows = rows)
    col
  }
  densities <- function(...) {
    y <- density_curves(test, z)
    # Each pattern's rug has a strip of its own, below zero.
    strip <- max(y) * min(0.03, 0.2 / ncol(y))
    label <- paste("Share of events per unit of", name)
    col <- draw(y, list(y = c(-strip * ncol(y), max(y)), ylab = label), ...)
    for (k in seq_along(col)) {
      values <- domain$table$values[subset_groups(domain$events, k)$sites]
      values <- stats::quantile(values, stats::ppoints(min(length(values), 300)), names = FALSE)
      faint <- grDevices::adjustcolor(col[k], 0.5)
      graphics::segments(values, -strip * (k - 0.8), y1 = -strip * k, col = faint)
    }
  }
  excess <- function(...) {
    limits <- range(scores, c(-1, 1) * critical, finite = TRUE)
    draw(scores, list(y = limits, ylab = "Excess (significant beyond the dashes)"), ...)
    graphics::abline(h = c(-1, 1) * critical, lty = 2)
  }
  list(densities = panel(densities, TRUE), scores = panel(excess))
}

density_map_panels <- function(test, scores) {
  grid <- test$domain$grid
  densities <- lapply(seq_along(scores), function(k) grid_image(grid, site_density(test, k)))
  unit <- intensity_unit(grid, "share of the events")
  outline <- function(k) draw_outlines(scores[[k]], attr(scores, "critical"))
  marked <- function(k) {
    draw_events(list(grid = grid, events = subset_groups(test$domain$events, k)))
    outline(k)
  }
  difference <- map_panel(grid, function(...) {
    draw_difference(densities[[1]], densities[[2]], ..., unit = unit)
    outline(1)
  })
  maps <- with_spares(map_panels(grid, densities, names(scores), unit, marked), limits$panels - 1)
  c(maps, if (length(scores) == 2) list(difference = difference))
}

# A panel for each of the `fits`' responses, on one scale, with the shared response dashed.
own_response_panels <- function(fits, curves, pooled) {
  name <- pooled$domain$table$names
  shared <- seq(min(curves[[name]]), max(curves[[name]]), length.out = 200)
  top <- min(max(curves$hi, na.rm = TRUE), 1.5 * max(curves$rho, na.rm = TRUE))
  rates <- intensity_unit(pooled$domain$grid, "Events", "(common scale)")
  one <- function(k) {
    own <- curves[curves$pattern == names(fits)[k], ]
    panel(function(...) {
      unit <- rates(top, is_own_axis("y", ...names()))
      defaults <- list(
        x = range(shared), y = c(0, 1.15 * top), xlab = name, main = names(fits)[k],
        ylab = unit$text
      )
      ticks <- list(y = scaled_axis(unit$factor))
      open_chart(defaults, ..., ticks = ticks, margins = c(3.5, 3.5, 1.9, 1))
      draw_band(own[[name]], own$lo, own$hi, colours$wide_band)
      graphics::lines(shared, rho_at(pooled, stats::setNames(list(shared), name)), lty = 2)
      draw_curve(own[[name]], own$rho, ..., colour = group_colours(length(fits))[k])
      draw_rug(c(event_values(fits[[k]], 1)))
      draw_legend(
        c("all patterns", "pointwise band"), lty = 2:1, lwd = c(1, 8), col = c(1, colours$wide_band)
      )
    }, TRUE)
  }
  stats::setNames(lapply(seq_along(fits), one), names(fits))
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
