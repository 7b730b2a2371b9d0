# Pieces that the plots share.

colours <- list(
  more = "#B2182B", fewer = "#2166AC", band = "grey72", wide_band = "grey89",
  sequential = grDevices::hcl.colors(128, "YlGnBu", rev = TRUE),
  diverging = grDevices::hcl.colors(129, "Blue-Red 3")[17:113]
)

# The first eight are those of Okabe and Ito, which colour-blind readers can tell apart.
group_colours <- function(count) {
  safe <- unname(grDevices::palette.colors(8))[c(6, 7, 4, 8, 2, 3, 1, 5)]
  if (count <= 8) safe[seq_len(count)] else grDevices::hcl.colors(count, "viridis")
}

# Divides the device into panels until the calling function returns, and then writes any `heading`.
local_panels <- function(count, env = parent.frame(), heading = NULL) {
  old <- graphics::par(c("mfrow", "mar", "mgp", "cex", "oma"))
  finish <- function() {
    # Nothing may have been drawn, if the caller failed.
    if (!is.null(heading)) try(graphics::mtext(heading, outer = TRUE, line = 0.3), silent = TRUE)
    graphics::par(old)
  }
  do.call(on.exit, list(as.call(list(finish)), add = TRUE), envir = env)
  shape <- if (count == 3) c(2, 2) else rev(grDevices::n2mfrow(count))
  if (count > 1) graphics::par(mfrow = shape)
  if (!is.null(heading)) graphics::par(oma = c(0, 0, 2, 0))
  graphics::par(mgp = c(2.2, 0.7, 0))
}

# The events as faint dots on the latest map; of very many, an even sample.
draw_events <- function(domain) {
  events <- domain$events
  shown <- unique(round(seq(1, length(events$x), length.out = min(length(events$x), 5000))))
  at <- function(axis, position) domain$grid$origin[axis] + domain$grid$step[axis] * position[shown]
  graphics::points(at(1, events$x), at(2, events$y), pch = 16, cex = 0.25, col = "#00000070")
}

# The caller's `...` may hold only what some plotting function takes.
check_graphics <- function(...) {
  takers <- list(
    sys.function(-1), graphics::plot.default, graphics::image.default, spatstat.geom::plot.im
  )
  known <- c(names(graphics::par()), unlist(lapply(takers, function(f) names(formals(f)))))
  check_names(...names(), known)
}

# Calls `draw` with defaults that the user's `...` override.
draw_with <- function(draw, defaults, ...) do.call(draw, utils::modifyList(defaults, list(...)))

# A map with its colour ribbon, whose `unit` goes under the title. A `signed` image is white at
# zero.
draw_map <- function(image, title, zlim = NULL, signed = FALSE, ..., unit = NULL) {
  graphics::par(mar = c(0.5, 0.5, 3, 2.5))
  zlim <- zlim %||% if (signed) c(-1, 1) * max(abs(range(image))) else c(0, max(image))
  if (diff(zlim) == 0) zlim <- zlim + c(-signed, 1)
  # The ribbon's labels are kept short by a power of ten, which goes with the unit.
  power <- floor(log10(max(abs(zlim))))
  power <- if (abs(power) > 2) power else 0
  defaults <- list(
    main = "", zlim = zlim, col = if (signed) colours$diverging else colours$sequential,
    ribscale = 10^-power, ribargs = list(las = 1), box = FALSE
  )
  draw_with(function(...) spatstat.geom::plot.im(image, ...), defaults, ...)
  if (!"main" %in% ...names()) graphics::title(title, font.main = 1, line = 1.5)
  if (power != 0) unit <- bquote(10^.(power) ~ .(unit %||% ""))
  if (!is.null(unit)) graphics::mtext(unit, line = 0.2, cex = 0.85 * graphics::par("cex"))
}

# Outlines where an image is above `critical`, and below its negative.
draw_outlines <- function(image, critical) {
  values <- t(image$v)
  values[is.na(values)] <- 0
  # A border of zeros closes the outlines that reach the edge.
  values <- rbind(0, cbind(0, values, 0), 0)
  pad <- function(centres, step) c(centres[1] - step, centres, centres[length(centres)] + step)
  x <- pad(image$xcol, image$xstep)
  y <- pad(image$yrow, image$ystep)
  for (sign in c(1, -1)[c(max(values), -min(values)) > critical]) {
    for (line in grDevices::contourLines(x, y, sign * values, levels = critical)) {
      graphics::lines(line, lwd = 1.5, col = if (sign > 0) "#67001F" else "#053061")
    }
  }
}

