# The panels that show a fitted response.

# The covariates at the events of one category.
event_values <- function(fit, category) {
  sites <- fit$domain$events$sites
  table <- fit$domain$table
  table$values[sites[(table$levels[sites] %||% 1) == category], , drop = FALSE]
}

rate_columns <- c("rho", "lo", "hi", "lo_simultaneous", "hi_simultaneous")

# The axis of a rate and its bands. Bands grow where a covariate is rare, and would flatten the
# estimate, so the axis is then logarithmic, unless the user has `chosen` one. Zero has no
# place on it: `show()` puts the least values below the panel.
rate_axis <- function(rates, chosen) {
  peak <- max(rates$rho, 0, na.rm = TRUE)
  top <- max(rates$hi_simultaneous[is.finite(rates$hi_simultaneous)], peak)
  # A category with no events has an estimate of zero.
  if (chosen || top <= 4 * peak || peak == 0) {
    return(list(range = c(0, if (top > 0) top else 1), log = FALSE, show = identity, peak = peak))
  }
  floor <- max(min(rates$lo_simultaneous, peak, na.rm = TRUE), peak / 1000)
  show <- function(x) pmax(x, floor / 10)
  list(range = c(floor, min(top, 1e6 * peak)), log = TRUE, show = show, peak = peak)
}

draw_rate_curve <- function(fit, curve, category, title, axis, rate, level, ...) {
  curve[rate_columns] <- lapply(curve[rate_columns], rate$show)
  unit <- rate_label(fit)(rate$peak, is_own_axis("y", ...names()))
  defaults <- list(
    x = axis$range, y = rate$range, log = paste0("", if (axis$log) "x", if (rate$log) "y"),
    xlab = fit$domain$table$continuous, ylab = capitalised(unit$text), main = title
  )
  open_chart(
    defaults, ..., ticks = list(y = scaled_axis(unit$factor)), margins = c(3.5, 3.5, 1.9, 1)
  )
  draw_band(curve$z, curve$lo_simultaneous, curve$hi_simultaneous, colours$wide_band)
  draw_band(curve$z, curve$lo, curve$hi, colours$band)
  draw_curve(curve$z, curve$rho, ...)
  draw_rug(c(event_values(fit, category)))
  graphics::box()
  band_legend(level)
}

# A row for each category, so that long labels can be read.
draw_categories <- function(fit, rates, level, ...) {
  rate <- rate_axis(rates, any(c("xlim", "log") %in% ...names()))
  rates[rate_columns] <- lapply(rates[rate_columns], rate$show)
  unit <- rate_label(fit)(rate$peak, is_own_axis("x", ...names()))
  defaults <- list(x = rate$range, log = if (rate$log) "x" else "", xlab = capitalised(unit$text))
  ticks <- list(x = scaled_axis(unit$factor))
  at <- open_rows(category_labels(fit$domain$table), defaults, ..., ticks = ticks, top = 1.9)
  graphics::rect(
    c(rates$lo_simultaneous, rates$lo), at - 0.3, c(rates$hi_simultaneous, rates$hi), at + 0.3,
    col = rep(c(colours$wide_band, colours$band), each = length(at)), border = NA
  )
  graphics::segments(rates$rho, at - 0.3, y1 = at + 0.3, lwd = 2)
  band_legend(level)
}

# The mean of rho over the pixels in each cell of the covariates' plane, so that
# pairs of values that do not occur stay blank.
draw_surface <- function(fit, rates, category, title, ...) {
  table <- fit$domain$table
  rows <- which(rep_len((table$levels %||% 1) == category, nrow(table$values)))
  cells <- max(10, min(100, round(sqrt(length(rows)) / 2.5)))
  edges <- lapply(1:2, function(k) {
    ends <- covariate_axis(table$values[, k], fit$domain$events$sites)$range
    seq(ends[1], ends[2], length.out = cells + 1)
  })
  cell <- function(k) findInterval(table$values[rows, k], edges[[k]], all.inside = TRUE)
  index <- cell(1) + cells * (cell(2) - 1L)
  sums <- rowsum(cbind(rates[rows] / rate_unit(fit$domain), 1), index)
  rho <- replace(matrix(NA_real_, cells, cells), sort(unique(index)), sums[, 1] / sums[, 2])
  scale <- colour_scale(list(list(v = rates / rate_unit(fit$domain))))
  unit <- rate_label(fit)(scale$top, "zlim" %in% ...names())
  defaults <- list(
    x = edges[[1]], y = edges[[2]], z = stretched(rho, scale), zlim = c(0, 1), font.main = 1,
    col = colours$sequential, xlab = table$continuous[1], ylab = table$continuous[2], main = title
  )
  # The user's own limits are in the units of the data.
  zlim <- list(...)$zlim
  if (!is.null(zlim)) defaults$z <- rho
  graphics::par(mar = c(3.5, 3.5, 3, 5))
  draw_with(graphics::image, defaults, ...)
  graphics::mtext(unit$text, line = 0.2, cex = 0.85 * graphics::par("cex"))
  graphics::points(event_values(fit, category), pch = ".", col = "#00000060")
  ticks <- rev(
    if (is.null(zlim)) scale_ticks(scale$top * unit$factor, scale) else zlim * unit$factor
  )
  places <- if (is.null(zlim)) stretched(ticks / unit$factor, scale) else 1:0
  palette <- list(...)$col %||% colours$sequential
  graphics::legend(
    "topleft", plain_number(ticks), fill = palette[1 + round((length(palette) - 1) * places)],
    bty = "n", inset = c(1, 0), xpd = NA, cex = 0.8
  )
  graphics::box()
}

