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
    return(list(range = c(0, if (top > 0) top else 1), log = FALSE, show = identity))
  }
  floor <- max(min(rates$lo_simultaneous, peak, na.rm = TRUE), peak / 1000)
  show <- function(x) pmax(x, floor / 10)
  list(range = c(floor, min(top, 1e6 * peak)), log = TRUE, show = show)
}

plot_curve <- function(fit, curve, category, title, axis, level, ...) {
  inside <- curve$z >= axis$range[1] & curve$z <= axis$range[2]
  rate <- rate_axis(curve[inside | !any(inside), ], any(c("ylim", "log") %in% ...names()))
  curve[rate_columns] <- lapply(curve[rate_columns], rate$show)
  defaults <- list(
    x = axis$range, y = rate$range, type = "n",
    log = paste0("", if (axis$log) "x", if (rate$log) "y"),
    xlab = fit$domain$table$continuous, ylab = capitalised(rate_label(fit)), main = title,
    font.main = 1
  )
  graphics::par(mar = c(4, 4, if (nzchar(title)) 4 else 2, 1))
  draw_with(plot, defaults, ...)
  draw_band(curve$z, curve$lo_simultaneous, curve$hi_simultaneous, colours$wide_band)
  draw_band(curve$z, curve$lo, curve$hi, colours$band)
  graphics::lines(curve$z, curve$rho, lwd = 2)
  at_events <- unique(c(event_values(fit, category)))
  if (length(at_events) > 0) graphics::rug(at_events, quiet = TRUE, col = "#00000040")
  graphics::box()
  if (category == 1) band_legend(level, "bottom", inset = 1)
}

# A row for each category, so that long labels can be read.
plot_categories <- function(fit, rates, level, ...) {
  at <- rev(seq_len(nrow(rates)))
  labels <- category_labels(fit$domain$table)
  size <- min(1, (graphics::par("fin")[2] - 1.5) / (1.1 * graphics::par("csi") * length(at)))
  width <- max(graphics::strwidth(labels, "inches", size))
  size <- size * min(1, 0.5 * graphics::par("fin")[1] / width)
  left <- max(graphics::strwidth(labels, "inches", size)) / graphics::par("csi")
  graphics::par(mar = c(4, left + 1.5, 3, 1))
  rate <- rate_axis(rates, any(c("xlim", "log") %in% ...names()))
  rates[rate_columns] <- lapply(rates[rate_columns], rate$show)
  defaults <- list(
    x = rates$rho, y = at, type = "n", yaxt = "n", ylim = range(at) + c(-0.5, 0.5),
    xlim = rate$range, log = if (rate$log) "x" else "", ylab = "",
    xlab = capitalised(rate_label(fit))
  )
  draw_with(plot, defaults, ...)
  graphics::rect(
    c(rates$lo_simultaneous, rates$lo), at - 0.3, c(rates$hi_simultaneous, rates$hi), at + 0.3,
    col = rep(c(colours$wide_band, colours$band), each = length(at)), border = NA
  )
  graphics::segments(rates$rho, at - 0.3, y1 = at + 0.3, lwd = 2)
  graphics::axis(2, at, labels, las = 1, cex.axis = size, gap.axis = -1)
  band_legend(level, "bottom", inset = 1)
}

# The mean of rho over the pixels in each cell of the covariates' plane, so that
# pairs of values that do not occur stay blank.
plot_surface <- function(fit, rates, category, title, ...) {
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
  # A few rare pairs of values would otherwise take up the whole colour scale.
  top <- max(stats::quantile(rho, 0.99, na.rm = TRUE), 1e-300)
  defaults <- list(
    x = edges[[1]], y = edges[[2]], z = pmin(rho, top), zlim = c(0, top), col = colours$sequential,
    xlab = table$continuous[1], ylab = table$continuous[2], main = title
  )
  graphics::par(mar = c(4, 4, 3, 6))
  draw_with(graphics::image, defaults, ...)
  graphics::mtext(rate_label(fit), line = 0.2, cex = 0.85 * graphics::par("cex"))
  graphics::points(event_values(fit, category), pch = ".", col = "#00000060")
  ticks <- rev(Filter(function(tick) tick <= top, pretty(c(0, top))))
  graphics::legend(
    "topleft", format(ticks),
    fill = colours$sequential[1 + round(127 * ticks / top)], bty = "n", inset = c(1, 0), xpd = NA,
    cex = 0.8
  )
  graphics::box()
}

plot_response <- function(fit, level, nsim, ...) {
  table <- fit$domain$table
  count <- length(table$continuous)
  old <- graphics::par("mar")
  on.exit(graphics::par(mar = old), add = TRUE)
  # A logarithmic axis then reads 0.001, and not 1e-03.
  rlang::local_options(scipen = max(getOption("scipen"), 2))
  if (count == 0) {
    return(plot_categories(fit, as.data.frame(fit, level = level, nsim = nsim), level, ...))
  }
  if (count > 2 || max(table$levels, 1) > 12) {
    return(plot_rate_map(fit, ...))
  }
  titles <- if (is.null(table$levels)) "" else category_labels(table)
  if (length(titles) > 1) local_panels(length(titles))
  if (count == 2) {
    rho <- refit(fit)
    return(for (k in seq_along(titles)) plot_surface(fit, rho, k, titles[k], ...))
  }
  plot_curves(fit, titles, level, nsim, ...)
}