# A band between two curves, broken where they are missing.
draw_band <- function(x, lo, hi, col) {
  known <- is.finite(lo + hi)
  for (run in split(which(known), cumsum(!known)[known])) {
    graphics::polygon(c(x[run], rev(x[run])), c(lo[run], rev(hi[run])), col = col, border = NA)
  }
}

# The observed statistic in its null distribution: the replicates, or the normal
# limit in `moments`.
draw_calibration <- function(test) {
  graphics::par(mar = c(3.5, 3.5, 2, 1))
  if (!is.null(test[["by_reach"]])) {
    return(draw_profile(test))
  }
  observed <- unname(test$statistic)
  main <- p_value_text(test)
  if (length(test$replicates) > 0) {
    graphics::hist(
      test$replicates,
      breaks = 25, xlim = range(test$replicates, observed), col = colours$band, border = NA,
      main = main, font.main = 1, xlab = names(test$statistic), ylab = "Replicates"
    )
  } else {
    u <- test$moments[["mean"]] + test$moments[["sd"]] * seq(-4, 4, length.out = 201)
    plot(
      u, stats::dnorm(u, test$moments[["mean"]], test$moments[["sd"]]),
      type = "l", xlim = range(u, observed), main = main, font.main = 1, bty = "n",
      xlab = names(test$statistic), ylab = "Normal limit"
    )
  }
  graphics::abline(v = observed, col = colours$more, lwd = 2)
}

category_labels <- function(table) {
  do.call(paste, c(unname(as.list(table$categories)), sep = ", "))
}

# Maps on one colour scale, which a few extreme pixels do not set. `then` is
# called with each map's number, to draw on it.
draw_pair <- function(images, titles, ..., then = identity) {
  tops <- vapply(images, function(z) stats::quantile(z$v, 0.999, na.rm = TRUE), numeric(1))
  top <- if (max(tops) > 0) max(tops) else max(vapply(images, max, numeric(1)))
  for (k in seq_along(images)) {
    image <- images[[k]]
    image$v <- pmin(image$v, top)
    draw_map(image, titles[k], c(0, top), ...)
    then(k)
  }
}

draw_difference <- function(image, other, ...) {
  image$v <- image$v - other$v
  top <- stats::quantile(abs(image$v), 0.999, na.rm = TRUE)
  if (top > 0) image$v <- pmax(pmin(image$v, top), -top)
  draw_map(image, "Difference", signed = TRUE, ...)
}

# The p-value over a range of reaches, with the one used marked.
draw_profile <- function(test) {
  profile <- test$by_reach
  plot(
    profile$reach, profile$p.value,
    type = "b", log = "xy", ylim = c(min(profile$p.value, 0.005), 1), axes = FALSE,
    xlab = with_unit("Reach", test$units), ylab = "p-value", font.main = 1,
    main = paste(p_value_text(test), "at", distance_text(test$reach, test$units))
  )
  ticks <- c(0.001, 0.01, 0.05, 0.2, 1)
  graphics::axis(1, profile$reach, signif(profile$reach, 3))
  graphics::axis(2, ticks, ticks)
  graphics::abline(h = 0.05, lty = 2)
  graphics::points(test$reach, test$p.value, pch = 19, cex = 1.4, col = colours$more)
}

p_value_text <- function(test) paste("p =", format.pval(test$p.value, digits = 3, eps = 1e-4))

with_unit <- function(text, units) {
  if (is.null(units) || spatstat.geom::is.vanilla(units)) {
    return(text)
  }
  paste0(text, " (", unit_text(units), ")")
}

intensity_unit <- function(grid) {
  unit <- spatstat.geom::as.unitname(grid$units)
  area <- if (is_geographic(grid$crs)) {
    "square degree"
  } else if (spatstat.geom::is.vanilla(unit) || unit$multiplier != 1) {
    "unit area"
  } else {
    paste("square", unit$singular)
  }
  paste("events per", area)
}