# The panels of a kernel fit: its response if that can be drawn, and its map.
response_panels <- function(fit, level, nsim, ...) {
  table <- fit$domain$table
  count <- length(table$continuous)
  if (count > 2 || (count > 0 && max(table$levels, 1) > 12)) {
    return(list(map = rate_panel(fit)))
  }
  titles <- if (!is.null(table$levels) && count > 0) category_labels(table)
  panels <- if (count == 0) {
    rates <- as.data.frame(fit, level = level, nsim = nsim)
    list(panel(function(...) draw_categories(fit, rates, level, ...), TRUE))
  } else if (count == 1) {
    curve_panels(fit, titles, level, nsim, list(...))
  } else {
    rho <- refit(fit)
    surface <- function(k) panel(function(...) draw_surface(fit, rho, k, titles[k], ...), TRUE)
    lapply(seq_len(max(length(titles), 1)), surface)
  }
  names(panels) <- titles %||% "response"
  with_spares(c(panels, list(map = fit_panel(fit, NULL, "Fitted intensity"))), length(panels))
}

# The `range` of a covariate worth showing, and whether its axis should be a `log` one. A long
# tail would otherwise squeeze nearly all sites and events into one edge.
covariate_axis <- function(values, sites, xlim = NULL) {
  ends <- c(min(values), max(values))
  some <- c(
    values[round(seq(1, length(values), length.out = 2003))], values[utils::head(sites, 2003)]
  )
  bulk <- stats::quantile(some, c(0.05, 0.9), names = FALSE)
  if (!is.null(xlim) || diff(bulk) > diff(ends) / 15 || diff(bulk) == 0) {
    return(list(range = sort(xlim %||% ends), log = FALSE))
  }
  if (ends[1] > 0 && bulk[2] > 3 * bulk[1]) {
    return(list(range = stats::quantile(some, c(0, 0.98), names = FALSE), log = TRUE))
  }
  list(
    range = c(max(ends[1], bulk[1] - diff(bulk)), min(ends[2], bulk[2] + diff(bulk))), log = FALSE
  )
}

rate_label <- function(fit) {
  intensity_unit(fit$domain$grid, after = if (has_baseline(fit$domain)) "at the mean baseline")
}

band_legend <- function(level) {
  labels <- paste(100 * level, c("% pointwise", "% simultaneous"))
  draw_legend(labels, fill = c(colours$band, colours$wide_band), border = NA)
}

# Where no curve or surface can show the response: its map, for the largest pattern.
rate_panel <- function(fit) {
  shown <- fit
  if (has_blocks(fit$domain)) shown <- fit_of_pattern(fit, which.max(pattern_sizes(fit$domain)))
  map_panel(shown$domain$grid, function(...) {
    rate <- shown$per_pixel / site_exposure(shown$domain)
    image <- grid_image(shown$domain$grid, rate / rate_unit(fit$domain))
    draw_map(image, "Fitted intensity", ..., unit = rate_label(fit))
    draw_events(shown$domain)
  })
}

# A curve for each category, on one pair of axes. `given` are the user's graphical arguments.
curve_panels <- function(fit, titles, level, nsim, given) {
  table <- fit$domain$table
  axis <- covariate_axis(table$values, fit$domain$events$sites, given$xlim)
  rows <- curve_rows(table, 256, axis)
  delayedAssign("curves", cbind(z = c(rows$values), bootstrap_bands(fit, rows, level, nsim)))
  one <- function(k) {
    panel(function(...) {
      inside <- curves$z >= axis$range[1] & curves$z <= axis$range[2]
      rate <- rate_axis(curves[inside | !any(inside), ], any(c("ylim", "log") %in% names(given)))
      draw_rate_curve(
        fit, curves[(rows$levels %||% 1) == k, ], k, titles[k], axis, rate, level, ...
      )
    }, TRUE)
  }
  lapply(seq_len(max(length(titles), 1)), one)
}