plot_calibration_curve <- function(test) {
  curve <- test$calibration
  top <- max(curve$predicted, curve$observed)
  graphics::par(mar = c(3.5, 3.5, 2, 1))
  plot(
    curve$predicted, curve$observed,
    xlim = c(0, top), ylim = c(0, top), pch = 19, bty = "n", font.main = 1,
    xlab = "Predicted events in each class of the map", ylab = "Observed events",
    main = sprintf("AUC %.2f, Boyce index %.2f", test$auc, test$boyce)
  )
  graphics::abline(0, 1, lty = 2)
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
  unit <- intensity_unit(fit$domain$grid)
  if (has_baseline(fit$domain)) paste(unit, "at the mean baseline") else unit
}

band_legend <- function(level, ...) {
  graphics::legend(
    ..., legend = paste0(100 * level, c("% pointwise", "% simultaneous")), horiz = TRUE,
    fill = c(colours$band, colours$wide_band), border = NA, bty = "n", cex = 0.85, xpd = NA
  )
}

plot_ranking <- function(table) {
  table <- utils::head(table, 10)
  at <- rev(seq_len(nrow(table)))
  labels <- strtrim(table$name, 18)
  graphics::par(mar = c(3.5, left_margin(labels), 3, 1))
  plot(
    table$alone, at,
    xlim = range(0, table$alone, table$added, table$added_lo, table$added_hi, finite = TRUE),
    ylim = range(at) + c(-0.5, 0.5), type = "n",
    yaxt = "n", bty = "n", xlab = "Held-out gain (bits per event)", ylab = ""
  )
  fill <- ifelse(table$selected, colours$fewer, colours$band)
  graphics::rect(0, at - 0.3, table$added, at + 0.3, col = fill, border = NA)
  if (!is.null(table$added_lo)) graphics::segments(table$added_lo, at, table$added_hi)
  graphics::points(table$alone, at)
  graphics::abline(v = 0)
  graphics::axis(2, at, labels, las = 1, tick = FALSE, gap.axis = -1)
  graphics::legend(
    "bottom", c("added, selected", "added, not selected", "alone"),
    pch = c(15, 15, 1), col = c(colours$fewer, colours$band, "black"), ncol = 2, inset = 1,
    bty = "n", xpd = NA, cex = 0.9
  )
}

# The lines of margin that some labels need.
left_margin <- function(labels) {
  max(graphics::strwidth(labels, "inches")) / graphics::par("csi") + 1.5
}

# One curve of a product model, on a log scale.
plot_factor <- function(curve, name) {
  # Bins are narrowest in the tails, so these leave out about a thousandth at each end.
  if (!anyNA(curve$value)) {
    ends <- stats::quantile(curve$value, c(0.02, 0.98), names = FALSE, type = 1)
    curve <- curve[curve$value >= ends[1] & curve$value <= ends[2], ]
  }
  limits <- range(curve$lo, curve$hi, curve$factor, finite = TRUE)
  label <- "Factor on the intensity"
  if (anyNA(curve$value)) {
    curve <- utils::head(curve[order(-curve$factor), ], 15)
    at <- rev(seq_len(nrow(curve)))
    labels <- strtrim(curve$category, 18)
    graphics::par(mar = c(3.5, left_margin(labels), 3, 1))
    plot(
      curve$factor, at,
      log = "x", xlim = limits, ylim = range(at) + c(-0.5, 0.5), type = "n", yaxt = "n",
      xlab = label,
      ylab = "", main = name, font.main = 1
    )
    graphics::rect(curve$lo, at - 0.3, curve$hi, at + 0.3, col = colours$band, border = NA)
    graphics::segments(curve$factor, at - 0.3, y1 = at + 0.3, lwd = 2)
    graphics::axis(2, at, labels, las = 1, gap.axis = -1)
    graphics::abline(v = 1, lty = 3)
  } else {
    graphics::par(mar = c(3.5, 3.5, 3, 1))
    plot(
      curve$value, curve$factor,
      log = "y", xlim = ends, ylim = limits, type = "n", xlab = name, ylab = label, main = name,
      font.main = 1
    )
    draw_band(curve$value, curve$lo, curve$hi, colours$band)
    graphics::lines(curve$value, curve$factor, lwd = 2)
    graphics::abline(h = 1, lty = 3)
  }
  graphics::mtext("with 95% band", line = 0.2, cex = 0.85 * graphics::par("cex"))
}

# Where no curve or surface can show the response: its map, for the largest pattern.
plot_rate_map <- function(fit, ...) {
  shown <- fit
  if (has_blocks(fit$domain)) {
    shown <- fit_of_pattern(fit, which.max(pattern_sizes(fit$domain)))
  }
  rate <- shown$per_pixel / site_exposure(shown$domain)
  image <- grid_image(shown$domain$grid, rate / rate_unit(fit$domain))
  draw_map(image, "Fitted intensity", ..., unit = rate_label(fit))
}

plot_curves <- function(fit, titles, level, nsim, ...) {
  table <- fit$domain$table
  axis <- covariate_axis(table$values, fit$domain$events$sites, list(...)$xlim)
  rows <- curve_rows(table, 256, axis)
  curves <- cbind(z = c(rows$values), bootstrap_bands(fit, rows, level, nsim))
  for (k in seq_along(titles)) {
    plot_curve(fit, curves[(rows$levels %||% 1) == k, ], k, titles[k], axis, level, ...)
  }
}
